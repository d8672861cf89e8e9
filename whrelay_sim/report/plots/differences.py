"""Differences from a baseline against one key, with their intervals."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...errors import InputError
from ...results.differences import Difference, metric_compared
from .legend import Entries, Entry
from .sweep import Sweep, has_log_axis


def draw(axes: Axes, sweep: Sweep[Difference]) -> Entries:
    """Each combination of the other swept keys is a series."""
    request, style, across = sweep.request, sweep.request.look, sweep.across()
    if request.y_scale == "log":
        raise InputError("a difference can be 0 or negative, which a log axis cannot show")
    log_x = has_log_axis(across, request.x_scale)
    entries: list[Entry] = []
    for at, (label, points) in enumerate(sweep.series(across)):
        colour, marker, _ = style.of_series(at)
        xs = [x for x, _ in points]
        gaps, low, high = np.array([(each.difference, *each.ci95) for _, each in points]).T
        look: dict[str, Any] = {"color": colour, "marker": marker, "ms": style.marker_pt}
        look |= {"mfc": "none", "ls": ":" if across.numeric else "", "lw": 0.7 * style.line_pt}
        drawn = axes.errorbar(xs, gaps, **request.error_bars(gaps, low, high), **look)
        entries.append((drawn.lines[0], label))
    zero = axes.axhline(0.0, color="0.3", lw=style.line_pt, zorder=1.8)
    sweep.set_x_axis(axes, across, log_x)
    metric = sweep.labels.of_metric(metric_compared(sweep.points[0]), optimized=False)
    sweep.write_labels(axes, sweep.labels.of_axis(across), f"difference in {metric}")
    baseline = _settings(sweep, _compared(sweep), sweep.points[0].baseline)
    key: list[Entry] = [(zero, f"baseline: {baseline}")]
    if request.bars != "none":
        key.append((axes.plot([], [], "|", color="0.3", ms=2 * style.marker_pt)[0], "95% interval"))
    named = sweep.named(across, entries)
    if len(entries) == 1 and (keys := [k for k in _compared(sweep) if k != across.key]):
        named = [(entries[0][0], _settings(sweep, keys, sweep.points[0].parameters))]
    return Entries(named, key)


def _compared(sweep: Sweep[Difference]) -> list[str]:
    """The keys that set the baselines apart from their points."""
    points = sweep.points
    return [
        k for k in sweep.parameters if any(p.baseline.get(k) != p.parameters[k] for p in points)
    ]


def _settings(sweep: Sweep[Difference], keys: list[str], values: dict[str, Any]) -> str:
    return ", ".join(sweep.labels.of_setting(key, values.get(key)) for key in keys)
