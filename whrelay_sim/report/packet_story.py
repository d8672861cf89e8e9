"""One followed packet in words: its arrival, each attempt, and its end."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator

from ..model.history import QUEUE_CHANGE, Kind
from ..model.system import System
from ..text.units import readable
from ..text.words import counted, listed
from ..trace.journey import Step
from .story import CAUSES, event_in_words, ratio_in_words


def packet_story(
    system: System, steps: list[Step], nodes: Collection[str], kinds: Collection[str], brief: bool
) -> Iterator[str]:
    """How it ended, and then a line a step."""
    yield _heading(steps)
    width = min(max(len(step.event.node) for step in steps), 24)
    block_width, attempts = len(str(steps[-1].block)), Counter[str]()
    for step in () if brief else steps:
        event = step.event
        words = event_in_words(event, system)
        if event.kind == Kind.ATTEMPT:
            attempts[event.node] += 1
            again = f" (attempt {attempts[event.node]})" if attempts[event.node] > 1 else ""
            words = "; ".join([f"sends it to {event.peer}{again}", *_of_attempt(step)])
        if (not nodes or event.node in nodes) and (not kinds or event.kind in kinds):
            after = "+" + readable(step.time_s - steps[0].time_s, "s")
            yield f"  block {step.block:<{block_width}} {after:>10}  {event.node:<{width}}  {words}"


def _heading(steps: list[Step]) -> str:
    last = {step.event.kind: step for step in steps}
    arrival, attempts = last.get(Kind.ARRIVAL), sum(s.event.kind == Kind.ATTEMPT for s in steps)
    holders = {s.event.node: s.event.kind for s in steps if QUEUE_CHANGE.get(s.event.kind)}
    dropped, attempt = last.get(Kind.DROPPED), last.get(Kind.ATTEMPT, steps[0])
    if end := last.get(Kind.REACHED):
        fate = "is delivered"
        fate += f" with a delay of {readable(end.time_s - arrival.time_s, 's')}" if arrival else ""
    elif not holders or any(QUEUE_CHANGE[kind] > 0 for kind in holders.values()):
        fate = "is still queued when the trace ends"
    elif dropped and dropped.time_s >= attempt.time_s:
        fate = f"is dropped, as {CAUSES.get(dropped.event.cause or '')}"
    else:
        fate = "is discarded, as a program acknowledged it and no node took it"
    came = "before the trace"
    if arrival is not None:
        came = f"at {arrival.event.node} at {arrival.time_s:.9g} s"
    told = counted(attempts, "transmission")
    return f"packet {steps[0].event.first_packet} arrives {came}, and {fate} ({told})"


def _of_attempt(step: Step) -> Iterator[str]:
    for each in step.receptions:
        hears = "" if each.node == step.event.peer else f"{each.node} overhears at "
        yield hears + ratio_in_words(each.snr, "SINR")
    if step.overlapped_by:
        yield f"overlapped by {listed(step.overlapped_by)}"
    for each in step.sequels:
        if each.kind == Kind.SILENT:
            yield f"{each.node} cannot decode it"
        elif each.snr and (not step.receptions or each.snr != step.receptions[-1].snr):
            judges = {verdict.node for verdict in step.sequels if verdict.kind != Kind.SILENT}
            several = len(judges) > 1
            yield f"{ratio_in_words(each.snr, 'SNR')} from end to {each.node if several else 'end'}"
