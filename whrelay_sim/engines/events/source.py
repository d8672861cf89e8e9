"""The source's process."""

from __future__ import annotations

from ...model.laws import packets_in
from .air import Air
from .messages import OUTAGE_BIT, Burst, Inbox, Process


def source(inbox: Inbox, air: Air) -> Process:
    """Radiate energy until a start bit arrives, then fill the first slot with packets."""
    system, journal = air.system, air.journal
    next_packet = 0
    while True:
        bit = yield inbox
        if bit is OUTAGE_BIT:
            continue

        path = bit.path
        slot_s = (system.block_s - path.start_s) / path.hops
        packets = packets_in(slot_s, system.packet_s)
        burst = Burst(path, slot_s, next_packet, packets, bit.lost_at_source)
        air.transmit(burst, system.source_power_w)
        if journal.block >= 0:  # packets are numbered from the end of the warm-up
            next_packet += packets
