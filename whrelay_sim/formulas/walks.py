"""What one block does to the stored energy, and what it delivers, under each kind of protocol.

A level is a stored energy in units of the threshold at which the protocol acts, so that the
threshold is exactly 1 and a block of IT steps down by exactly 1.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from ..model import laws
from ..model.arrays import Floats
from ..model.protocols import AfFixed, Continuous
from . import balance, baseline, tabulated
from .quadrature import tail_sums
from .setting import Setting
from .supply import HOPS
from .tabulated import SAME, Steps, Tabulated

# A jump in the worth of energy lies between two levels this far apart.
SLIVER = 2.0**-40
# A battery of more steps than this is cut down to it, which costs under 1e-6 of the throughput.
_MOST_STEPS = 2.0**22
_STEP_PANELS = 1500
_REWARD_PANELS = 400
# The first grid follows runs of IT, and of equal harvests, this far. Refinement does the rest.
_SENDS: Floats = np.arange(1.0, 17.0)
_REPEATS: Floats = np.arange(1.0, 129.0)
# The baseline does not start on a tie. This keeps rounding from breaking one.
_TIE = 1e-10


def _below(levels: Floats, grid: Floats) -> Floats:
    """The share of each of the grid's cells that lies below each level."""
    widths = np.diff(grid)
    shares: Floats = np.clip(levels[:, None] - grid[:-1], 0.0, widths) / widths
    return shares


def _on_lattice(step: float) -> float:
    """A step rounded so that sums of it are exact, and so fall on the right side of a jump."""
    return round(step * 2.0**48) / 2.0**48 if 1e-5 < abs(step) < 1e5 else step


def _run(start: float, step: float, chance: float) -> Floats:
    """The levels along a run of equal steps, for as long as the run is likely to last."""
    return np.append(start, start + step * _REPEATS[chance**_REPEATS > 1e-3])


class Walk(ABC):
    """The stored energy from block to block. `fineness` multiplies the panels of its tables."""

    def __init__(self, setting: Setting, fineness: int, unit_w: float) -> None:
        self.setting, self.fineness, self.unit_w = setting, fineness, unit_w
        rises_w, chances = setting.rises
        rises = rises_w / unit_w
        # The rise in the blocks that bring most of the energy, however rare they are.
        self.stride = float(np.average(rises, weights=chances * (rises / rises.max())))
        self.top = min(setting.capacity_w / unit_w, _MOST_STEPS * max(self.stride, 1.0))

    @abstractmethod
    def flows(self, levels: Floats, grid: Floats) -> Floats:
        """For a block that begins at each level, the mean share of each cell that it fills.

        Emptying a cell counts as negative.
        """

    @abstractmethod
    def rewards(self, levels: Floats) -> Floats:
        """The mean throughput of a block that begins at each level."""

    @abstractmethod
    def landmarks(self) -> Floats:
        """Levels at which the worth of energy is known to bend or jump."""

    def falls(self, levels: Floats) -> Floats:
        """The size of a typical step down from each level."""
        leak = self.setting.relay.leakage_w / self.unit_w
        return np.where(levels >= 1.0, 1.0, leak or 1.0)

    def _panels(self, low: float, high: float, count: int = _STEP_PANELS) -> tuple[Floats, Floats]:
        return tabulated.first_hop(self.setting, low, high, count, self.fineness)

    def _steps(self, low: float = 0.0, high: float = math.inf) -> Steps:
        """The net harvest of the blocks with h in [low, high], in levels."""
        setting, (edges, chances) = self.setting, self._panels(low, high)
        harvests_w, leakage_w = setting.harvest_w(edges), setting.relay.leakage_w
        values = (harvests_w - leakage_w) / self.unit_w
        flat = values[:-1] == values[1:]
        plateau_w = float(harvests_w[-1])
        atoms = []
        # A harvester is flat where it gives nothing, and where it has saturated.
        for level_w, slack_w in (0.0, SAME * setting.income_w), (plateau_w, SAME * plateau_w):
            near = np.abs(harvests_w - level_w) <= slack_w
            on_level = near[:-1] & near[1:]
            if chance := float(chances @ on_level):
                atoms.append((_on_lattice((level_w - leakage_w) / self.unit_w), chance))
            chances = np.where(on_level, 0.0, chances)
        return Steps(Tabulated(values, np.where(flat, 0.0, chances)), atoms)

    @staticmethod
    def _harvest(steps: Steps, levels: Floats, grid: Floats, most: Floats | None = None) -> Floats:
        """The flows of a block of EH. A step beyond `most` empties the battery instead."""
        before = _below(levels, grid)
        flows = steps.spread.mean_above(grid - levels[:, None], most) - steps.spread.total * before
        for step, chance in steps.atoms:
            landings = levels + step if most is None else np.where(step > most, 0.0, levels + step)
            flows += chance * (_below(landings, grid) - before)
        return flows


class _PresetWalk(Walk):
    """A protocol that transmits at the preset power. Its threshold is the need."""

    def __init__(self, setting: Setting, fineness: int) -> None:
        super().__init__(setting, fineness, setting.need_w * (1.0 - laws.ROUNDING))
        low, high = setting.window
        self._allowed = float(setting.rule(low, high)[1].sum())
        self._barred = [
            self._steps(*ends) for ends in [(0.0, low), (high, math.inf)] if ends[0] < ends[1]
        ]

    def _when_ready(self, levels: Floats, grid: Floats) -> Floats:
        """The flows with IT whenever h allows it."""
        flows = self._allowed * (_below(levels - 1.0, grid) - _below(levels, grid))
        for steps in self._barred:
            flows += self._harvest(steps, levels, grid)
        return flows

    def landmarks(self) -> Floats:
        return np.append(_SENDS, self.top - _SENDS)


