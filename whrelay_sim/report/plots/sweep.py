"""The points that a plot shows, and which swept key goes where."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any, Generic

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullFormatter

from ...errors import InputError
from ...results.choosing import Item, Swept, check_swept, is_same, points_where, swept_keys
from ...results.differences import Difference
from ...results.metrics import BIT_RATE, MEAN_DELAY, METRICS, QUEUE_METRICS, MeterMetric, metric_for
from ...results.records import Result, TheoryResult
from ...results.tidy import Parameter, parameters_of
from ...scenario.labels import as_text
from ...text.words import choices, printable, quoted
from .labels import Labels, literal
from .legend import MOST_LABELS, Entry
from .request import DELAYS, Request

Point = Result | TheoryResult
# Values that span this factor get a log axis.
LOG_SPAN = 50.0
VAGUE_WORDS = "too few blocks for an interval"
_MOST_TICKS = 8
_PLOTTABLE = {**METRICS, BIT_RATE.name: BIT_RATE, DELAYS: MEAN_DELAY}


class Sweep(Generic[Item]):
    def __init__(
        self, results: Sequence[Item], name: str, optimized: list[str], request: Request
    ) -> None:
        if not results:
            raise InputError(f"{quoted(name)} has no finished point to plot")
        swept = swept_keys(results, optimized)
        for option, key in ("x", request.x), ("y", request.y):
            if key in _PLOTTABLE:
                raise InputError(f"{option}: expected a swept key; {quoted(key)} is a metric")
            if key is not None:
                check_swept(option, key, swept)
        _check_labels(request, results, swept)
        self.optimized = optimized
        self.request, self.labels, self._name = request, Labels(request.labels), name
        self.points: list[Item] = points_where(results, swept, request.where, "where")
        self.parameters = {p.key: p for p in parameters_of(self.points) if p.key in swept}

    def across(self) -> Parameter:
        """The key of the x axis: the one asked for, or else the longest numeric one."""
        if self.request.x is not None:
            return self.parameters[self.request.x]
        protocols = [getattr(each, "protocol", self._name) for each in self.points]
        return max(
            (each for each in reversed(self.parameters.values()) if each.key != self.request.y),
            key=lambda each: (each.numeric and len(set(each.values)) > 1, len(set(each.values))),
            default=Parameter("protocol", protocols, numeric=False),
        )

    def varying_beside(self, *axes: Parameter) -> list[str]:
        """The keys in which points at the same place on these axes differ.

        A key that moves together with an axis has one value at each place, and so is left out.
        """
        places = list(zip(*(each.values for each in axes), strict=True))
        return [
            key
            for key, each in self.parameters.items()
            if len(set(zip(places, each.values, strict=True))) > len(set(places))
        ]

    def series(self, across: Parameter) -> list[tuple[str, list[tuple[Any, Item]]]]:
        """Each series' label, and its points with their places across."""
        keys, labels, brief = self.varying_beside(across), self.labels, self._is_brief(across)
        found: dict[tuple[Any, ...], tuple[str, list[tuple[Any, Item]]]] = {}
        for at, (x, point) in enumerate(zip(across.values, self.points, strict=True)):
            values = tuple(self.parameters[key].values[at] for key in keys)
            given = [(key, point.parameters[key]) for key in keys]
            label = ", ".join(
                labels.of_value(v) if brief else labels.of_setting(k, v) for k, v in given
            )
            place = x if across.numeric else labels.of_value(x)
            found.setdefault(values, (label, []))[1].append((place, point))
        if across.numeric:
            for _, points in found.values():
                points.sort(key=lambda each: each[0])
        return list(found.values())

    def named(self, across: Parameter, entries: list[Entry]) -> list[Entry]:
        """What the legend lists of the series."""
        if len(entries) == 1 or len(entries) > MOST_LABELS:
            return []
        if not self._is_brief(across):
            return entries
        heading = ", ".join(map(self.labels.of_key, self.varying_beside(across)))
        return [(Line2D([], [], ls=""), f"{heading}:"), *entries]

    def _is_brief(self, across: Parameter) -> bool:
        """Whether there are so many series that the legend names their keys only once."""
        values = (self.parameters[key].values for key in self.varying_beside(across))
        return len(set(zip(*values, strict=True))) > self.request.look.most_full_labels

    def set_x_axis(self, axes: Axes, across: Parameter, logarithmic: bool) -> None:
        """Its scale and ticks, and the grid."""
        if logarithmic:
            axes.set_xscale("log")
        if across.numeric:
            set_ticks(axes.xaxis, across.values, logarithmic)
        else:
            axes.margins(x=0.15)
            crowded = sum(map(len, set(across.values))) > self.request.look.tick_characters
            axes.tick_params(axis="x", labelrotation=30 if crowded else 0)
        axes.grid(True)

    def write_labels(self, axes: Axes, x_label: str, y_label: str) -> None:
        request = self.request
        axes.set_xlabel(x_label if request.x_label is None else printable(request.x_label))
        axes.set_ylabel(y_label if request.y_label is None else printable(request.y_label))
        if request.title is not None:
            axes.set_title(printable(request.title))
        elif request.look.titled:
            chosen = (
                self.labels.of_setting(k, self.points[0].parameters[k]) for k in request.where
            )
            lines = map(literal, textwrap.wrap(printable(self._name), 72))
            axes.set_title(", ".join(["\n".join(lines), *chosen]))
        # Ticks are made as the figure is drawn, which may be after the style has ended.
        font = axes.xaxis.label
        axes.tick_params(labelsize=font.get_fontsize(), labelfontfamily=font.get_fontfamily()[0])


