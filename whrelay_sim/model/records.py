"""What a run is asked for, and what it gives back. Both engines speak these records."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Floats, Ints
from .fading import Replay, unshadowed
from .flow_meter import FlowTally
from .meters import MeterKind
from .outcomes import Outcome
from .system import System

BATCHES = 32
# Histograms of counts have bins 0, 1, 2, ...; the last bin of every histogram holds the rest.
COUNT_BINS = 256
ENERGY_BINS = 41
ENERGY_BINS_PER_SCALE = 4
# Keeps an energy that lies on a bin's edge in the same bin whatever its last digit.
BIN_SLACK = 1e-9

LEDGER = ("harvested_j", "spent_j", "leaked_j", "spilled_j", "stored_j")
# A pattern's kind is 2 × (it has whole EH blocks) + (its last block begins with EH).
PATTERN_KINDS = ("IT", "EH-IT", "EH+IT", "EH+EH-IT")
PATTERN_COUNTS = ("length", "x", "y", "n")
# By a plug-in's name, or a program's node: its attributes that hold data, as the run left them.
States = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Run:
    """One replication of one point. Warm-up blocks come first and count only in the energies."""

    system: System
    blocks: int
    seed: int = 1
    replication: int = 0
    warmup_blocks: int = 0
    histograms: bool = True

    @property
    def replayed_rows(self) -> int | None:
        """The length of the shortest recording that the run replays, if any."""
        fadings: list[object] = [unshadowed(link.fading) for link in self.system.links]
        fadings += [node.ambient_replay for node in self.system.batteries]
        return min((len(each.gains) for each in fadings if isinstance(each, Replay)), default=None)

    @cached_property
    def batch_edges(self) -> Ints:
        """Where the batches of the confidence interval begin and end, in measured blocks.

        They stop after one pass of a recording, because its repeats are no new evidence.
        """
        evidence = min(self.blocks, self.replayed_rows or self.blocks)
        batches = min(BATCHES, evidence)
        return np.arange(batches + 1, dtype=np.int64) * evidence // batches


@dataclass
class Histograms:
    """Distributions over a run's finished patterns.

    The first pattern begins at the first measured block. Of a pattern's EH blocks, a discrete
    protocol counts those that began short of the need as X and the others as Y, and a continuous
    one counts those in relay outage as n. All three are 0 unless `System.has_paper_patterns`.
    """

    # E_o in bins of System.energy_scale_j / ENERGY_BINS_PER_SCALE, and its sum.
    energy: Ints
    energy_sum_j: float
    # A row of COUNT_BINS for each of PATTERN_COUNTS, and the sum of each.
    counts: Ints
    count_sums: Ints


@dataclass
class Tally:
    """The sums of one run. A throughput here is a sum over blocks, not yet a mean."""

    batch_throughput: Floats
    batch_delivered: Ints
    # Throughput × log2(1 + SNR), by batch and over all blocks. Summed only if the system
    # `has_many_rates`: otherwise the spectral efficiency follows from the throughput.
    batch_efficiency: Floats
    efficiency: float
    # Blocks by Outcome.
    outcomes: Ints
    # By route: blocks with IT, blocks delivered, and throughput.
    route_blocks: Ints
    route_delivered: Ints
    route_throughput: Floats
    packets_sent: int
    packets_delivered: int
    # A row for each of System.batteries, a column for each of LEDGER.
    ledger: Floats
    # For each of them, how many blocks passed, warm-up included, before it first began one without
    # the energy for a whole block of IT on its shortest route. -1 if it never did.
    blocks_until_short: Ints
    # What each of System.mains radiated, warm-up included.
    radiated_j: Floats
    # By PATTERN_KINDS: finished patterns, the blocks in them, and their throughput.
    kind_patterns: Ints
    kind_blocks: Ints
    kind_throughput: Floats
    histograms: Histograms | None
    # One for each flow, if the system follows its packets.
    flows: tuple[FlowTally, ...] = ()
    # Blocks in which no source held a packet. None where that cannot happen.
    batch_no_data: Ints | None = None
    # For each battery, the time from the run's start, warm-up included, until its node first
    # waited for energy or browned out. Infinite if it never did, and None where no one watched.
    short_after_s: Floats | None = None
    # What the user should know of how it was played.
    warnings: tuple[str, ...] = ()
    # What a scheme delivered, which went over no route.
    unrouted_throughput: float = 0.0
    # For each meter, a row for each of METER_SUMS and a column for each batch. A last column has
    # the blocks that are in no batch.
    meters: dict[MeterKind, Floats] = field(default_factory=dict)
    states: States = field(default_factory=dict)

    @classmethod
    def empty(cls, run: Run) -> Tally:
        """The tally of a run that has not begun."""

        def counters(*shape: int) -> Ints:
            return np.zeros(shape, dtype=np.int64)

        routes, kinds, counts = len(run.system.routes), len(PATTERN_KINDS), len(PATTERN_COUNTS)
        batches, batteries = len(run.batch_edges) - 1, len(run.system.batteries)
        histograms = Histograms(
            counters(ENERGY_BINS), 0.0, counters(counts, COUNT_BINS), counters(counts)
        )
        return cls(
            batch_throughput=np.zeros(batches),
            batch_delivered=counters(batches),
            batch_efficiency=np.zeros(batches),
            efficiency=0.0,
            outcomes=counters(len(Outcome)),
            route_blocks=counters(routes),
            route_delivered=counters(routes),
            route_throughput=np.zeros(routes),
            packets_sent=0,
            packets_delivered=0,
            ledger=np.zeros((batteries, len(LEDGER))),
            blocks_until_short=np.full(batteries, -1),
            radiated_j=np.zeros(len(run.system.mains)),
            kind_patterns=counters(kinds),
            kind_blocks=counters(kinds),
            kind_throughput=np.zeros(kinds),
            histograms=histograms if run.histograms else None,
            batch_no_data=counters(batches) if run.system.has_arrivals else None,
        )
