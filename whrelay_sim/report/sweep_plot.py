"""A sweep's throughput: theory as lines, simulation as markers with error bars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullFormatter

from ..results.collection import Results
from ..results.records import Result
from ..results.tidy import Parameter, parameters_of
from ..scenario.labels import as_text
from ..words import printable
from .drawing import as_title, figure_in
from .palette import BLACK, series_colour

_MARKERS = "os^DvP<X>"
_MOST_LABELS = 16
_LOG_SPAN = 50.0


def plot_sweep(
    results: Results[Result], *paths: Path, x_label: str | None = None, bounds: bool = True
) -> None:
    """The longest numeric axis runs across, and each combination of the others is a series."""
    swept = [each for each in parameters_of(results) if each.key not in results.optimized]
    across = max(
        reversed(swept),
        key=lambda each: (each.numeric and len(set(each.values)) > 1, len(set(each.values))),
        default=Parameter("protocol", [each.protocol for each in results], numeric=False),
    )
    others = [each for each in swept if each is not across and len(set(each.values)) > 1]
    series: dict[str, list[tuple[Any, Result]]] = {}
    for x, result in zip(across.values, results, strict=True):
        label = ", ".join(_label(each, result) for each in others)
        series.setdefault(label, []).append((x if across.numeric else printable(x), result))

    bounds = bounds and all(each.theory for each in results)
    with figure_in(*paths, size=(6.4, 4.4)) as figure:
        axes = figure.subplots()
        handles = [
            _draw(axes, points, at, across.numeric, bounds)
            for at, points in enumerate(series.values())
        ]
        _label_axes(axes, results, across, x_label)
        named = list(zip(handles, series, strict=True)) if 1 < len(series) <= _MOST_LABELS else []
        named += _key(results, across.numeric, bounds)
        figure.legend(*zip(*named, strict=True), loc="outside lower center", ncols=_columns(named))


def _columns(named: Sequence[tuple[Any, str]]) -> int:
    return max(1, min(4, 95 // (max(len(label) for _, label in named) + 8)))


def _label(parameter: Parameter, result: Result) -> str:
    value = printable(as_text(result.parameters[parameter.key]))
    return f"{parameter.key} {value}" if parameter.numeric or value in ("true", "false") else value


def _draw(
    axes: Axes, points: list[tuple[Any, Result]], number: int, joined: bool, bounds: bool
) -> Line2D:
    points = sorted(points, key=lambda point: point[0]) if joined else points
    xs, results = [x for x, _ in points], [result for _, result in points]
    colour, marker = series_colour(number), _MARKERS[number % len(_MARKERS)]
    theory = [each.theory.throughput if each.theory else math.nan for each in results]
    if joined:
        axes.plot(xs, theory, color=colour, lw=1.2)
    # A value with no neighbour makes no line, so it gets a dash.
    known = [False, *(joined and not math.isnan(each) for each in theory), False]
    alone = [math.nan if known[at] or known[at + 2] else each for at, each in enumerate(theory)]
    axes.plot(xs, alone, color=colour, ls="", marker="_", ms=24)
    if joined and bounds and any(map(_has_bound, results)):
        paper = [each.theory.paper if each.theory else None for each in results]
        axes.plot(xs, [math.nan if v is None else v for v in paper], color=colour, lw=0.9, ls="--")
    if joined and any(each.theory is None for each in results):
        axes.plot(xs, [each.throughput for each in results], color=colour, lw=0.7, ls=":")
    errors = [
        [r.throughput - r.ci95[0] for r in results],
        [r.ci95[1] - r.throughput for r in results],
    ]
    look: dict[str, Any] = {"color": colour, "marker": marker, "ms": 4.5, "mfc": "none", "ls": ""}
    axes.errorbar(xs, [each.throughput for each in results], errors, lw=0.8, capsize=1.5, **look)
    return Line2D([], [], **look)


def _has_bound(result: Result) -> bool:
    theory = result.theory
    return theory is not None and theory.paper not in (None, theory.throughput)


def _key(results: Sequence[Result], joined: bool, bounds: bool) -> list[tuple[Line2D, str]]:
    key = [
        (Line2D([], [], color=BLACK, marker="o", ms=4.5, mfc="none", ls=""), "simulated, 95% bars")
    ]
    if any(each.theory for each in results):
        key.append((Line2D([], [], color=BLACK, lw=1.2), "theory"))
    if joined and bounds and any(map(_has_bound, results)):
        key.append((Line2D([], [], color=BLACK, lw=0.9, ls="--"), "the paper's bound"))
    return key


def _label_axes(axes: Axes, results: Results[Result], across: Parameter, label: str | None) -> None:
    unit, values = across.unit, across.values
    axes.set_xlabel(label or printable(across.key) + (f" ({unit.name})" if unit else ""))
    axes.set_ylabel("best throughput τ" if results.optimized else "throughput τ")
    axes.set_title(as_title(results.name))
    axes.set_ylim(bottom=0.0, top=axes.get_ylim()[1] * 1.03)
    axes.grid()
    if not across.numeric:
        axes.margins(x=0.15)
        axes.tick_params(axis="x", labelrotation=30 if sum(map(len, set(values))) > 60 else 0)
    elif not (unit and unit.decibels) and 0.0 < min(values) <= max(values) / _LOG_SPAN:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