class MetricSweep(Sweep[Point]):
    """Results, and the metric that the plot shows of them."""

    def __init__(
        self, results: Sequence[Point], name: str, optimized: list[str], request: Request
    ) -> None:
        super().__init__(results, name, optimized, request)
        self.metric = metric = metric_for(self.points, request.metric, _PLOTTABLE)
        # A meter may have that name too.
        self.of_delays = request.metric == DELAYS and metric is MEAN_DELAY
        if not any(map(self._has_value, self.points)):
            lack = f"no point of {quoted(name)} has a value for the {metric.words}"
            has_flows = any(getattr(each, "flows", None) for each in results)
            if metric in QUEUE_METRICS and not has_flows:
                lack += ". Run it with a [traffic] table, to follow its packets"
            raise InputError(lack)
        never = "no failure" if metric.counts_failures else "no delivery"
        never = "always 0" if isinstance(metric, MeterMetric) else never
        self.bound_words = f"{never}: upper bound"
        self.metric_label = self.labels.of_metric(metric, self._is_best())

    def _has_value(self, point: Point) -> bool:
        if self.of_delays and isinstance(point, Result):
            return any(flow.delays for flow in point.flows.values())
        return self.metric.value(point) is not None or bool(self.metric.theory_range(point))

    def _is_best(self) -> bool:
        return bool(self.optimized) and all(each.metric == self.metric.name for each in self.points)

    def shown(self, point: Point, logarithmic: bool) -> tuple[float | None, bool]:
        """The simulated value, and whether it is only an upper bound, since the run gave 0."""
        value, ends = self.metric.value(point), self.metric.ci95(point)
        if ends == (0.0, 0.0):  # it is 0 for certain, which a log axis cannot show
            return (None if logarithmic else value), False
        if value == 0.0 and (logarithmic or self.metric.counts_failures):
            return (ends[1] if ends else None), True
        return value, False

    def is_endless(self, point: Point) -> bool:
        """Whether a growing queue has left it without a value."""
        flows = point.all_flows if isinstance(point, Result) else None
        return flows is not None and flows.queue_grows and self.metric in QUEUE_METRICS

    def is_logarithmic(self, asked: str | None) -> bool:
        """Whether the metric goes on a log scale. A meter does if its values span decades."""
        metric = self.metric
        if not isinstance(metric, MeterMetric):
            return asked == "log" if asked else metric.logarithmic
        values = [each for each in map(metric.value, self.points) if each is not None]
        # A log scale shows a 0 as its upper bound, if it has one.
        shown = [each for each, _ in (self.shown(point, True) for point in self.points) if each]
        possible = bool(shown) and min(values) >= 0.0
        if asked == "log" and not possible:
            raise InputError(f"{metric.words}: a log scale needs values above 0, and none below")
        # Only where less is better does 0 stand for a value that is too small to measure.
        suits = possible and (min(values) > 0.0 or metric.minimised or metric.counts_failures)
        return asked == "log" if asked else suits and max(shown) >= LOG_SPAN * min(shown)


def has_log_axis(parameter: Parameter, asked: str | None) -> bool:
    values = [each for each in parameter.values if each is not None]
    in_decibels = parameter.unit is not None and parameter.unit.decibels
    possible = parameter.numeric and not in_decibels and min(values) > 0.0
    if asked == "log" and not possible:
        raise InputError(f"{parameter.key}: a log axis needs numbers above 0, not in decibels")
    return asked == "log" if asked else possible and max(values) >= LOG_SPAN * min(values)


def set_ticks(axis: Axis, values: Sequence[Any], logarithmic: bool) -> None:
    """Ticks in plain numbers, for a numeric key's axis whose scale is set."""
    if logarithmic:
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_formatter(NullFormatter())
    whole = all(isinstance(value, int) for value in values)
    few = len(set(values)) <= _MOST_TICKS and _are_apart(values, logarithmic)
    if few and (whole or logarithmic):
        axis.set_ticks(sorted(set(values)))
    elif whole and not logarithmic:
        axis.set_major_locator(MaxNLocator(integer=True))


def _are_apart(values: Sequence[Any], logarithmic: bool) -> bool:
    """Whether a tick at each value would leave room for its number."""
    gaps = np.diff(np.log(np.unique(values)) if logarithmic else np.unique(values))
    short = all(len(f"{value:g}") <= 6 for value in values)
    return short and bool(np.all(gaps >= gaps.sum() / (1.5 * _MOST_TICKS)))


def _check_labels(request: Request, results: Sequence[Swept], swept: list[str]) -> None:
    settings = [each.parameters for each in results]
    settings += [each.baseline for each in results if isinstance(each, Difference)]
    values = dict.fromkeys(as_text(each.get(key)) for key in swept for each in settings)
    protocols = {each.protocol for each in results if isinstance(each, Result)}
    meters = {name for each in results if isinstance(each, Result) for name in each.meters}
    meters |= {each.metric for each in results if isinstance(each, Difference)}
    names = [*swept, *_PLOTTABLE, *meters, *values, *protocols]
    names += [path.stem for path in request.overlay]
    for name in request.labels:
        if not any(is_same(name, each) for each in names):
            wrong = f"label: {quoted(name)} is no swept key, swept value, metric or overlay"
            raise InputError(f"{wrong}. {choices(name, dict.fromkeys(names))}")
