"""The destination's process."""

from __future__ import annotations

from ...model.history import Event, Kind
from ...model.nodes import DESTINATION
from ...model.records import Outcome
from ...model.system import System
from .journal import Journal
from .messages import OUTAGE_BIT, Burst, Inbox, Process


def destination(inbox: Inbox, system: System, journal: Journal) -> Process:
    """After a start bit, combine what the source and the last relay sent, and decode."""
    hears_source = system.direct_link is not None
    delivered = Outcome.DELIVERED
    while True:
        bit = yield inbox
        if bit is OUTAGE_BIT:
            continue

        direct_snr = (yield inbox) if hears_source else 0.0
        burst: Burst = yield inbox
        snr = burst.snr + direct_snr  # maximal-ratio combining

        if burst.lost or bit.lost_at_destination:
            outcome = Outcome.LOST_BIT
        elif snr >= system.snr_threshold:
            outcome = delivered
        else:
            outcome = Outcome.HOP_OUTAGE if burst.silent else Outcome.DESTINATION_OUTAGE

        journal.endings += outcome, burst.path.index, burst.path.start_s, snr, burst.packets
        if journal.on:
            kind = Kind.DELIVERED if outcome is delivered else Kind.LOST
            packets = burst.first, burst.packets
            journal.events.append(
                Event(system.block_s, DESTINATION, kind, None, None, None, None, snr, *packets)
            )
