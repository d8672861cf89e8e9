"""Laws in table form, for a chain that asks for the same few means at very many points."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..model.arrays import Floats
from .gains import GainLaw, Spread
from .quadrature import subdivide, tail_sums
from .setting import Setting

# Values this close, relative to their scale, count as one.
SAME = 1e-12
# The panels are so narrow that this many points give their chances in full.
_ORDER = 3


class Tabulated:
    """A variable that is uniform between neighbouring values. The chances need not add up to 1."""

    def __init__(self, values: Floats, chances: Floats) -> None:
        self.knots = np.unique(values)
        self.above = np.zeros_like(self.knots)
        # A measured harvester can fall as well as rise, so take each monotonic stretch in turn.
        turns = np.flatnonzero(np.diff(np.diff(values) >= 0.0)) + 1
        for first, last in pairwise([0, *turns.tolist(), len(chances)]):
            way = 1 if values[last] >= values[first] else -1
            stretch, tails = values[first : last + 1][::way], tail_sums(chances[first:last][::way])
            self.above += np.interp(self.knots, stretch, tails)
        self.total = float(self.above[0])
        widths = np.diff(self.knots)
        self._density = np.append(0.0, -np.diff(self.above) / widths)
        self._excess = tail_sums(widths * (self.above[:-1] + self.above[1:]) / 2.0)

    def tails(self, points: Floats) -> tuple[Floats, Floats]:
        """The chance of lying above each point, and the mean excess over it."""
        points = np.minimum(points, self.knots[-1])
        following = np.searchsorted(self.knots, points)
        gaps, beyond = self.knots[following] - points, self.above[following]
        inside = self._density[following] * gaps
        return beyond + inside, self._excess[following] + gaps * (beyond + inside / 2.0)

    def mean_above(self, points: Floats, limits: Floats | None = None) -> Floats:
        """The chance of lying above y, averaged over y between neighbours in each row of points.

        With `limits`, one to a row, values past the limit are left out.
        """
        if limits is None:
            above, excess = self.tails(points)
        else:
            held, past = np.minimum(points, limits[:, None]), self.tails(limits)[0][:, None]
            above, excess = self.tails(held)
            above, excess = above - past, excess + past * held
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            means = -np.diff(excess) / np.diff(points)
        # The quotient cancels between close points, but there its two ends pin it down.
        ends = above[:, :-1], above[:, 1:]
        pinned: Floats = np.fmax(np.fmin(means, np.maximum(*ends)), np.minimum(*ends))
        return pinned


@dataclass(frozen=True)
class Steps:
    """The law of a block's net harvest: a part with a density, and atoms as (step, chance)."""

    spread: Tabulated
    atoms: list[tuple[float, float]]


def _chances(law: Spread, edges: Floats) -> Floats:
    chances: Floats = law.weigh(edges[:-1], edges[1:], _ORDER)[1].sum(axis=1)
    return chances


def _parts(chances: Floats, axes: list[Floats], count: int) -> Floats:
    """Into how many parts to cut each panel, for the least squared width along each axis."""
    needs = [chances, *(np.cbrt(chances * np.diff(axis) ** 2) for axis in axes)]
    shares = np.mean([need / max(need.sum(), 1e-300) for need in needs], axis=0)
    parts: Floats = np.maximum(np.ceil(count * shares), 1.0)
    return parts


def first_hop(
    setting: Setting, low: float, high: float, count: int, fineness: int
) -> tuple[Floats, Floats]:
    """Edges of some `count` × `fineness` panels of h in [low, high], and the panels' chances."""
    law = setting.h
    assert isinstance(law, Spread)
    # A jump in the harvest gets a sliver of a panel to itself.
    slivers = np.outer(setting.kinks, [1.0 - SAME, 1.0 + SAME]).ravel()
    edges = law.edges(np.append(setting.cuts, slivers), low, high)
    if len(edges) < 2:
        return np.array([low, low]), np.zeros(1)
    axes = [edges, setting.harvest_w(edges), np.log(np.maximum(edges - low, SAME))]
    edges = subdivide(edges, fineness * _parts(_chances(law, edges), axes, count))
    return edges, _chances(law, edges)


def negative_reciprocal(law: GainLaw, count: int, fineness: int) -> Tabulated:
    """The law of −1 / gain, which lies above −u when the gain exceeds 1 / u."""
    if not isinstance(law, Spread):
        return Tabulated(np.array([-1.0, SAME - 1.0]), np.ones(1))
    edges = law.edges(np.empty(0))[1:]
    edges = subdivide(edges, fineness * _parts(_chances(law, edges), [np.log(edges)], count))
    return Tabulated(-1.0 / edges, _chances(law, edges))
