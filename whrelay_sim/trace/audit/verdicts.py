"""What a destination makes of a burst follows from its receptions, and throughput from that."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.history import Kind
from ...model.outcomes import Outcome
from ..event_arrays import KINDS
from ..reader import RunTrace
from .events import Noted
from .findings import TOLERANCE, Rule
from .radio import SNR_TOLERANCE

# A program may hold a burst for ever. The audit forgets the oldest, and passes over their ends.
_MOST_REMEMBERED = 10_000
# What a node has of a burst: its copies' SNR, the least SNR at which a relay decoded one, and
# their least and greatest duration. Of a user's program, the SNR is only the most that it can be.
Copies = tuple[float, float, float, float]
_NO_COPIES: Copies = 0.0, math.inf, 0.0, 0.0
_UNKNOWN: Copies = math.inf, math.inf, 0.0, math.inf


class Verdicts:
    def __init__(self, trace: RunTrace) -> None:
        self._system, self._users = trace.system, trace.system.has_users_programs
        # By node, first packet and count.
        self._held: dict[tuple[int, int, int], Copies] = {}
        # Bursts up to this first packet have a past that the audit has not seen.
        self._unseen_to: float | None = -1 if trace.from_the_start else None

    def check(self, noted: Noted) -> None:
        system, blocks, require = self._system, noted.model.blocks, noted.findings.require
        if self._unseen_to is None:
            self._unseen_to = math.inf if system.follows_packets else blocks.first_packet[0]
        rows, copies = noted.rows(Kind.DELIVERED, Kind.LOST), self._follow(noted)
        at, block, snr = noted.at[rows], noted.block[rows], noted.snr[rows]
        judges = np.isin(noted.node[rows], list(map(noted.nodes.index, system.destination_named)))
        require(Rule.AGREE, judges, block, "a node judges a burst, and is no destination")
        least = 0.0 if self._users else copies[0] * (1.0 - SNR_TOLERANCE)
        require(
            Rule.RECEPTION,
            (least <= snr) & (snr <= copies[0] * (1.0 + SNR_TOLERANCE)),
            block,
            lambda at: f"a burst is judged at SNR {snr[at]:.10g}, not {copies[0, at]:.10g}",
        )
        lost_bit = (blocks.lost_at_source | blocks.lost_at_destination)[at]
        due = (snr >= system.snr_threshold) & ~lost_bit & (blocks.outcome[at] != Outcome.NO_ROOM)
        decoded = noted.of(Kind.DELIVERED)[rows]
        require(
            Rule.OUTAGE,
            (due == decoded) | (lost_bit & self._users),
            block,
            lambda at: f"a burst at SNR {snr[at]:.10g} is not {KINDS[noted.kind[rows[at]]]}",
        )
        self._check_throughput(noted, rows[decoded], copies[:, decoded])

    def _follow(self, noted: Noted) -> Floats:
        """A column for each verdict, with the copies that it may rest on."""
        system, held, judged = self._system, self._held, []
        receive, stored = KINDS.index(Kind.RECEIVE), KINDS.index(Kind.STORED)
        adds = {noted.nodes.index(each.name): each.adds_copies for each in system.destinations}
        rows = noted.rows(Kind.RECEIVE, Kind.STORED, Kind.DELIVERED, Kind.LOST)
        columns = noted.kind, noted.block, noted.node, noted.peer, noted.first_packet, noted.packets
        values = (each[rows].tolist() for each in (*columns, noted.snr, noted.duration_s))
        for kind, block, node, peer, first, count, snr, duration_s in zip(*values, strict=True):
            key, weakest = (node, first, count), math.inf
            if kind == stored:  # what it sends from its queue is a clean copy
                held.pop(key, None)
            elif kind != receive and self._users:
                seen = count and first > self._unseen_to  # without a packet it has no number
                judged.append(held.get(key, _NO_COPIES) if seen else _UNKNOWN)
            elif kind != receive:
                judged.append(held.pop(key, _NO_COPIES))
            elif node in adds or not self._users:
                before = held.get((peer, first, count))
                if before is not None and system.protocol.decodes:
                    weakest = min(before[:2])
                    if not weakest >= system.snr_threshold:
                        message = f"{noted.nodes[peer]!r} forwards a burst that it did not decode"
                        noted.findings.note(Rule.RECEPTION, block, message)
                elif before is not None:
                    snr = before[0] * snr / (abs(before[0] + snr) + 1.0)
                copies = snr, weakest, duration_s, duration_s
                combines = node in adds and key in held
                held[key] = _combined(held[key], copies, adds[node]) if combines else copies
        for key in list(islice(held, max(len(held) - _MOST_REMEMBERED, 0))):
            self._unseen_to = max(self._unseen_to or 0, key[1])
            del held[key]
        return np.array(judged).reshape(-1, len(_NO_COPIES)).T

    def _check_throughput(self, noted: Noted, rows: Ints, copies: Floats) -> None:
        """`rows` are the verdicts `delivered`. A packet counts only at its first."""
        system, blocks, require = self._system, noted.model.blocks, noted.findings.require
        at, count, first = noted.at[rows], noted.packets[rows], blocks.first
        repeats = noted.per_block(rows, count) - blocks.packets_delivered
        may_repeat = self._users or any(len(flow.destinations) > 1 for flow in system.flows)
        agree = (noted.per_block(rows) > 0) == (blocks.outcome == Outcome.DELIVERED)
        agree &= (repeats >= 0) if may_repeat else (repeats == 0)
        require(Rule.AGREE, agree, first, "the events end the block in another way")

        # The events do not say in which burst a packet was new, hence the bounds.
        least, most = copies[2] / system.block_s, copies[3] / system.block_s
        least[(count == 0) & may_repeat] = 0.0
        bounds = []
        for shares, extreme in (least, np.fmax), (most, np.fmin):
            each = np.full(len(blocks), np.nan)
            extreme.at(each, at[count > 0], (shares / count)[count > 0])
            bounds.append(noted.per_block(rows, shares) - np.nan_to_num(repeats * each, posinf=0.0))
        found = blocks.throughput
        require(
            Rule.OUTAGE,
            (bounds[0] - TOLERANCE <= found) & (found <= bounds[1] + TOLERANCE),
            first,
            lambda at: f"the throughput is {found[at]:.10g}, not {bounds[0][at]:.10g}",
        )
        if system.adaptive and not may_repeat:
            bits = noted.per_block(rows, most * np.log2(1.0 + copies[:2].min(axis=0)))
            close = np.abs(blocks.efficiency - bits) <= SNR_TOLERANCE
            require(Rule.OUTAGE, close, first, "the spectral efficiency is not that of the bursts")


def _combined(old: Copies, new: Copies, adds: bool) -> Copies:
    snr = old[0] + new[0] if adds else max(old[0], new[0])
    return snr, min(old[1], new[1]), min(old[2], new[2]), max(old[3], new[3])
