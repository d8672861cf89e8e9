"""Gauss-Legendre panels, and the places to cut them.

An adaptive routine would call back into Python for each point. The integrands' kinks and scales
are known, so panels cut at them give full precision in one array operation.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from ..model.arrays import Floats

ORDER = 16
# Distances from a singular point at which to cut. Each panel is then smooth on its own scale.
GRADED: Floats = 3.0 ** np.arange(-50.0, 3.0)
_HALVINGS = 50


@cache
def _unit_rule(order: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1.0) / 2.0, weights / 2.0


def panels(starts: Floats, ends: Floats, order: int = ORDER) -> tuple[Floats, Floats]:
    """Nodes and weights, a row for each panel."""
    nodes, weights = _unit_rule(order)
    widths = (ends - starts)[:, None]
    return starts[:, None] + widths * nodes, widths * weights


def subdivide(edges: Floats, parts: Floats) -> Floats:
    """The edges with each panel cut into equal parts, as many as `parts` rounded up."""
    places = np.concatenate([[0.0], np.cumsum(np.maximum(np.ceil(parts), 1.0))])
    return np.unique(np.interp(np.arange(places[-1] + 1.0), places, edges))


def tail_sums(terms: Floats) -> Floats:
    """The sum from each term onwards, then 0. Summing from the far end keeps small tails exact."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)


def crossings(curve: Callable[[Floats], Floats], grid: Floats, levels: Floats) -> Floats:
    """Where a curve passes any of `levels` between neighbours in `grid`. It may jump."""
    above = curve(grid) >= levels[:, None]
    level, cell = np.nonzero(above[:, 1:] != above[:, :-1])
    starts, ends, starts_above = grid[cell], grid[cell + 1], above[level, cell]
    for _ in range(_HALVINGS if len(cell) else 0):
        middles = (starts + ends) / 2.0
        later = (curve(middles) >= levels[level]) == starts_above
        starts, ends = np.where(later, middles, starts), np.where(later, ends, middles)
    return ends
