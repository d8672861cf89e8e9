"""Cuts blocks into EH-IT patterns, and sums both into a Tally."""

from __future__ import annotations

import numpy as np

from . import records
from .arrays import Flags, Floats, Ints
from .flow_meter import FLOW_SUMS
from .history import Blocks, Patterns
from .laws import holds
from .outcomes import Outcome
from .protocols import Discrete
from .records import Histograms, Run, Tally
from .system import System


def pattern_counts(system: System) -> tuple[str, ...]:
    """Which of PATTERN_COUNTS the system's patterns have."""
    if not system.has_paper_patterns:
        return ("length",)
    if isinstance(system.protocol, Discrete):
        return ("length", "x", "y") if system.protocol.decodes else ("length", "x")
    return ("length", "n") if system.protocol.decodes else ("length",)


class PatternCutter:
    """Finds the patterns that end in each chunk of blocks, and carries the open one over."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._on_route = np.zeros((len(system.routes), len(system.batteries)), dtype=np.bool_)
        for row, route in zip(self._on_route, system.routes, strict=True):
            row[list(system.batteries_on(route))] = True
        self._finished = 0
        # Of the open pattern: each relay's E_o, and its PATTERN_COUNTS so far.
        self._open_j: Floats | None = None
        self._open_counts: Ints = np.zeros(len(records.PATTERN_COUNTS), dtype=np.int64)

    def cut(self, blocks: Blocks) -> Patterns:
        """The patterns that end in these blocks."""
        ends = np.flatnonzero(blocks.route >= 0)
        if self._open_j is None:
            self._open_j = blocks.energies[:, 0, 0]
        # A column for each pattern that ends here, and a last one for the pattern left open.
        e_o_j = np.column_stack([self._open_j, blocks.energies[:, -1, ends]])
        running = np.cumsum(self._counted(blocks), axis=1)
        counts = np.diff(running[:, np.append(ends, -1)], axis=1, prepend=0)
        counts[:, 0] += self._open_counts
        self._open_j, self._open_counts = e_o_j[:, -1], counts[:, -1]

        route = blocks.route[ends]
        least_j = e_o_j[:, :-1].min(axis=0, where=self._on_route[route].T, initial=np.inf)
        first, self._finished = self._finished, self._finished + len(ends)
        return Patterns(
            first=first,
            last_block=blocks.first + ends,
            kind=2 * (counts[0, :-1] > 1) + (blocks.alpha[ends] > 0.0),
            route=route,
            e_o_j=np.where(least_j < np.inf, least_j, 0.0),
            counts=counts[:, :-1],
            throughput=blocks.throughput[ends],
        )

    def _counted(self, blocks: Blocks) -> Flags:
        """Whether each block counts toward its pattern's length, X, Y and n."""
        system = self._system
        counted = np.zeros((len(records.PATTERN_COUNTS), len(blocks)), dtype=np.bool_)
        length, x, y, n = counted
        length[:] = True
        if system.has_paper_patterns and isinstance(system.protocol, Discrete):
            need_j = system.relays[0].need_rate_w(2) * system.block_s
            x[:] = np.logical_not(holds(blocks.energies[0, 0], need_j))
            y[:] = ~x & (blocks.route < 0)
        elif system.has_paper_patterns:
            n[:] = blocks.outcome == Outcome.RELAY_OUTAGE
        return counted


def blocks_show_radiation(system: System) -> bool:
    """Whether a block's α and route say for how long each node sent. Else only its radio knows."""
    return bool(system.routes) and not (system.clock_reason or system.has_users_programs)


def radiated_j(system: System, eh_s: float, first_slots_s: float, whole_s: float) -> Floats:
    """What each of `System.mains` radiates in blocks that have so much EH and first slots."""
    beacons_s = {each.name: whole_s if each.always else eh_s for each in system.beacons}
    return np.array(
        [each.power_w * beacons_s.get(each.name, eh_s + first_slots_s) for each in system.mains]
    )


