"""Finds the values with the best score: a grid, then ever smaller steps around the best."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..scenario.keys import Key, dotted
from ..scenario.sweeps.axes import Range, Values

Shares = tuple[float, ...]
# Grid points along each key, by the number of keys.
_GRID = {1: 17, 2: 9, 3: 5}
# The last step, as a share of the range. Noise hides anything finer from a simulation.
FORMULA_STEP, SIMULATION_STEP = 2.0**-17, 2.0**-9
_DIGITS = 7
_EDGE = 0.005
_MOST_SPLIT = 0.999
# A simplex's first size, as a share of the range, and the relative gain for which the best moves.
_SIMPLEX, _WORTH_MOVING = 0.1, 1e-4
_MOST_SIMPLEXES = 5


def evaluations(keys: int) -> int:
    """About how many values a search by simulation tries."""
    return int(_GRID[keys] ** keys + 5 * (3**keys - 1)) if keys else 0


def search(
    ranges: dict[Key, Range],
    last_step: float,
    what: str,
    exact: Callable[[Values], float] | None = None,
) -> Generator[list[Values], list[float], tuple[Values, list[str]]]:
    """Yields values to try, and takes their scores. Returns the best, and warnings.

    Scores are only compared, never subtracted, so it finds the same on a linear and a log scale.
    `exact` gives a score without noise, with which several keys are searched more closely.
    """

    def numbers(shares: Shares) -> tuple[Any, ...]:
        return tuple(s.at(x, _DIGITS) for s, x in zip(ranges.values(), shares, strict=True))

    step = 1.0 / (_GRID[len(ranges)] - 1)
    line = [at * step for at in range(_GRID[len(ranges)])]
    around = list(itertools.product(line, repeat=len(ranges)))
    scores: dict[tuple[Any, ...], float] = {}
    while True:
        if new := list(dict.fromkeys(n for each in around if (n := numbers(each)) not in scores)):
            tried = yield [dict(zip(ranges, each, strict=True)) for each in new]
            scores.update(zip(new, tried, strict=True))
        best = max(around, key=lambda shares: scores[numbers(shares)])
        # With several keys the ridge may lead out of the box, so follow it before looking closer.
        if best == around[0] or len(ranges) == 1:
            step /= 2.0
        if step < last_step:
            break
        moves = itertools.product((0.0, -step, step), repeat=len(ranges))
        around = [
            tuple(min(max(x + dx, 0.0), 1.0) for x, dx in zip(best, move, strict=True))
            for move in moves
        ]
    if exact is not None and len(ranges) > 1:
        best = _along_ridges(lambda at: exact(dict(zip(ranges, numbers(at), strict=True))), best)
    found = dict(zip(ranges, numbers(best), strict=True))
    if len(set(scores.values())) == 1:
        return found, [f"every {' and '.join(map(dotted, ranges))} tried gives the same {what}"]
    return found, [
        f"the best {dotted(key)}, {found[key]}, is at the edge of its range; widen the range"
        for key, share in zip(ranges, best, strict=True)
        if not _EDGE < share < 1.0 - _EDGE or found[key] in (ranges[key].at(0), ranges[key].at(1))
        if _can_widen(key, ranges[key], upwards=share > 0.5)
    ]


def _along_ridges(score: Callable[[Shares], float], best: Shares) -> Shares:
    """Steps in fixed directions stall on a sharp ridge, as where a relay's income meets its need.

    A simplex turns to follow it. It may stall too, and then goes on from a new start.
    """
    from scipy.optimize import minimize

    def loss(shares: Floats) -> float:
        return -score(tuple(shares.tolist()))

    most = score(best)
    for _ in range(_MOST_SIMPLEXES):
        inwards = np.diag([_SIMPLEX if share < 0.5 else -_SIMPLEX for share in best])
        corners = np.vstack([best, best + inwards])
        options: Any = {"initial_simplex": corners, "xatol": FORMULA_STEP, "fatol": np.inf}
        with np.errstate(invalid="ignore"):  # a value without a score has -inf
            found = minimize(
                loss,
                corners[0],
                method="Nelder-Mead",
                bounds=[(0.0, 1.0)] * len(best),
                options=options,
            )
        if not -found.fun > most + _WORTH_MOVING * abs(most):
            break
        best, most = tuple(found.x.tolist()), -found.fun
    return best


def _can_widen(key: Key, span: Range, upwards: bool) -> bool:
    """A split may well be best at 0 or next to 1, and has no values beyond those."""
    return key[-1] != "split" or (span.high < _MOST_SPLIT if upwards else span.low > 0.0)
