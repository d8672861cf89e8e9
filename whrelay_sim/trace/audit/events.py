"""The rules on the events of some blocks."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ...model.arrays import Flags, Ints
from ...model.history import Kind
from ...model.outcomes import Outcome
from ..expected import Expected
from ..hops import START
from ..rows import NONE, codes, numbers_of
from .energy import slack_j
from .findings import TOLERANCE, Findings, Rule
from .radio import SNR_TOLERANCE

_KINDS = [str(kind) for kind in Kind]
_DATA = Kind.TRANSMIT, Kind.LISTEN, Kind.RECEIVE, Kind.SILENT, Kind.DELIVERED, Kind.LOST


def check_time(model: Expected, table: pa.Table, findings: Findings) -> _Events:
    """The rules that hold whatever the nodes' programs are."""
    first, numbers = model.blocks.first, numbers_of(table, "block")
    inside = (first <= numbers) & (numbers < first + len(model.blocks))
    findings.require(Rule.AGREE, inside, numbers, "an event is in the wrong part of the trace")
    events = _Events(model, table if inside.all() else table.filter(inside), findings)
    events.check_time()
    return events


def check(model: Expected, table: pa.Table, findings: Findings) -> None:
    events = check_time(model, table, findings)
    events.check_start_bits()
    events.check_slots()
    events.check_endings()
    events.check_energies()