def add_energies(tally: Tally, run: Run, blocks: Blocks) -> None:
    """Add to the energies, which alone cover the warm-up too."""
    system = run.system
    if blocks_show_radiation(system):
        hops = np.array([route.hops for route in system.routes])[blocks.route]
        shares = blocks.alpha.sum(), ((1.0 - blocks.alpha) / hops).sum(), len(blocks)
        tally.radiated_j += radiated_j(system, *(each * system.block_s for each in shares))
    for at, fewest in system.fewest_hops.items():
        need_j = system.batteries[at].need_rate_w(fewest) * system.block_s
        short = np.flatnonzero(np.logical_not(holds(blocks.energies[at, 0], need_j)))
        if short.size and tally.blocks_until_short[at] < 0:
            tally.blocks_until_short[at] = run.warmup_blocks + blocks.first + short[0]
    tally.ledger[:, :-1] += blocks.energies[:, 1:-1].sum(axis=2)
    tally.ledger[:, -1] = blocks.energies[:, -1, -1]


def add_blocks(tally: Tally, run: Run, blocks: Blocks) -> None:
    """Add measured blocks."""
    batches, routes = len(tally.batch_throughput), len(tally.route_blocks)
    batch = np.searchsorted(run.batch_edges, blocks.first + np.arange(len(blocks)), "right") - 1
    tally.batch_throughput += np.bincount(batch, blocks.throughput, batches + 1)[:batches]
    tally.outcomes += np.bincount(blocks.outcome, minlength=len(Outcome))

    delivered = blocks.outcome == Outcome.DELIVERED
    tally.batch_delivered += np.bincount(batch[delivered], minlength=batches + 1)[:batches]
    if tally.batch_no_data is not None:
        idle = batch[blocks.outcome == Outcome.NO_DATA]
        tally.batch_no_data += np.bincount(idle, minlength=batches + 1)[:batches]
    if run.system.has_many_rates:
        tally.batch_efficiency += np.bincount(batch, blocks.efficiency, batches + 1)[:batches]
        tally.efficiency += float(blocks.efficiency.sum())
    tally.route_blocks += np.bincount(blocks.route[blocks.route >= 0], minlength=routes)
    if routes:
        served = blocks.route[delivered]
        tally.route_delivered += np.bincount(served, minlength=routes)
        tally.route_throughput += np.bincount(served, blocks.throughput[delivered], routes)
    else:
        tally.unrouted_throughput += float(blocks.throughput.sum())
    tally.packets_sent += int(blocks.packets.sum())
    tally.packets_delivered += int(blocks.packets_delivered.sum())
    for kind, sums in blocks.meters.items():
        by_batch = np.array([np.bincount(batch, row, batches + 1) for row in sums])
        tally.meters[kind] = tally.meters.get(kind, 0.0) + by_batch


def share_by_flow(tally: Tally, system: System) -> None:
    """Where blocks are not counted, many routes deliver in one, and each flow has one route."""
    airtime = FLOW_SUMS.index("airtime_s")
    by_flow = dict(zip(system.flow_named, tally.flows, strict=True))
    for at, route in enumerate(system.routes):
        airtime_s = by_flow[route.nodes[0]].batches[:, airtime].sum()
        tally.route_throughput[at] = airtime_s / system.block_s


def add_patterns(tally: Tally, system: System, patterns: Patterns) -> None:
    """Add finished patterns."""
    kinds = len(records.PATTERN_KINDS)
    tally.kind_patterns += np.bincount(patterns.kind, minlength=kinds)
    tally.kind_blocks += np.bincount(patterns.kind, patterns.counts[0], kinds).astype(np.int64)
    tally.kind_throughput += np.bincount(patterns.kind, patterns.throughput, kinds)
    if tally.histograms is not None:
        _add_to_histograms(tally.histograms, system, patterns)


def _add_to_histograms(histograms: Histograms, system: System, patterns: Patterns) -> None:
    place = patterns.e_o_j * (records.ENERGY_BINS_PER_SCALE / system.energy_scale_j)
    bins = np.minimum(place + records.BIN_SLACK, records.ENERGY_BINS - 1).astype(np.int64)
    histograms.energy += np.bincount(bins, minlength=records.ENERGY_BINS)
    histograms.energy_sum_j += float(patterns.e_o_j.sum())
    for row, counts in zip(histograms.counts, patterns.counts, strict=True):
        row += np.bincount(np.minimum(counts, records.COUNT_BINS - 1), minlength=len(row))
    histograms.count_sums += patterns.counts.sum(axis=1)
