"""Why each relay did not carry more, for a terminal."""

from __future__ import annotations

from ..text.words import natural_order
from ..trace.reader import RunTrace
from ..trace.relay_use import Reason, RelayUse, relay_use
from .terminal import NOTHING, Screen, percent

_WORDS = {
    Reason.CARRIED: "carried",
    Reason.SHORT: "short of energy",
    Reason.UNDECODED: "could not decode",
    Reason.LOST_SELECTION: "lost the selection",
    Reason.COLLIDED: "collided",
    Reason.OUTSIDE_WINDOW: "outside the window",
    Reason.OTHERS_SHORT: "another node was short",
    Reason.EARLIER_OUTAGE: "an earlier hop failed",
    Reason.BUSY: "was sending",
    Reason.QUEUE_FULL: "queue full",
    Reason.LOST_ONWARD: "lost on the next hop",
    Reason.STILL_QUEUED: "still queued",
    Reason.NO_ROOM: "no packet fitted",
    Reason.NO_DATA: "no data",
    Reason.UNKNOWN: "a plug-in decided",
}


def show_relay_use(screen: Screen, trace: RunTrace) -> None:
    aloha = not trace.system.access.counts_blocks
    if not trace.system.relays or (aloha and not trace.records("events")):
        return
    uses, whole = relay_use(trace), "packets sent to it" if aloha else "blocks"
    screen.heading(f"Why each relay did not carry more, in shares of the {whole}")
    rows = []
    for name in natural_order(uses):
        counts = uses[name].counts
        shares = [
            percent(counts[each] / counts.total()) if counts[each] else NOTHING for each in _WORDS
        ]
        rows.append([name, _main_reason(uses[name]), *shares])
    screen.table(["relay", "main reason", *_WORDS.values()], rows)


def _main_reason(use: RelayUse) -> str:
    if not use.on_a_route:
        return "on no route"
    if not use.charged:
        return "never charged"
    hindrances = [each for each in _WORDS if each is not Reason.CARRIED and use.counts[each]]
    if not hindrances:
        return "none" if use.counts.total() else "nothing was sent to it"
    return _WORDS[max(hindrances, key=use.counts.__getitem__)]
