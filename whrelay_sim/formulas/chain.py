"""The long-run throughput of a walk, from a Markov chain on a grid of stored energies.

A block that ends between two levels is shared between them in the proportion that keeps its
energy. The chain also gives the worth of each level: the extra throughput to come, summed over all
later blocks. Interpolated between the levels, that worth no longer satisfies the chain's equation
exactly. The mean residual is the estimate of the error.

Without fading every block harvests the same, so the battery runs in a cycle, which is followed
exactly.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..model import laws
from ..model.arrays import Floats
from . import balance, baseline
from .setting import Setting
from .walks import SLIVER, Walk, walk_of

# Refinement stops at this error relative to the throughput, or when its work is spent.
TOLERANCE = 5e-5
# In matrix entries, summed over the rounds.
WORK = 200_000
_ROUNDS = 30
# The golden section: a probe there is never in step with a pattern of halved cells.
_OFF_CENTRE = (3.0 - math.sqrt(5.0)) / 2.0
# The final tables are this many times finer than those that guide the refinement.
_FINER = 3
# What no grid reveals: a battery cut down to size, starts at a block's very end, and rounding.
_RELATIVE_FLOOR = 1e-6
_ABSOLUTE_FLOOR = 1e-9
_MOST_CHARGES = 20_000


class Estimate(NamedTuple):
    """A throughput and its absolute error."""

    value: float
    error: float = 0.0


def solve(setting: Setting, tolerance: float = TOLERANCE, work: int = WORK) -> Estimate:
    """The throughput before lost bits. The error is infinite if the chain has no one long run."""
    try:
        grid, rough = _refine(walk_of(setting, 1), tolerance, work)
        walk = walk_of(setting, _FINER)
        value = float(_occupancy(_equations(walk, grid)) @ walk.rewards(grid))
    except np.linalg.LinAlgError:
        return Estimate(0.0, math.inf)
    # A table's error goes as its panels' width squared, so what is left is 1/8 of the change.
    error = rough.error + abs(value - rough.value) / 2.0
    return Estimate(max(value, 0.0), error + _RELATIVE_FLOOR * abs(value) + _ABSOLUTE_FLOOR)


def _refine(walk: Walk, tolerance: float, work: int) -> tuple[Floats, Estimate]:
    """Halve the cells that add most to the error, again and again."""
    grid = first = _first_grid(walk)
    for rounds_left in reversed(range(_ROUNDS)):
        equations = _equations(walk, grid)
        solution = np.asarray(np.linalg.solve(equations, walk.rewards(grid)), dtype=np.float64)
        value = float(solution[-1])
        errors = _misses(walk, grid, solution) * _weights(_occupancy(equations), grid, first)
        error, middles = float(errors.sum()), (grid[:-1] + grid[1:]) / 2.0
        finer = np.union1d(grid, middles[errors > errors.mean() / 2.0])
        work -= len(grid) ** 2
        converged = error <= tolerance * value + _ABSOLUTE_FLOOR
        if converged or work < len(finer) ** 2 or not rounds_left:
            break
        grid = finer
    return grid, Estimate(value, error)


def _first_grid(walk: Walk) -> Floats:
    """Cells that start at a fraction of a step and widen away from empty, threshold and full."""
    top = walk.top
    least = max(min(walk.stride, top, 1.0) / 8.0, 1e-10 * min(top, 1.0))
    gaps = 2.0 ** np.arange(math.floor(math.log2(least)), math.log2(top))
    around = [gaps, 1.0 - gaps, 1.0 + gaps[gaps < 1.0], top - gaps, np.linspace(0.0, top, 9)]
    return np.unique(np.clip(np.concatenate([*around, walk.landmarks()]), 0.0, top))


def _equations(walk: Walk, levels: Floats, grid: Floats | None = None) -> Floats:
    """A row for each level, in these unknowns: each cell's rise in worth, then the throughput."""
    flows = walk.flows(levels, levels if grid is None else grid)
    return np.column_stack([-flows, np.ones(len(levels))])


def _occupancy(equations: Floats) -> Floats:
    """The long-run chance of each level: they add up to 1, and no cell fills or empties."""
    totals = np.append(np.zeros(len(equations) - 1), 1.0)
    return np.asarray(np.linalg.solve(equations.T, totals), dtype=np.float64)


def _misses(walk: Walk, grid: Floats, solution: Floats) -> Floats:
    """By how much the solution misses its equation, on average over each cell."""
    starts, ends, widths = grid[:-1], grid[1:], np.diff(grid)
    # In a cell wider than a step, the miss hides within a step of either end. So probe there too.
    low, high = np.minimum(walk.falls(starts), widths / 3.0), np.minimum(walk.stride, widths / 3.0)
    probes = [
        (starts + _OFF_CENTRE * low, low),
        (starts + widths / 2.0, widths - low - high),
        (ends - _OFF_CENTRE * high, high),
    ]
    misses = np.zeros_like(widths)
    for levels, spans in probes:
        miss = walk.rewards(levels) - _equations(walk, levels, grid) @ solution
        misses += np.abs(miss) * spans / widths
    misses[widths <= 2.0 * SLIVER * np.maximum(ends, min(walk.top, 1.0))] = 0.0
    return misses


def _weights(chances: Floats, grid: Floats, first: Floats) -> Floats:
    """A generous chance of lying in each cell: they add up to 4.

    A cell takes the chances of both its ends. A steady harvest can carry the chain past cells that
    the battery visits, so each takes a share of its cell in the first grid as well.
    """
    own = np.abs(chances[:-1]) + np.abs(chances[1:])
    parents = np.searchsorted(first, grid[:-1], side="right") - 1
    weights: Floats = own + (np.bincount(parents, own) / np.diff(first))[parents] * np.diff(grid)
    return weights


def discrete_cycle(setting: Setting) -> Estimate:
    """Follow a full battery until it is full again. Any other start joins that cycle, or ties."""
    step_w, need_w, capacity_w = _step_w(setting), setting.need_w, setting.capacity_w
    delivered = balance.cost_and_yield(setting, *setting.window)[1]
    unspilled = delivered * step_w / (step_w + need_w)
    if capacity_w >= need_w + step_w:
        return Estimate(unspilled)
    enough_w = need_w * (1.0 - laws.ROUNDING)
    stored_w, sending, charging = capacity_w, 0, 0
    for _ in range(_MOST_CHARGES):
        sends = max(int((stored_w - enough_w) / need_w), 0) + 1
        stored_w = max(stored_w - sends * need_w, 0.0)
        charges = math.ceil((enough_w - stored_w) / step_w)
        stored_w += charges * step_w
        sending, charging = sending + sends, charging + charges
        if laws.holds(stored_w, capacity_w):
            return Estimate(delivered * sending / (sending + charging))
    # A longer cycle still spills less than one block's harvest.
    return Estimate(unspilled, unspilled / charging)


def fixed_cycle(setting: Setting, alpha: float) -> Estimate:
    """Whole blocks of EH from empty, then the one block that can start."""
    step_w = _step_w(setting)
    waits = max(math.floor(baseline.start_level_w(setting, alpha) / step_w - alpha) + 1, 0)
    stored_w = min(waits * step_w, setting.capacity_w)
    return Estimate(baseline.block(setting, alpha, stored_w).throughput / (waits + 1))


def _step_w(setting: Setting) -> float:
    return float(setting.net_w(np.ones(1))[0])
