"""Theory between a study's points, so that a plot can draw it as a smooth curve."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.records import Run
from ..scenario.keys import Tables, parse_key, with_values
from ..scenario.labels import as_data, describe
from ..scenario.point import build
from ..scenario.schema.problems import Problems
from ..scenario.schema.resources import Resources
from .comparison import theory_for
from .metrics import Metric
from .records import Result, TheoryResult
from .tidy import Parameter

# Points with their places on the axis, from left to right.
PlacedPoints = list[tuple[Any, Result | TheoryResult]]
# A gap is halved until it is no wider than this share of its curve.
_WIDEST_GAP = 1 / 80
# The processor time that one plot's formulas may take, and that in which their pace shows.
_MOST_S, _TRIAL_S = 5.0, 1.0


class _NoFiles(Resources):
    def path(self, name: str) -> Path:
        raise InputError("saved results read no data file and run no plug-in")


class Formulas:
    """Theory at any values of a study's swept keys.

    `resources` are those of a scenario that is loaded. Without them no file is opened, so only
    a point that needs none has theory.
    """

    def __init__(self, tables: Tables, resources: Resources | None = None) -> None:
        unused = ("sweep", "optimize") if resources else ("sweep", "optimize", "plugins")
        self._tables = {key: value for key, value in tables.items() if key not in unused}
        self._resources = resources or _NoFiles(Path())
        self._found: dict[str, TheoryResult] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Results can be pickled, and a plug-in's classes cannot."""
        return Formulas, (as_data(self._tables),)

    def at(self, parameters: dict[str, Any]) -> TheoryResult:
        if (name := describe(parameters)) not in self._found:
            theory = None
            # No plot may fail over a point that nobody asked for, whatever a plug-in does there.
            with suppress(Exception):
                values = {parse_key(key): value for key, value in parameters.items()}
                tables = with_values(self._tables, values)
                if point := build(tables, parameters, self._resources, Problems(), lenient=True):
                    given = point.settings
                    run = Run(point.system, given.blocks, given.seed, 0, given.warmup_blocks, False)
                    theory, _ = theory_for(run)
            self._found[name] = TheoryResult(
                parameters=parameters, theory=theory, no_theory=None, warnings=[]
            )
        return self._found[name]


def refined(
    curves: Sequence[PlacedPoints],
    formulas: Formulas,
    metric: Metric,
    across: Parameter,
    log_x: bool,
    optimized: Sequence[str],
) -> list[PlacedPoints]:
    """The curves with theory between their points. One that cannot have it stays as it is."""
    deadline = time.thread_time() + _MOST_S
    fine = {at: each for at, each in enumerate(curves) if _moves_alone(each, across.key, optimized)}
    while True:
        middles = {at: _middles(each, metric, across, log_x) for at, each in fine.items()}
        middles = {at: each for at, each in middles.items() if each}
        # The formulas must first give the study's own values again.
        known = {at: [p for _, p in curves[at] if metric.theory_range(p)] for at in middles}
        wanted = [point.parameters for each in known.values() for point in each]
        wanted += [parameters for each in middles.values() for parameters in each.values()]
        if not wanted or not _work_out(formulas, wanted, deadline):
            return [fine.get(at, each) for at, each in enumerate(curves)]
        for at, places in middles.items():
            added: PlacedPoints = [(x, formulas.at(parameters)) for x, parameters in places.items()]
            agrees = all(_agree(metric, each, formulas.at(each.parameters)) for each in known[at])
            # A key of whole numbers has no theory in between, or only bounds.
            figure = metric.theory_range if any(map(metric.bounds, known[at])) else metric.theory
            if agrees and all(figure(point) is not None for _, point in added):
                fine[at] = sorted(fine[at] + added, key=lambda each: each[0])
            else:
                del fine[at]


def _moves_alone(curve: PlacedPoints, key: str, optimized: Sequence[str]) -> bool:
    """Whether the points differ in nothing but one number.

    A key that is optimized, or that moves together with this one, has no known value in between.
    """
    settings = [point.parameters for _, point in curve]
    if len({describe(each | {key: None}) for each in settings}) > 1:
        return False
    if any(name in settings[0] for name in optimized):
        return False
    values = [each.get(key) for each in settings]
    if all(isinstance(each, list) for each in values):  # positions, of which x or y may move
        return sum(len(set(each)) > 1 for each in zip(*values, strict=False)) == 1
    return None not in values


def _middles(
    curve: PlacedPoints, metric: Metric, across: Parameter, log_x: bool
) -> dict[float, dict[str, Any]]:
    """The place and the parameters half way across each wide gap that has theory at both ends."""
    scaled = math.log if log_x else float
    widest = _WIDEST_GAP * (scaled(curve[-1][0]) - scaled(curve[0][0]))
    found = {}
    for (left, one), (right, other) in pairwise(curve):
        has_theory = metric.theory_range(one) and metric.theory_range(other)
        x = math.sqrt(left * right) if log_x else (left + right) / 2.0
        if has_theory and scaled(right) - scaled(left) > widest and left < x < right:
            value: Any = f"{x!r} {across.unit.name}" if across.unit else x
            if isinstance(start := one.parameters[across.key], list):
                ends = zip(start, other.parameters[across.key], strict=False)
                value = [a if a == b else value for a, b in ends]
            found[x] = one.parameters | {across.key: value}
    return found


def _work_out(formulas: Formulas, wanted: Sequence[dict[str, Any]], deadline: float) -> bool:
    """False as soon as it shows that these points would pass the deadline."""
    began = time.thread_time()
    for done, parameters in enumerate(wanted):
        taken_s = time.thread_time() - began
        expected_s = taken_s * len(wanted) / max(done, 1) if taken_s > _TRIAL_S else taken_s
        if began + expected_s > deadline:
            return False
        formulas.at(parameters)
    return True


def _agree(metric: Metric, saved: Result | TheoryResult, again: TheoryResult) -> bool:
    one, other = metric.theory_range(saved), metric.theory_range(again)
    return bool(one and other and np.allclose(one, other, rtol=1e-6, atol=0.0))
