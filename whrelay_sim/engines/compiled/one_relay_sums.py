"""How the one-relay kernels count their blocks and patterns, in SIMD lanes."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...model.records import BIN_SLACK, COUNT_BINS, ENERGY_BINS, Outcome
from . import sums as row
from .lanes import Lanes, Mask, Pack, Register
from .timing import CONTINUOUS, DISCRETE


class Block(NamedTuple):
    """What happened in one block."""

    # The first hop is not in outage, or the protocol does not mind.
    in_range: Mask
    # Its gain also lies in the window.
    admitted: Mask
    # The block began with the energy for a whole block of IT.
    charged: Mask
    # It has IT; both ends heard the start bit too; the destination decoded too.
    sends: Mask
    heard: Mask
    delivered: Mask
    # These three mean nothing without IT.
    harvests_first: Mask
    slot_s: Lanes
    packets: Lanes
    # In the ledger's order. Flows that are always 0 are left off the end.
    flows_j: list[Lanes]
    after_j: Lanes


class BlockCounter:
    """Keeps as few running sums as it can, and derives the other counts when a chunk ends."""

    def __init__(self, pack: Pack, counts: Any) -> None:
        self._pack, self._counts = pack, counts
        # The open pattern's blocks.
        self._open_at_first = pack.read(counts, 0)
        self._open = Register(pack, self._open_at_first)
        self._sums: dict[Any, Register] = {name: Register(pack) for name in _SUMS}

    def add(self, block: Block) -> Lanes:
        """Count a block. Return its pattern's length so far."""
        sums, everywhere = self._sums, self._pack.everywhere
        waited = self._open.get() > 0.0
        length = self._open.get() + 1.0
        self._open.set(block.sends.choose(0.0, length))

        sums["blocks"].add(1.0, everywhere)
        for stage in "in_range", "admitted", "sends", "heard", "delivered":
            sums[stage].add(1.0, getattr(block, stage))
        sums["packets_sent"].add(block.packets, block.sends)
        sums["packets_delivered"].add(block.packets, block.delivered)
        for flow, joules in enumerate(block.flows_j):
            sums["flow", flow].add(joules, everywhere)

        late = block.harvests_first
        kinds = ~waited & ~late, ~waited & late, waited & ~late, waited & late
        for kind, of_kind in enumerate(kinds):
            sums["slots_s", kind].add(block.slot_s, block.delivered & of_kind)
            sums["patterns", kind].add(1.0, block.sends & of_kind)
        sums["long_blocks"].add(length, block.sends & kinds[3])
        return length

    def write(self, sums: Any, block_s: Lanes) -> None:
        """Write the chunk's sums, and leave the open pattern for the next chunk."""
        got = {name: register.get() for name, register in self._sums.items()}
        patterns = [got["patterns", kind] for kind in range(1, 4)]
        patterns.insert(0, got["sends"] - patterns[0] - patterns[1] - patterns[2])
        in_patterns = got["blocks"] + self._open_at_first - self._open.get()
        others = patterns[0] + patterns[1] + got["long_blocks"]
        kind_blocks = [patterns[0], patterns[1], in_patterns - others, got["long_blocks"]]
        throughputs = [got["slots_s", kind] / block_s for kind in range(4)]
        throughput = throughputs[0] + throughputs[1] + throughputs[2] + throughputs[3]
        groups = {
            row.BATCH_THROUGHPUT: [throughput],
            row.PACKETS_SENT: [got["packets_sent"]],
            row.PACKETS_DELIVERED: [got["packets_delivered"]],
            row.COUNT_SUMS: [in_patterns],
            row.OUTCOMES + Outcome.DELIVERED: [got["delivered"]],
            row.OUTCOMES + Outcome.LOST_BIT: [got["sends"] - got["heard"]],
            row.OUTCOMES + Outcome.DESTINATION_OUTAGE: [got["heard"] - got["delivered"]],
            row.OUTCOMES + Outcome.CHARGING: [got["admitted"] - got["sends"]],
            row.OUTCOMES + Outcome.OUTSIDE_WINDOW: [got["in_range"] - got["admitted"]],
            row.OUTCOMES + Outcome.RELAY_OUTAGE: [got["blocks"] - got["in_range"]],
            row.KIND_PATTERNS: patterns,
            row.KIND_BLOCKS: kind_blocks,
            row.KIND_THROUGHPUT: throughputs,
            row.ROUTES: [got["sends"], got["delivered"], throughput],
            row.ROUTES + row.PER_ROUTE: [got["flow", flow] for flow in range(row.FLOWS)],
        }
        for first, values in groups.items():
            for at, value in enumerate(values, first):
                self._pack.write(sums, at, value)
        self._pack.write(self._counts, 0, self._open.get())


_SUMS = [
    *("blocks", "in_range", "admitted", "sends", "heard", "delivered"),
    *("packets_sent", "packets_delivered", "long_blocks"),
    *((name, at) for name in ("flow", "slots_s", "patterns") for at in range(4)),
]


class HistogramCounter:
    """The distributions of the first lane's patterns: E_o, length, X, Y and n."""

    def __init__(
        self,
        pack: Pack,
        paper_timing: int | None,
        bins_per_j: Lanes,
        e_o_j: Any,
        counts: Any,
        histograms: Any,
    ) -> None:
        self._pack, self._timing, self._bins_per_j = pack, paper_timing, bins_per_j
        self._e_o_table, self._counts_table, self._histograms = e_o_j, counts, histograms
        self._e_o_j, self._e_o_sum_j = Register(pack, pack.read(e_o_j, 0)), Register(pack)
        # By row of PATTERN_COUNTS: the open pattern's count, and the finished patterns' sum.
        self._open = {at: Register(pack, pack.read(counts, at)) for at in (1, 2, 3)}
        self._sums = {at: Register(pack) for at in self._open}

    def add(self, block: Block, length: Lanes) -> None:
        """Count a block toward its pattern, and the pattern if it ends here."""
        e_o_j, ends = self._e_o_j.get(), block.sends
        self._e_o_sum_j.add(e_o_j, ends)
        self._bin(row.E_O_ROW, e_o_j * self._bins_per_j + BIN_SLACK, ENERGY_BINS, ends)
        self._e_o_j.set(ends.choose(block.after_j, e_o_j))
        self._bin(0, length, COUNT_BINS, ends)

        counted: dict[int, Mask] = {}
        if self._timing == DISCRETE:
            counted = {1: ~block.charged, 2: block.charged & ~ends}
        elif self._timing == CONTINUOUS:
            counted = {3: ~block.in_range}
        for at, so_far in self._open.items():
            count = so_far.get() if at in counted else self._pack.lift(0.0)
            self._bin(at, count, COUNT_BINS, ends)
            if at in counted:  # a block with IT never counts
                self._sums[at].add(count, ends)
                so_far.set(ends.choose(0.0, counted[at].choose(count + 1.0, count)))

    def _bin(self, histogram: int, place: Lanes, bins: int, where: Mask) -> None:
        place = (place < bins - 1.0).choose(place, bins - 1.0)
        self._pack.count_first_lane(self._histograms, histogram, place, where)

    def write(self, sums: Any) -> None:
        """Write the chunk's sums, and leave the open pattern for the next chunk."""
        self._pack.write(sums, row.E_O_SUM, self._e_o_sum_j.get())
        self._pack.write(self._e_o_table, 0, self._e_o_j.get())
        for at, so_far in self._open.items():
            self._pack.write(sums, row.COUNT_SUMS + at, self._sums[at].get())
            self._pack.write(self._counts_table, at, so_far.get())