class DiscreteWalk(_PresetWalk):
    """Discrete and opportunistic protocols: below the need, every block is EH."""

    def __init__(self, setting: Setting, fineness: int) -> None:
        super().__init__(setting, fineness)
        self._any = self._steps()
        self._delivered = balance.cost_and_yield(setting, *setting.window)[1]

    def flows(self, levels: Floats, grid: Floats) -> Floats:
        flows, short = np.empty((len(levels), len(grid) - 1)), levels < 1.0
        flows[short] = self._harvest(self._any, levels[short], grid)
        flows[~short] = self._when_ready(levels[~short], grid)
        return flows

    def rewards(self, levels: Floats) -> Floats:
        return np.where(levels >= 1.0, self._delivered, 0.0)

    def landmarks(self) -> Floats:
        levels = [super().landmarks(), _SENDS - SLIVER]
        for step, chance in self._any.atoms:
            # Equal steps repeat the jump at the need, and the level left by IT from full.
            jumps = _run(1.0, -step, chance)
            levels += [jumps, jumps - SLIVER, _run(self.top % 1.0, step, chance)]
        return np.concatenate(levels)


class ContinuousWalk(_PresetWalk):
    """Protocol 3: a block out of outage takes the need or, failing that, all there is."""

    def __init__(self, setting: Setting, fineness: int) -> None:
        super().__init__(setting, fineness)
        edges, chances = self._panels(*setting.window)
        gains = (edges[:-1] + edges[1:]) / 2.0
        steps = setting.net_w(gains) / self.unit_w
        order = np.argsort(steps)
        self._sorted, yields = steps[order], (chances * setting.success(gains))[order] / HOPS
        # With a step x, the share of IT is (x + level) / (x + 1): sum its two terms beforehand.
        per_level = yields / np.maximum(self._sorted + 1.0, laws.ROUNDING)
        self._sums = [tail_sums(terms) for terms in (yields, per_level * self._sorted, per_level)]

    def flows(self, levels: Floats, grid: Floats) -> Floats:
        return self._when_ready(levels, grid)

    def rewards(self, levels: Floats) -> Floats:
        yields, fixed, per_level = self._sums
        levels, most = np.minimum(levels, 1.0), min(self.top, 1.0)
        filling = (most - levels) / (1.0 - most) if most < 1.0 else np.full_like(levels, math.inf)
        starts = np.searchsorted(self._sorted, -levels)
        fills = np.searchsorted(self._sorted, filling)
        partial = fixed[starts] - fixed[fills] + levels * (per_level[starts] - per_level[fills])
        rewards: Floats = partial + most * yields[fills]
        return rewards


class FixedWalk(Walk):
    """The baseline: a block too poor to start IT is all EH, and leaves its energy to the next."""

    def __init__(self, setting: Setting, fineness: int, alpha: float) -> None:
        super().__init__(setting, fineness, baseline.start_level_w(setting, alpha) * (1.0 + _TIE))
        self._alpha = alpha
        # An empty battery that just fails to start ends the block with the most.
        self.top = min(self.top, 1.0 / alpha)
        self._any = self._steps()
        self._gains, self._chances = self._panels(setting.a, math.inf, _REWARD_PANELS)
        self._second_hop = tabulated.negative_reciprocal(setting.g, _STEP_PANELS, fineness)
        self._known: dict[float, float] = {}

    def flows(self, levels: Floats, grid: Floats) -> Floats:
        return self._harvest(self._any, levels, grid, (1.0 - levels) / self._alpha)

    def rewards(self, levels: Floats) -> Floats:
        # Each is a mean over h and g, and refinement asks for most levels several times.
        new = np.setdiff1d(levels, list(self._known))
        self._known.update(zip(new.tolist(), self._rewards(new).tolist(), strict=True))
        return np.array([self._known[level] for level in levels.tolist()])

    def landmarks(self) -> Floats:
        levels = [np.ones(1)]
        for step, chance in self._any.atoms:
            jumps = _run(_on_lattice(1.0 - self._alpha * step), -step, chance)
            levels += [jumps - SLIVER / 2.0, jumps + SLIVER / 2.0, _run(0.0, step, chance)]
        return np.concatenate(levels)

    def _rewards(self, levels: Floats) -> Floats:
        setting, alpha = self.setting, self._alpha
        power_w = baseline.power_w(setting, alpha, levels[:, None] * self.unit_w, self._gains)
        # Success can rise very steeply with h, but 1 / (the least g) is nearly linear in a panel.
        reach = power_w / setting.least_g(self._gains, setting.b_w)
        return (1.0 - alpha) / HOPS * (self._second_hop.mean_above(-reach) @ self._chances)


def walk_of(setting: Setting, fineness: int) -> Walk:
    """The walk under the setting's protocol."""
    if isinstance(setting.protocol, AfFixed):
        return FixedWalk(setting, fineness, setting.protocol.eh_fraction)
    if isinstance(setting.protocol, Continuous):
        return ContinuousWalk(setting, fineness)
    return DiscreteWalk(setting, fineness)
