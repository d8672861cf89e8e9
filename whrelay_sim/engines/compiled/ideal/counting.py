"""How the short cut's kernels count their blocks and patterns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ....model.outcomes import Outcome
from . import sums as row
from .histograms import E_O, LENGTH, N, X, Y
from .lanes import Counters, Lanes, Listing, Mask, Pack, Register


class Block(NamedTuple):
    """What happened in one block."""

    # The first hop is not in outage, or the protocol does not mind.
    in_range: Mask
    # The block began with the energy for a whole block of IT.
    charged: Mask
    # It has IT, and the destination decoded too.
    sends: Mask
    delivered: Mask
    # The block begins with EH. This and the next two mean nothing without IT.
    late: Mask
    slot_s: Lanes
    packets: Lanes
    # Harvested and spent.
    flows_j: list[Lanes]
    after_j: Lanes


class BlockCounter:
    """Keeps as few running sums as it can, so that they stay in registers, and derives the rest.

    A pattern's kind is 2 × waited + late. A block that is not late has slots of half a block.
    """

    def __init__(self, pack: Pack, counts: Any) -> None:
        self._pack, self._counts = pack, counts
        # The open pattern's blocks.
        self._open_at_first = pack.read(counts, LENGTH)
        self._open = Register(pack, self._open_at_first)
        # By kind.
        self._patterns, self._delivered = Counters(pack), Counters(pack)
        # Of the late blocks: their patterns' lengths, and the slots delivered, by `waited`.
        self._late_blocks, self._late_slots_s = Register(pack), [Register(pack), Register(pack)]
        self._packets_sent, self._packets_delivered = Register(pack), Register(pack)
        self._outages = Register(pack)
        self._flows_j = [Register(pack), Register(pack)]

    def waiting(self) -> Lanes:
        """How many blocks the open pattern has."""
        return self._open.get()

    def add(self, block: Block, waiting: Lanes) -> Lanes:
        """Count a block that follows `waiting` others. Return its pattern's length so far."""
        waited, late, length = waiting > 0.0, block.late, waiting + 1.0
        self._open.set(block.sends.choose(0.0, length))

        self._patterns.add(waited, late, block.sends)
        self._delivered.add(waited, late, block.delivered)
        self._late_blocks.add(length, block.sends & late)
        self._late_slots_s[0].add(block.slot_s, block.delivered & late & ~waited)
        self._late_slots_s[1].add(block.slot_s, block.delivered & late & waited)
        self._packets_sent.add(block.packets, block.sends)
        self._packets_delivered.add(block.packets, block.delivered)
        self._outages.add(1.0, ~block.in_range)
        for register, joules in zip(self._flows_j, block.flows_j, strict=True):
            register.add(joules, self._pack.everywhere)
        return length

    def write(self, sums: Any, blocks: Lanes, block_s: Lanes) -> None:
        """Write the sums of a chunk of `blocks`, and leave the open pattern for the next."""
        patterns, by_kind = self._patterns.get(), self._delivered.get()
        sends, delivered = _total(patterns), _total(by_kind)
        outages = self._outages.get()
        in_patterns = blocks + self._open_at_first - self._open.get()
        in_late = self._late_blocks.get()
        kind_blocks = [*patterns[:2], in_patterns - in_late - patterns[0], in_late - patterns[1]]
        late = [each.get() / block_s for each in self._late_slots_s]
        throughputs = [by_kind[0] / 2.0, late[0], by_kind[2] / 2.0, late[1]]
        groups = {
            row.THROUGHPUT: [_total(throughputs)],
            row.PACKETS_SENT: [self._packets_sent.get()],
            row.PACKETS_DELIVERED: [self._packets_delivered.get()],
            row.OUTCOMES + Outcome.DELIVERED: [delivered],
            row.OUTCOMES + Outcome.DESTINATION_OUTAGE: [sends - delivered],
            row.OUTCOMES + Outcome.CHARGING: [blocks - outages - sends],
            row.OUTCOMES + Outcome.RELAY_OUTAGE: [outages],
            row.KIND_PATTERNS: patterns,
            row.KIND_BLOCKS: kind_blocks,
            row.KIND_THROUGHPUT: throughputs,
            row.HARVESTED: [each.get() for each in self._flows_j],
        }
        for first, values in groups.items():
            for at, value in enumerate(values, first):
                self._pack.write(sums, at, value)
        self._pack.write(self._counts, LENGTH, self._open.get())


def _total(parts: Sequence[Lanes]) -> Lanes:
    return sum(parts[1:], parts[0])


class PatternLister:
    """Lists the first lane's patterns: their E_o, their length, and the rows in `counted`."""

    def __init__(self, pack: Pack, counted: Sequence[int], e_o_j: Any, counts: Any, to: Any):
        self._pack, self._e_o_table, self._counts = pack, e_o_j, counts
        self._listing = Listing(pack, to)
        # Of the open pattern.
        self._e_o_j = Register(pack, pack.read(e_o_j, 0))
        self._open = {at: Register(pack, pack.read(counts, at)) for at in counted}

    def add(self, block: Block, length: Lanes) -> None:
        """Count a block toward its pattern, and list the pattern if it ends here."""
        e_o_j, ends = self._e_o_j.get(), block.sends
        self._e_o_j.set(ends.choose(block.after_j, e_o_j))
        pattern = {E_O: e_o_j, LENGTH: length}
        eh_block_is = {X: ~block.charged, Y: block.charged, N: ~block.in_range}
        for at, so_far in self._open.items():
            pattern[at] = count = so_far.get()
            so_far.set(ends.choose(0.0, eh_block_is[at].choose(count + 1.0, count)))
        self._listing.append(pattern, ends)

    def write(self) -> None:
        """Leave the open pattern for the next chunk."""
        self._pack.write(self._e_o_table, 0, self._e_o_j.get())
        for at, so_far in self._open.items():
            self._pack.write(self._counts, at, so_far.get())
