"""Each reception follows from what was on the air while it lasted."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from ...model.history import Event, Kind
from ...model.nodes import BatteryNode, MainsNode, Splitting
from ...model.system import System
from .air import State
from .findings import TOLERANCE, Require, Rule
from .radio import SNR_TOLERANCE

# By a burst's first packet and the time of its end, the causes that may be given for its loss.
Causes = dict[tuple[int | None, float], set[str]]


class _Burst(NamedTuple):
    """Times count from the current block's start."""

    event: Event
    begin_s: float
    end_s: float


class Receptions:
    """Keeps each receiver's states for as long as a burst that they met is still on the air."""

    def __init__(self, system: System) -> None:
        self._system, self._slack_s = system, TOLERANCE * system.block_s
        receivers: list[BatteryNode | MainsNode] = [*system.relays, *system.destinations]
        self._nodes = {each.name: each for each in receivers}
        self._beacons = {each.name for each in system.beacons}
        self._cancelled = {
            e.name for e in system.beacons if not system.access.counts_blocks or not e.disturbs
        }
        self._states: dict[str, list[State]] = {name: [] for name in self._nodes}
        # By sender, those that go on from the last block.
        self._ongoing: dict[str, _Burst] = {}

    def check(
        self, events: list[Event], states: dict[str, list[State]], require: Require
    ) -> Causes:
        for name, known in self._states.items():
            known += states[name]
        bursts, causes = self._bursts(events), Causes()
        unheard = {(name, at) for name, own in bursts.items() for at in range(len(own))}
        for event in (each for each in events if each.kind == Kind.RECEIVE):
            own = bursts[event.peer or ""]
            at = bisect_right(own, event.offset_s + self._slack_s, key=lambda b: b.end_s) - 1
            sent = at >= 0 and own[at].end_s >= event.offset_s - self._slack_s
            sent = sent and own[at].event.first_packet == event.first_packet
            if not (sent and event.node in self._nodes):
                require(Rule.RECEPTION, False, f"{event.node!r} received a burst that no one sent")
                continue
            if own[at].event.peer == event.node:
                unheard.discard((own[at].event.node, at))
            causes[event.first_packet, event.offset_s] = self._check_sinr(event, require)
        for sender, at in () if self._system.programs else unheard:
            burst = bursts[sender][at]
            require(Rule.RECEPTION, self._goes_on(burst), f"a burst of {sender!r} has no reception")
        self._next_block([own[-1] for own in bursts.values() if own])
        return causes

    def _bursts(self, events: list[Event]) -> dict[str, list[_Burst]]:
        """By sender. One that goes on into this block keeps the time at which it began."""
        bursts = defaultdict(list)
        for event in (each for each in events if each.kind == Kind.TRANSMIT):
            before = self._ongoing.pop(event.node, None)
            begin_s = event.offset_s if before is None else before.begin_s
            if before is None and not event.duration_s:  # no one receives it
                continue
            bursts[event.node].append(
                _Burst(event, begin_s, event.offset_s + (event.duration_s or 0.0))
            )
        return bursts

    def _goes_on(self, burst: _Burst) -> bool:
        return burst.end_s > self._system.block_s * (1.0 + 1e-13)

    def _next_block(self, last_bursts: list[_Burst]) -> None:
        block_s = self._system.block_s
        ongoing = [each for each in last_bursts if self._goes_on(each)]
        since_s = min((each.begin_s for each in ongoing), default=math.inf)
        self._ongoing = {e.event.node: e._replace(begin_s=e.begin_s - block_s) for e in ongoing}
        for known in self._states.values():
            known[:] = [each for each in known if each.end_s > since_s]
            for state in known:
                state.begin_s, state.end_s = state.begin_s - block_s, state.end_s - block_s

    def _check_sinr(self, event: Event, require: Require) -> set[str]:
        """Gives the causes that may be named if the burst is lost."""
        system, node, sender = self._system, self._nodes[event.node], event.peer or ""
        known, slack_s = self._states[node.name], self._slack_s
        begin_s = event.offset_s - (event.duration_s or 0.0)
        first = bisect_right(known, begin_s + slack_s, key=lambda state: state.end_s)
        last = bisect_right(known, event.offset_s - slack_s, key=lambda state: state.begin_s)
        met = [each for each in known[first:last] if each.end_s > each.begin_s]
        # What came before the trace is unknown, as is how well a program cancels its own signal.
        exact = bool(met) and met[0].begin_s <= begin_s + slack_s
        exact = exact and not (system.programs and any(each.sending for each in met))

        sinrs = [self._sinr(node, sender, each) for each in met]
        worst = min(sinrs, default=math.inf)
        least = worst * (1.0 - SNR_TOLERANCE) if exact else 0.0
        if event.snr is None or not least <= event.snr <= worst * (1.0 + SNR_TOLERANCE):
            message = f"{node.name!r} received at an SINR of {event.snr}, not {worst:.10g}"
            require(Rule.RECEPTION, False, message)
        if not exact:
            return {"outage", "collision", "busy", "no_energy"}
        if deaf := next((each for each in met if self._ran_out(node, each)), None):
            require(Rule.RECEPTION, deaf.empty, f"{node.name!r} stopped listening with energy left")
        spoilt = (s for s, sinr in zip(met, sinrs, strict=True) if sinr < system.snr_threshold)
        state = next(spoilt, None)
        return {"outage"} if state is None else self._causes(node, sender, state)

    def _ran_out(self, node: BatteryNode | MainsNode, state: State) -> bool:
        draws = isinstance(node, BatteryNode) and node.circuit_w > 0.0 and state.sending is None
        return not self._system.access.counts_blocks and draws and not state.listening_w

    def _sinr(self, node: BatteryNode | MainsNode, sender: str, state: State) -> float:
        if self._ran_out(node, state) or (state.sending and not self._system.programs):
            return 0.0
        heard = state.arriving_w.items()
        others_w = sum(w for name, w in heard if name != sender and name not in self._cancelled)
        return self._ratio(node, state.arriving_w.get(sender, 0.0), others_w, state.split)

    def _ratio(
        self, node: BatteryNode | MainsNode, signal_w: float, others_w: float, split: float
    ) -> float:
        splitting = node.splitting if isinstance(node, BatteryNode) else Splitting.SHARE
        kept = 1.0 - split if splitting is Splitting.SHARE else 1.0
        sinr = kept * signal_w / (kept * (node.noise_w + others_w) + node.conversion_noise_w or 1.0)
        return min(sinr, self._system.snr_threshold) if splitting is Splitting.SURPLUS else sinr

    def _causes(self, node: BatteryNode | MainsNode, sender: str, state: State) -> set[str]:
        """Of the state that first spoilt a reception. A battery may run out in that instant too."""
        if state.sending is not None:
            return {"busy"}
        alone = self._ratio(node, state.arriving_w.get(sender, 0.0), 0.0, state.split)
        overlapped = state.arriving_w.keys() - self._beacons - {sender}
        cause = "collision" if overlapped and alone >= self._system.snr_threshold else "outage"
        return {cause, "no_energy"} if self._ran_out(node, state) else {cause}
