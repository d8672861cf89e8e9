"""A run's random inputs, drawn many blocks at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.blame import next_gains
from ...model.records import Run
from ...model.streams import Draws
from ...model.system import System

DRAW_BLOCKS = 2048
# Bounds the records that a large network keeps before it hands them on.
CHUNK_GAINS = 16_384


@dataclass(frozen=True)
class Inputs:
    """The inputs of consecutive blocks, a column a block."""

    first: int
    gains: Floats
    # For the source and the destination.
    losses: Flags
    # For each battery, and in a last row for the selection rule.
    chances: Floats
    # For each battery.
    ambient_w: Floats

    def __len__(self) -> int:
        return int(self.gains.shape[1])

    def part(self, begin: int, end: int) -> Inputs:
        """Those of the blocks from `begin` up to `end`."""
        columns = np.s_[:, begin - self.first : end - self.first]
        tables = self.gains, self.losses, self.chances, self.ambient_w
        return Inputs(begin, *(each[columns] for each in tables))  # type: ignore[arg-type]


def _packets_a_block(system: System) -> float:
    """About how many packets are followed in a block."""
    intervals_s = (flow.traffic.interval_s or system.packet_s for flow in system.flows)
    return sum(system.block_s / each for each in intervals_s) if system.follows_packets else 0.0


def chunks(run: Run) -> Iterator[Inputs]:
    """The inputs of the whole run. No chunk holds both warm-up and measured blocks."""
    system = run.system
    draws = Draws(system, run.seed, run.replication)
    longest = max(1, int(CHUNK_GAINS / max(len(system.links) + _packets_a_block(system), 1)))
    for first in range(-run.warmup_blocks, run.blocks, DRAW_BLOCKS):
        stop = min(first + DRAW_BLOCKS, run.blocks)
        count = stop - first
        losses = np.zeros((2, count), dtype=np.bool_)
        if system.control_loss:
            losses = np.array([rng.random(count) < system.control_loss for rng in draws.control])
        ambient_w = np.outer([node.ambient_w for node in system.batteries], np.ones(count))
        for at, recording in draws.ambient.items():
            ambient_w[at] = recording.take(count)
        drawn = Inputs(
            first,
            np.array([next_gains(run, link, count) for link in draws.links]).reshape(-1, count),
            losses,
            np.array([rng.random(count) for rng in (*draws.relays, draws.selection)]),
            ambient_w,
        )
        edges = {*range(first, stop, longest), stop} | ({0} if first < 0 < stop else set())
        for begin, end in pairwise(sorted(edges)):
            yield drawn.part(begin, end)