class _Events:
    def __init__(self, model: Expected, table: pa.Table, findings: Findings) -> None:
        self.model, self.table, self.findings = model, table, findings
        self.first, self.block_s = model.blocks.first, model.system.block_s
        self.block: Ints = numbers_of(table, "block")
        self.at = self.block - self.first
        self.offset_s = numbers_of(table, "offset_s")
        self.slack_s = TOLERANCE * self.block_s
        self.kind = codes(table["kind"], _KINDS)
        self.nodes = list(dict.fromkeys([*model.place, *model.system.links_from]))
        self.node = codes(table["node"], self.nodes)
        known = (self.kind >= 0) & (self.node >= 0)
        findings.require(Rule.AGREE, known, self.block, "an event has an unknown kind or node")
        route = codes(table["route"], [route.name for route in model.system.routes])
        same = route == (
            NONE if not model.system.access.counts_blocks else model.blocks.route[self.at]
        )
        findings.require(Rule.AGREE, same, self.block, "an event names another route")

    def of(self, *kinds: Kind) -> Flags:
        which: Flags = np.logical_or.reduce([self.kind == _KINDS.index(kind) for kind in kinds])
        return which

    def per_block(self, which: Flags | Ints) -> Ints:
        return np.bincount(self.at[which], minlength=len(self.model.blocks))

    def check_time(self) -> None:
        require, offset_s, block = self.findings.require, self.offset_s, self.block
        inside = (offset_s >= 0.0) & (offset_s <= self.block_s + self.slack_s)
        require(Rule.TIME, inside, block, "an event lies outside its block")
        onward = (np.diff(block) > 0) | ((np.diff(block) == 0) & (np.diff(offset_s) >= 0.0))
        require(Rule.TIME, onward, block[1:], "an event comes before the one that it follows")
        found_s, wanted_s = numbers_of(self.table, "time_s"), block * self.block_s + offset_s
        slack_s = self.slack_s + 1e-15 * wanted_s
        self.findings.require_close(Rule.TIME, found_s, wanted_s, slack_s, block, "an event's time")

    def check_start_bits(self) -> None:
        model, bits, data = self.model, self.of(Kind.START_BIT), self.of(*_DATA)
        bit_s = np.full(len(model.blocks), np.inf)
        np.minimum.at(bit_s, self.at[bits], self.offset_s[bits])
        after = self.offset_s[data] >= bit_s[self.at[data]]
        require = self.findings.require
        require(Rule.START_BIT, after, self.block[data], "data flows before a start bit")
        once = self.per_block(bits) == model.with_it
        require(Rule.AGREE, once, self.first, "a block with IT has one start bit, and others none")
        in_time = ~model.with_it | (np.abs(bit_s - model.start_s) <= self.slack_s)
        require(Rule.AGREE, in_time, self.first, "the start bit is not at α T")
        lost = model.blocks.lost_at_source.astype(np.int64) + model.blocks.lost_at_destination
        heard = (self.per_block(self.of(Kind.BIT_LOST)) == lost) & (
            self.per_block(self.of(Kind.BIT_RECEIVED)) == 2 * model.with_it - lost
        )
        require(Rule.AGREE, heard, self.first, "the tables differ on who heard the start bit")

    def check_slots(self) -> None:
        model, require, slots = self.model, self.findings.require, self.model.slots
        rows = np.flatnonzero(self.of(Kind.TRANSMIT))
        rows = rows[np.lexsort((self.offset_s[rows], self.at[rows]))]
        at, block, begin_s = self.at[rows], self.block[rows], self.offset_s[rows]
        span_s = numbers_of(self.table, "duration_s")[rows]
        next_s = np.where(np.diff(at, append=-1) == 0, np.roll(begin_s, -1), self.block_s)
        alone = begin_s + span_s <= next_s + self.slack_s
        require(Rule.ONE_TRANSMITTER, alone, block, "a transmission overlaps the next")

        sent = slots.sent.sum(axis=0)
        heard = sent + model.relayed * (model.system.direct_link is not None)
        counted = (self.per_block(rows) == sent) & (self.per_block(self.of(Kind.RECEIVE)) == heard)
        require(Rule.AGREE, counted, self.first, "the events lack a slot of the route, or add one")
        slot = np.minimum(np.arange(len(at)) - np.searchsorted(at, at), len(slots.link) - 1)
        senders = np.array([self.nodes.index(link.sender) for link in model.system.links])
        as_routed = (
            (self.node[rows] == senders[slots.link[slot, at]])
            & (np.abs(begin_s - model.start_s[at] - slot * model.slot_s[at]) <= self.slack_s)
            & (np.abs(span_s - model.slot_s[at]) <= self.slack_s)
        )
        require(Rule.AGREE, as_routed, block, "a transmission is not the route's for its slot")

    def check_endings(self) -> None:
        blocks, require = self.model.blocks, self.findings.require
        ends = self.of(Kind.DELIVERED, Kind.LOST)
        once = self.per_block(ends) == self.model.with_it
        require(Rule.PACKETS, once, self.first, "a block's packets do not end exactly once")
        at, snr = self.at[ends], numbers_of(self.table, "snr")[ends]
        same = (
            (self.of(Kind.DELIVERED)[ends] == (blocks.outcome[at] == Outcome.DELIVERED))
            & (numbers_of(self.table, "packets")[ends] == blocks.packets[at])
            & (numbers_of(self.table, "first_packet")[ends] == blocks.first_packet[at])
            & np.isclose(snr, blocks.snr[at], SNR_TOLERANCE, 0.0)
        )
        require(Rule.AGREE, same, self.block[ends], "the events end the block in another way")

    def check_energies(self) -> None:
        model, energy_j = self.model, numbers_of(self.table, "energy_j")
        rows = (self.node >= 0) & (self.node < len(model.place))
        rows &= ~self.of(Kind.RECEIVE, Kind.BIT_RECEIVED, Kind.BIT_LOST)
        relay, at, block = self.node[rows], self.at[rows], self.block[rows]
        found_j, offset_s = energy_j[rows], self.offset_s[rows]
        fits = (found_j >= 0.0) & (found_j <= model.capacity_j[relay, 0])
        self.findings.require(Rule.BOUNDS, fits, block, "an event's energy is out of bounds")
        opened = np.zeros(model.blocks.energies[:, START].shape, dtype=np.bool_)
        opens = (offset_s == 0.0) & (found_j == model.blocks.energies[relay, START, at])
        opened[relay[opens], at[opens]] = True
        message = "no event begins the block with each battery's start_j"
        self.findings.require(Rule.AGREE, np.asarray(opened.all(axis=0)), self.first, message)
        if model.knows_harvest:
            wanted_j = np.full(len(at), np.nan)
            for phase in model.phases():
                into_s = np.minimum(offset_s - phase.begin_s[at], phase.span_s[at])
                level_j = model.advance(phase, into_s, (relay, at))[0]
                wanted_j = np.where(into_s >= 0.0, level_j, wanted_j)
            slack = slack_j(model)[relay, at]
            self.findings.require_close(
                Rule.FLOWS, found_j, wanted_j, slack, block, "an event's energy_j"
            )
