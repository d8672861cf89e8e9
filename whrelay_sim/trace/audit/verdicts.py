"""What a destination makes of a burst follows from its receptions, and throughput from that."""

from __future__ import annotations

import math
from collections import OrderedDict, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ...model.history import Blocks, Event, Kind
from ...model.outcomes import Outcome
from ...model.system import System
from .findings import TOLERANCE, Require, Rule
from .radio import SNR_TOLERANCE

# A program may hold a burst for ever. The audit forgets the oldest, and passes over their ends.
_MOST_REMEMBERED = 10_000


class _Copy(NamedTuple):
    """A burst as one node has it. A program does not say whether it decodes, hence the bounds."""

    least_snr: float
    most_snr: float
    # The least SNR at which a relay decoded it.
    weakest_snr: float
    duration_s: float


@dataclass
class _Burst:
    copies: dict[str, list[_Copy]] = field(default_factory=lambda: defaultdict(list))
    delivered: bool = False


class Verdicts:
    def __init__(self, system: System, from_the_start: bool) -> None:
        self._system = system
        # By first packet and count. Only programs keep a burst from one block to the next.
        self._bursts: OrderedDict[tuple[int | None, int | None], _Burst] = OrderedDict()
        # A program's bursts up to this first packet have a past that the audit has not seen.
        self._unseen_to: int | None = -1 if from_the_start else None

    def check(self, blocks: Blocks, at: int, events: list[Event], require: Require) -> None:
        system = self._system
        if self._unseen_to is None:
            self._unseen_to = int(blocks.first_packet[at])
        if not system.programs:
            self._bursts.clear()
        lost_bit = bool(blocks.lost_at_source[at] or blocks.lost_at_destination[at])
        airtime_s, bits, all_known, decoded = 0.0, 0.0, True, []
        for event in events:
            if event.kind == Kind.RECEIVE:
                self._receive(event, require)
            elif event.kind in (Kind.DELIVERED, Kind.LOST):
                due = (event.snr or 0.0) >= system.snr_threshold and not lost_bit
                due = due and blocks.outcome[at] != Outcome.NO_ROOM
                right = due == (event.kind == Kind.DELIVERED) or (lost_bit and system.programs)
                require(Rule.OUTAGE, bool(right), f"a burst at SNR {event.snr} is not {event.kind}")
                burst = self._judge(event, require)
                if event.kind == Kind.LOST:
                    continue
                decoded.append(event)
                all_known &= burst is not None
                if (
                    burst is not None
                    and not burst.delivered
                    and (copies := burst.copies[event.node])
                ):
                    burst.delivered = True
                    airtime_s += copies[0].duration_s
                    borne = min(event.snr or 0.0, *(each.weakest_snr for each in copies))
                    bits += copies[0].duration_s * math.log2(1.0 + max(borne, 0.0))

        agree = bool(decoded) == (blocks.outcome[at] == Outcome.DELIVERED)
        unpaid = sum(each.packets or 0 for each in decoded) - blocks.packets_delivered[at]
        agree &= unpaid >= 0 if system.programs else unpaid == 0
        require(Rule.AGREE, agree, "the events end the block in another way")
        found, wanted = blocks.throughput[at], airtime_s / system.block_s
        close = found >= wanted - TOLERANCE and (found <= wanted + TOLERANCE or not all_known)
        require(Rule.OUTAGE, close, f"the throughput is {found:.10g}, not {wanted:.10g}")
        if system.adaptive and not system.programs:
            close = abs(blocks.efficiency[at] - bits / system.block_s) <= SNR_TOLERANCE
            require(Rule.OUTAGE, close, "the spectral efficiency is not that of the bursts")

    def _receive(self, event: Event, require: Require) -> None:
        system, snr, sender = self._system, event.snr or 0.0, event.peer or ""
        burst = self._bursts.setdefault((event.first_packet, event.packets), _Burst())
        if len(self._bursts) > _MOST_REMEMBERED:
            (forgotten, _), _ = self._bursts.popitem(last=False)
            self._unseen_to = max(self._unseen_to or 0, forgotten or 0)
        least, most, weakest = snr, snr, math.inf
        if sender in system.relay_index and system.access.counts_blocks:
            before = min((each.least_snr for each in burst.copies[sender]), default=0.0)
            amplified = before * snr / (abs(before + snr) + 1.0)
            if system.programs:
                least = amplified
            elif system.protocol.decodes:
                message = f"{sender!r} forwards a burst that it did not decode"
                require(Rule.RECEPTION, before >= system.snr_threshold, message)
                weakest = min([before, *(each.weakest_snr for each in burst.copies[sender])])
            else:
                least = most = amplified
        copies = burst.copies[event.node]
        copies.append(_Copy(least, most, weakest, event.duration_s or 0.0))
        if not system.access.counts_blocks:  # a destination does not combine a packet's attempts
            del copies[:-1]
        elif len(copies) > 2 and system.programs:  # bounds need no more than their extremes
            lows, highs = [e.least_snr for e in copies], [e.most_snr for e in copies]
            copies[:] = [copies[0]._replace(least_snr=min(lows), most_snr=sum(highs))]

    def _judge(self, event: Event, require: Require) -> _Burst | None:
        """Check the verdict's SNR. Gives its burst, if all of that one's past is known."""
        system, key = self._system, (event.first_packet, event.packets)
        destination = system.destination_named.get(event.node)
        if destination is None:
            require(Rule.AGREE, False, f"{event.node!r} judges a burst, and is no destination")
            return None
        # Bursts without a whole packet have no number of their own.
        seen = event.packets and (event.first_packet or 0) > (self._unseen_to or 0)
        if system.programs and not seen:
            return None
        burst = self._bursts.get(key, _Burst())
        copies = burst.copies[event.node]
        snrs = [each.most_snr for each in copies]
        least = most = sum(snrs) if destination.adds_copies else max(snrs, default=0.0)
        if system.programs:  # it may combine some of the copies, or none
            least = min((each.least_snr for each in copies), default=0.0) if event.snr else 0.0
        snr = math.nan if event.snr is None else event.snr
        sound = least * (1.0 - SNR_TOLERANCE) <= snr <= most * (1.0 + SNR_TOLERANCE)
        require(Rule.RECEPTION, sound, f"a burst is judged at SNR {snr:.10g}, not {most:.10g}")
        return burst
