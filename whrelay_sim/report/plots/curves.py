"""A metric against one key: theory as lines, simulation as markers with error bars."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...results.metrics import THROUGHPUT
from ...results.theory_curves import Formulas, PlacedPoints, refined
from ..palette import BLACK
from . import overlays
from .legend import Entries, Entry
from .sweep import VAGUE_WORDS, MetricSweep, Point, has_log_axis

# How opaque the band between theory's bounds is.
_BAND = 0.3
# On a log axis, theory is followed this far below the least simulated value.
_LOWEST_THEORY = 1e-4
# The arrow under an upper bound is this share of it.
_ARROW = 0.5
# Half a marker is less than this share of the height of the axes.
_MARKER_ROOM = 0.02
# With more points than this, the markers and bars of a series would merge into a blot.
_MOST_MARKERS = 200
# Such a series gets faint dots, and at most about this many arrows.
_DOTS: dict[str, Any] = {"ms": 3.0, "mew": 0.0, "alpha": 0.3}
_CROWDED_ARROWS = 50
_PAPER_BOUND: dict[str, Any] = {"lw": 0.7, "ls": (0, (5, 3)), "alpha": 0.6}


def draw(axes: Axes, sweep: MetricSweep, formulas: Formulas | None) -> Entries:
    """Each combination of the other swept keys is a series."""
    across, request = sweep.across(), sweep.request
    log_x, log_y = has_log_axis(across, request.x_scale), sweep.is_logarithmic(request.y_scale)
    tables = overlays.read(sweep, across, log_x, log_y)
    series = sweep.series(across)
    theories = [points for _, points in series]
    if formulas is not None and across.numeric:
        theories = refined(theories, formulas, sweep.metric, across, log_x, sweep.optimized)
    curves = _Curves(axes, sweep, across.numeric, log_y, only_series=len(series) == 1)
    entries = [curves.add(at, *each, theories[at]) for at, each in enumerate(series)]
    curves.fit_y_axis()
    others = overlays.draw(axes, sweep, tables, first=len(series))
    sweep.set_x_axis(axes, across, log_x)
    sweep.write_labels(axes, sweep.labels.of_axis(across), sweep.metric_label)
    return Entries([*sweep.named(across, entries), *others], list(curves.key.values()))


class _Curves:
    """Draws series, and gathers a key to the kinds of mark that they needed."""

    def __init__(
        self, axes: Axes, sweep: MetricSweep, joined: bool, logarithmic: bool, only_series: bool
    ) -> None:
        self._axes, self._sweep, self._metric = axes, sweep, sweep.metric
        self._joined, self._logarithmic, self._style = joined, logarithmic, sweep.request.look
        self._only_series = only_series
        # Of what the user has drawn here already.
        self._least_before = axes.dataLim.minposy
        self.key: dict[str, Entry] = {}
        if logarithmic:
            axes.set_yscale("log")

    def add(self, number: int, label: str, points: PlacedPoints, theory: PlacedPoints) -> Entry:
        xs, results = [x for x, _ in points], [result for _, result in points]
        colour, marker, dashes = self._style.of_series(number)
        look: dict[str, Any] = {
            "color": colour,
            "ms": self._style.marker_pt,
            "lw": self._style.line_pt,
        }
        crowded = self._joined and len(xs) > _MOST_MARKERS
        marker = "." if crowded else marker
        simulated = self._simulation(xs, results, label, crowded, look | {"marker": marker})
        places, values = [x for x, _ in theory], [each for _, each in theory]
        has_theory = self._theory(places, values, "" if simulated else label, dashes, look)
        has_theory |= self._bounds(places, values, colour)
        self._paper_bound(places, values, colour)
        self._overloads(xs, results, look)
        line = dashes if has_theory and self._joined else ""
        handle = Line2D([], [], marker=marker if simulated else "", mfc="none", ls=line, **look)
        return handle, label

    def _simulation(
        self, xs: list[Any], results: list[Point], label: str, crowded: bool, look: dict[str, Any]
    ) -> bool:
        shown = [self._sweep.shown(each, self._logarithmic) for each in results]
        if all(value is None for value, _ in shown):
            return False
        means = _floats([None if bound else value for value, bound in shown])
        low, high = _floats([self._metric.ci95(each) or (None, None) for each in results]).T
        marks: dict[str, Any] = look | {"mfc": "none", "ls": "", "lw": 0.7 * look["lw"]}
        request = self._sweep.request
        has_bars = request.bars != "none"
        if crowded:
            if has_bars:
                self._axes.fill_between(xs, low, high, color=look["color"], alpha=0.15, lw=0.0)
            self._axes.plot(xs, means, ls="", label=label, **look | _DOTS)
            self._explain("dots: simulation, 95% band" if has_bars else "dots: simulation", ls="")
        else:
            bars = request.error_bars(means, low, high)
            self._axes.errorbar(xs, means, label=label, **bars, **marks)
            words = "simulation, 95% bars" if has_bars else "simulation"
            self._explain_series("markers", words, marks)
            if self._joined and not all(map(self._metric.theory_range, results)):
                self._axes.plot(xs, means, color=look["color"], lw=0.6 * look["lw"], ls=":")
                self._explain("joins simulated points", ls=":", lw=0.6 * look["lw"])
        vague = [at for at, each in enumerate(results) if self._metric.is_vague(each)]
        if vague := [at for at in vague if np.isfinite(means[at])]:
            cross: dict[str, Any] = marks | {"marker": "x", "ms": 2.0 * look["ms"]}
            self._axes.plot([xs[at] for at in vague], means[vague], **cross)
            self._explain(VAGUE_WORDS, marker="x", ls="")
        bounds = _floats([value if bound else None for value, bound in shown])
        if np.isfinite(bounds).any():
            self._upper_bounds(xs, bounds, crowded, marks)
        return True

    def _upper_bounds(
        self, xs: list[Any], bounds: Any, crowded: bool, marks: dict[str, Any]
    ) -> None:
        known = np.flatnonzero(np.isfinite(bounds))
        if crowded:
            known = known[:: len(xs) // _CROWDED_ARROWS]
        places, bounds = [xs[at] for at in known], bounds[known]
        self._axes.errorbar(places, bounds, _ARROW * bounds, uplims=True, capsize=1.5, **marks)
        self._explain(self._sweep.bound_words, marker=r"$\downarrow$", mew=0.0, ls="")

    def _theory(
        self, xs: list[Any], results: list[Point], label: str, dashes: Any, look: dict[str, Any]
    ) -> bool:
        exact = self._plottable([self._metric.theory(each) for each in results])
        if np.isnan(exact).all():
            return False
        if self._joined:
            self._axes.plot(xs, exact, ls=dashes, label=label, gid="theory", **look)
        # A value with no neighbour makes no line, so it gets a dash.
        self._axes.plot(xs, self._alone(exact), ls="", marker="_", **look | {"ms": 5 * look["ms"]})
        self._explain_series("lines", "theory", look | {"ls": dashes})
        return True

    def _bounds(self, xs: list[Any], results: list[Point], colour: str) -> bool:
        """A band, which closes where theory is exact. A point with no neighbour gets a bar."""
        if not any(map(self._metric.bounds, results)):
            return False
        ranges = [self._metric.theory_range(each) or (None, None) for each in results]
        low, high = (self._plottable(list(ends)) for ends in zip(*ranges, strict=True))
        shade: dict[str, Any] = {"color": colour, "alpha": _BAND, "gid": "bounds"}
        if self._joined:
            self._axes.fill_between(xs, low, high, lw=0.6 * self._style.line_pt, **shade)
        alone = self._alone(high)
        self._axes.vlines(xs, low, alone, lw=3.0 * self._style.marker_pt, **shade)
        self._explain("bands: theory's bounds", alpha=_BAND, lw=1.5 * self._style.marker_pt)
        return True

    def _alone(self, values: Any) -> Any:
        """NaN in place of each value that has a neighbour to be joined to."""
        known = np.pad(np.isfinite(values) & self._joined, 1)
        return np.where(known[:-2] | known[2:], math.nan, values)

    def _paper_bound(self, xs: list[Any], results: list[Point], colour: str) -> None:
        asked = self._sweep.request.paper_bounds
        wanted = self._style.paper_bounds if asked is None else asked
        wanted = wanted and self._metric is THROUGHPUT and self._joined
        if not wanted or not all(each.theory for each in self._sweep.points):
            return
        theories = [each.theory for each in results if each.theory]
        if any(each.paper not in (None, each.throughput) for each in theories):
            bounds = self._plottable([each.paper for each in theories])
            self._axes.plot(xs, bounds, color=colour, **_PAPER_BOUND)
            self._explain("lower bound of Nasir et al.", **_PAPER_BOUND)

    def _overloads(self, xs: list[Any], results: list[Point], look: dict[str, Any]) -> None:
        """A value that a growing queue has made endless stands at the top edge."""
        endless = [x for x, each in zip(xs, results, strict=True) if self._sweep.is_endless(each)]
        if endless:
            edge: dict[str, Any] = {"transform": self._axes.get_xaxis_transform(), "clip_on": False}
            self._axes.plot(endless, [1.0] * len(endless), "^", **edge, **look)
            self._explain("the queue grows", marker="^", ls="")

    def _plottable(self, values: list[float | None]) -> Any:
        return _floats([None if self._logarithmic and not each else each for each in values])

    def _explain(self, words: str, **look: Any) -> None:
        self.key[words] = Line2D([], [], color=BLACK, ms=1.8 * self._style.marker_pt, **look), words

    def _explain_series(self, marks: str, words: str, look: dict[str, Any]) -> None:
        """A lone series shows its own mark. Among several, any mark would stand for one of them."""
        if self._only_series:
            self.key[words] = Line2D([], [], **look), words
        else:
            self._explain(f"{marks}: {words}", ls="")

    def fit_y_axis(self) -> None:
        """It sets no limits, so that the axis still grows to hold a curve that is added later."""
        axes, data = self._axes, self._axes.dataLim
        if self._logarithmic:
            shown = (self._sweep.shown(each, True)[0] for each in self._sweep.points)
            lowest = min(_LOWEST_THEORY * min(filter(None, shown), default=0.0), self._least_before)
            if data.minposy < lowest:
                data.y0 = lowest
        else:
            # The axis starts at 0, or just below if a marker would be cut there.
            if data.y0 > _MARKER_ROOM * data.y1:
                [*axes.collections, *axes.lines][-1].sticky_edges.y.append(0.0)
            data.y0 = min(data.y0, 0.0)
            data.y1 = data.y1 or 1.0
        axes.autoscale_view()


def _floats(values: list[Any]) -> Any:
    """None becomes NaN, which matplotlib leaves out."""
    return np.array(values, dtype=np.float64)
