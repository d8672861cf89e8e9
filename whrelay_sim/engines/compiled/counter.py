"""Sums a run's blocks one at a time, as `model.tallying` sums whole arrays of them."""

from __future__ import annotations

import math

import numpy as np

from ...model import laws, records
from ...model.candidates import Candidate
from ...model.meters import METER_SUMS, Meters
from ...model.outcomes import Outcome
from ...model.records import BIN_SLACK, COUNT_BINS, ENERGY_BINS, PATTERN_KINDS, Run, Tally
from ...model.storage import Storage
from ...model.tallying import pattern_counts
from .inputs import WARM_UP
from .slots import Hardware, Slots

# A store this many times a chunk's flows is too large to take them block by block: it would round
# the same debit the same way each time.
LARGE_STORE = 16.0


def two_sum(old: float, part: float) -> tuple[float, float]:
    """A sum, and exactly what it rounded away (Knuth's method)."""
    new = old + part
    taken = new - old
    return new, (old - (new - taken)) + (part - taken)


class Total:
    """A sum over any number of chunks, which loses nothing to rounding from one to the next."""

    def __init__(self) -> None:
        self.chunk = self.rounded = self.error = 0.0

    def add(self, part: float) -> None:
        self.chunk += part

    def end_chunk(self) -> float:
        """Take in the chunk's sum, and return it."""
        part, self.chunk = self.chunk, 0.0
        self.rounded, error = two_sum(self.rounded, part)
        self.error += error
        return part

    def __float__(self) -> float:
        return self.rounded + self.error


class Ledger:
    """One battery's flows over the whole run."""

    def __init__(self, run: Run, index: int, battery: Storage) -> None:
        system = run.system
        self.battery = battery
        self.flows_j = tuple(Total() for _ in records.LEDGER[:-1])
        self.before_j = self.e_o_j = battery.stored_j
        hops = system.fewest_hops.get(index)
        self.need_j = system.batteries[index].need_rate_w(hops) * system.block_s if hops else 0.0
        self.was_short, self.blocks_until_short = False, 0

    def begin_block(self) -> None:
        if not self.was_short:
            self.was_short = not laws.holds(self.battery.stored_j, self.need_j)
            self.blocks_until_short += not self.was_short

    def end_chunk(self) -> None:
        battery = self.battery
        flows_j = battery.take_flows()
        for at in range(len(flows_j)):
            self.flows_j[at].add(flows_j[at])
            self.flows_j[at].end_chunk()
        in_j, out_j = flows_j[0], flows_j[1] + flows_j[2]
        if self.before_j > LARGE_STORE * (in_j + out_j) and flows_j[3] == 0.0:
            battery.stored_j = min(self.before_j + (in_j - out_j), battery.capacity_j)
        self.before_j = battery.stored_j


class Radiation:
    """What one node with mains power has sent over the whole run."""

    def __init__(self, node: Hardware) -> None:
        self.node, self.energy_j = node, Total()

    def end_chunk(self) -> None:
        self.energy_j.add(self.node.radiated_j)
        self.energy_j.end_chunk()
        self.node.radiated_j = 0.0


class Sums:
    """The blocks of one route, or the patterns of one kind."""

    def __init__(self) -> None:
        self.count = self.delivered = self.blocks = 0
        self.throughput = Total()


class Histogram:
    """One of PATTERN_COUNTS, over the patterns that have whole EH blocks."""

    def __init__(self) -> None:
        self.bins = np.zeros(COUNT_BINS, dtype=np.int64)
        self.sum = 0

    def add(self, count: int) -> None:
        self.bins[min(count, COUNT_BINS - 1)] += 1
        self.sum += count


