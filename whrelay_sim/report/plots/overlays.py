"""Curves from users' tables, laid over a plot."""

from __future__ import annotations

import warnings
from pathlib import Path

from matplotlib.axes import Axes

from ...errors import InputError, ScenarioWarning
from ...measured.curves import Axis, TableCurve, bit_rate_unit, read_curves
from ...results.metrics import BIT_RATE, DELIVERY_RATIO, OUTAGE, SPECTRAL_EFFICIENCY, MeterMetric
from ...results.tidy import Parameter, meter_column
from ...text.units import try_split
from ...text.words import counted, distinct_names
from .labels import Labels, literal
from .legend import Entry
from .sweep import MetricSweep

# What papers call a key or a metric, besides our words for it.
_OTHER_NAMES = {
    "source.power": ("Ps",),
    "relay.power": ("Pr",),
    "eh_fraction": ("alpha",),
    "relay.split": ("rho",),
    "throughput": ("tau", "τ"),
    "outage_probability": ("outage prob", "probability of outage", "P out", "OP"),
    "delivery_ratio": ("packet delivery ratio", "PDR"),
    "mean_delay_s": ("delay", "average delay", "latency"),
    "mean_age_s": ("age", "average age", "age of information", "AoI"),
    "mean_queue": ("queue", "queue length"),
    "energy_per_packet_j": ("energy per packet",),
}
# No series of a study has these markers.
_MARKERS = "x+*1"
# A curve with more points has a marker at each tenth of the way.
_MOST_MARKERS = 25


def read(sweep: MetricSweep, across: Parameter, log_x: bool, log_y: bool) -> list[TableCurve]:
    """The curves of every table, under their names in the legend."""
    curves = []
    for path in sweep.request.overlay:
        if not across.numeric:
            raise InputError(f"{path}: an overlay needs numbers across, and {across.key} has none")
        found, doubts = read_curves(path, _x_axis(sweep.labels, across), _y_axis(sweep))
        for each in found:
            hidden = (log_x & (each.xs <= 0.0)) | (log_y & (each.ys <= 0.0))
            if count := int(hidden.sum()):
                doubts.append(f"{path}: a log axis leaves out {counted(count, 'value')} of 0")
            name = _name(sweep.labels, path, each)
            curves.append(TableCurve(name, each.xs[~hidden], each.ys[~hidden]))
        for doubt in doubts:
            warnings.warn(doubt, ScenarioWarning, stacklevel=1)
    return curves


def draw(axes: Axes, sweep: MetricSweep, curves: list[TableCurve], first: int) -> list[Entry]:
    """`first` is the number of the study's own series, whose colours these follow."""
    style = sweep.request.look
    entries: list[Entry] = []
    for at, curve in enumerate(curves):
        (line,) = axes.plot(
            curve.xs,
            curve.ys,
            color=style.of_series(first + at)[0],
            ls=(0, (1, 1)),
            lw=style.line_pt,
            marker=_MARKERS[at % len(_MARKERS)],
            ms=style.marker_pt,
            markevery=0.1 if len(curve.xs) > _MOST_MARKERS else None,
            label=curve.name,
        )
        entries.append((line, curve.name))
    return entries


def _name(labels: Labels, path: Path, curve: TableCurve) -> str:
    return ", ".join(filter(None, [labels.of_file(path), literal(curve.name)]))


def _x_axis(labels: Labels, across: Parameter) -> Axis:
    key, ours = across.key, Labels({})
    names = key, ours.of_key(key), labels.of_key(key), *_OTHER_NAMES.get(key, ())
    return Axis(distinct_names([across.column])[0], ours.of_axis(across), names, across.unit)


def _y_axis(sweep: MetricSweep) -> Axis:
    metric = sweep.metric
    names = metric.name, metric.words, metric.label, sweep.metric_label
    quantity = try_split(f"1 {'bit/s/Hz' if metric is SPECTRAL_EFFICIENCY else metric.unit}")
    unit = bit_rate_unit("bit/s") if metric is BIT_RATE else quantity and quantity[1]
    others = _OTHER_NAMES.get(metric.name, ())
    is_share = metric in (OUTAGE, DELIVERY_RATIO)
    column = metric.name
    if isinstance(metric, MeterMetric):
        column, is_share = meter_column(metric), metric.counts_failures
    return Axis(column, metric.label, (*names, *others), unit, is_share)
