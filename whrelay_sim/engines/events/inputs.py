"""A run's random inputs, drawn many blocks at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...errors import RunError
from ...model.arrays import Flags, Floats
from ...model.nodes import SOURCE
from ...model.records import Run
from ...model.streams import Draws
from ...model.system import System

# Fixed, so that a plug-in fading model gets the same calls whatever else the scenario holds.
DRAW_BLOCKS = 2048
# Bounds the records that a large network keeps before it hands them on.
CHUNK_GAINS = 65_536


@dataclass(frozen=True)
class Inputs:
    """The inputs of consecutive blocks, a column a block."""

    first: int
    gains: Floats
    # For each relay, the power that it harvests from the source.
    harvests_w: Floats
    # For the source and the destination.
    losses: Flags
    chances: Floats


def chunks(run: Run) -> Iterator[Inputs]:
    """The inputs of the whole run. No chunk holds both warm-up and measured blocks."""
    system = run.system
    draws = Draws(system, run.seed, run.replication)
    longest = max(1, CHUNK_GAINS // len(system.links))
    for first in range(-run.warmup_blocks, run.blocks, DRAW_BLOCKS):
        gains = _checked_gains(draws.gains(DRAW_BLOCKS))
        harvests_w = _harvests_w(system, gains)
        losses = np.array(draws.lost_bits(DRAW_BLOCKS))
        chances = draws.chances(DRAW_BLOCKS)
        stop = min(first + DRAW_BLOCKS, run.blocks)
        edges = {*range(first, stop, longest), stop} | ({0} if first < 0 < stop else set())
        for begin, end in pairwise(sorted(edges)):
            part = slice(begin - first, end - first)
            yield Inputs(begin, gains[:, part], harvests_w[:, part], losses[:, part], chances[part])


def _checked_gains(drawn: list[Floats]) -> Floats:
    for gains in drawn:
        if np.shape(gains) != (DRAW_BLOCKS,):
            raise RunError(f"draw was asked for {DRAW_BLOCKS} gains, and gave {np.shape(gains)}")
    table = np.array(drawn, dtype=np.float64)
    if (bad := table[~(np.isfinite(table) & (table >= 0.0))]).size:
        raise RunError(f"draw gave the gain {bad[0]}; a power gain is finite and not negative")
    return table


def _harvests_w(system: System, gains: Floats) -> Floats:
    harvests_w = np.zeros((len(system.relays), DRAW_BLOCKS))
    for relay, row in zip(system.relays, harvests_w, strict=True):
        if (link := system.link_index.get((SOURCE, relay.name))) is not None:
            inputs_w = system.source_power_w * system.links[link].path_gain * gains[link]
            row[:] = relay.harvester.outputs_w(inputs_w)
            for at in np.argmin(row), np.argmax(row - inputs_w):
                check_harvest(float(inputs_w[at]), float(row[at]))
    return harvests_w


def check_harvest(input_w: float, output_w: float) -> None:
    """Stop a harvester that makes or destroys more than rounding can."""
    if not 0.0 <= output_w <= input_w * (1.0 + 1e-12):
        raise RunError(f"a harvester gave {output_w:.4g} W for an input of {input_w:.4g} W")