class Counter:
    """Adds blocks to the current chunk's sums, and chunks to the run's."""

    def __init__(self, run: Run, slots: Slots) -> None:
        system, counted = run.system, pattern_counts(run.system)
        self.ledgers = tuple(Ledger(run, at, n.battery) for at, n in enumerate(slots.batteries))
        self.radiation = tuple(Radiation(slots.named[each.name]) for each in system.mains)
        self.measuring = False
        self.outcomes = np.zeros(len(Outcome), dtype=np.int64)
        # The last is for the blocks after a recording's first pass, which are in no batch.
        self.batches = np.zeros(len(run.batch_edges))
        self.batches_delivered = np.zeros(len(run.batch_edges), dtype=np.int64)
        self.batches_efficiency = np.zeros(len(run.batch_edges))
        self.delivered_before, self.efficiency = 0, Total()
        self.routes = tuple(Sums() for _ in system.routes)
        self.unrouted = Total()
        self.kinds = tuple(Sums() for _ in PATTERN_KINDS)
        self.packets_sent = self.packets_delivered = 0
        # The open pattern's EH blocks, and how many of them were in outage, or began short.
        self.waited = self.in_outage = self.short = 0

        self.histograms = run.histograms
        self.has_x, self.has_n = "x" in counted, "n" in counted
        self.counts = tuple(Histogram() for _ in records.PATTERN_COUNTS)
        self.energy_bins = np.zeros(ENERGY_BINS, dtype=np.int64)
        self.bins_per_j = records.ENERGY_BINS_PER_SCALE / system.energy_scale_j
        self.energy_j = Total()

    def follow(self, meters: Meters) -> None:
        """Sum these too, once every `setup` has run."""
        self.meter_kinds, self.meters = list(meters), tuple(meters.values())
        self.meter_sums = np.zeros((len(meters), len(METER_SUMS), len(self.batches)))

    def begin_chunk(self, batch: int) -> None:
        if batch != WARM_UP and not self.measuring:
            self.measuring = True
            for ledger in self.ledgers:
                ledger.e_o_j = ledger.battery.stored_j

    def add_eh_block(self, outcome: int) -> None:
        """Call this before the block's harvest is booked."""
        if self.measuring:
            self.outcomes[outcome] += 1
            self.waited += 1
            if self.has_n:
                self.in_outage += outcome == Outcome.RELAY_OUTAGE
            if self.has_x:
                lone = self.ledgers[0]
                self.short += not laws.holds(lone.battery.stored_j, lone.need_j)

    def add_it_block(self, outcome: int, route: Candidate, packets: int, throughput: float) -> None:
        """Call this once the block is booked. It ends a pattern."""
        if not self.measuring:
            return
        delivered = outcome == Outcome.DELIVERED
        self.outcomes[outcome] += 1
        self.packets_sent += packets
        self.packets_delivered += packets * delivered
        sums = self.routes[route.index]
        sums.count += 1
        sums.delivered += delivered
        sums.throughput.add(throughput)
        sums = self.kinds[2 * (self.waited > 0) + (route.start_s > 0.0)]
        sums.count += 1
        sums.blocks += self.waited + 1
        sums.throughput.add(throughput)
        if self.histograms:
            self._bin_pattern(route)
        self.waited = self.in_outage = self.short = 0

    def add_unrouted_block(self, outcome: int, packets: int, throughput: float) -> None:
        """A scheme's block, which is in no pattern."""
        if self.measuring:
            self.outcomes[outcome] += 1
            self.packets_sent += packets
            self.packets_delivered += packets
            self.unrouted.add(throughput)

    def add_efficiency(self, efficiency: float) -> None:
        if self.measuring:
            self.efficiency.add(efficiency)

    def _bin_pattern(self, route: Candidate) -> None:
        e_o_j = math.inf if len(route.members) else 0.0
        for member in route.members:
            e_o_j = min(e_o_j, self.ledgers[member.relay.index].e_o_j)
        for ledger in self.ledgers:
            ledger.e_o_j = ledger.battery.stored_j
        self.energy_bins[int(min(e_o_j * self.bins_per_j + BIN_SLACK, ENERGY_BINS - 1.0))] += 1
        self.energy_j.add(e_o_j)
        if self.waited:
            self.counts[0].add(self.waited + 1)
            if self.has_x:
                self.counts[1].add(self.short)
                self.counts[2].add(self.waited - self.short)
            if self.has_n:
                self.counts[3].add(self.in_outage)

    def end_chunk(self, batch: int) -> None:
        for ledger in self.ledgers:
            ledger.end_chunk()
        for radiation in self.radiation:
            radiation.end_chunk()
        for at in range(len(self.meters)):
            taken = self.meters[at].take()
            for row in range(len(taken)):
                self.meter_sums[at, row, batch] += taken[row] * self.measuring
        throughput = self.unrouted.end_chunk()
        for sums in self.routes:
            throughput += sums.throughput.end_chunk()
        self.batches[batch] += throughput
        delivered = self.outcomes[Outcome.DELIVERED]
        self.batches_delivered[batch] += delivered - self.delivered_before
        self.delivered_before = delivered
        self.batches_efficiency[batch] += self.efficiency.end_chunk()
        for sums in self.kinds:
            sums.throughput.end_chunk()
        self.energy_j.end_chunk()


def sums_of(counter: Counter) -> Tally:
    """What a counter has summed."""
    routes, kinds, ledgers = counter.routes, counter.kinds, counter.ledgers
    energies_j = [[*map(float, each.flows_j), each.battery.stored_j] for each in ledgers]
    return Tally(
        batch_throughput=counter.batches[:-1],
        batch_delivered=counter.batches_delivered[:-1],
        batch_efficiency=counter.batches_efficiency[:-1],
        efficiency=float(counter.efficiency),
        outcomes=counter.outcomes,
        route_blocks=np.array([each.count for each in routes], dtype=np.int64),
        route_delivered=np.array([each.delivered for each in routes], dtype=np.int64),
        route_throughput=np.array([float(each.throughput) for each in routes]),
        packets_sent=counter.packets_sent,
        packets_delivered=counter.packets_delivered,
        ledger=np.reshape(energies_j, (len(ledgers), len(records.LEDGER))),
        blocks_until_short=np.array(
            [each.blocks_until_short if each.was_short else -1 for each in ledgers], dtype=np.int64
        ),
        radiated_j=np.array([float(each.energy_j) for each in counter.radiation]),
        kind_patterns=np.array([each.count for each in kinds]),
        kind_blocks=np.array([each.blocks for each in kinds]),
        kind_throughput=np.array([float(each.throughput) for each in kinds]),
        histograms=_histograms(counter) if counter.histograms else None,
        unrouted_throughput=float(counter.unrouted),
        meters=dict(zip(counter.meter_kinds, counter.meter_sums, strict=True)),
    )


def _histograms(counter: Counter) -> records.Histograms:
    counts = np.array([each.bins for each in counter.counts])
    sums = np.array([each.sum for each in counter.counts])
    # The patterns that were not binned have a length of 1, and the other counts 0.
    others = counter.energy_bins.sum() - counts.sum(axis=1)
    counts[0, 1] += others[0]
    sums[0] += others[0]
    counts[1:, 0] += others[1:]
    return records.Histograms(counter.energy_bins, float(counter.energy_j), counts, sums)
