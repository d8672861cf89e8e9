"""Differences from a baseline against one key, with their intervals."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...errors import InputError
from ...results.differences import Difference
from ...results.metrics import METRICS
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
    metric = sweep.labels.of_metric(METRICS[sweep.points[0].metric], optimized=False)
    sweep.write_labels(axes, sweep.labels.of_axis(across), f"difference in {metric}")
    key: list[Entry] = [(zero, _baseline(sweep))]
    if request.bars != "none":
        key.append((axes.plot([], [], "|", color="0.3", ms=2 * style.marker_pt)[0], "95% interval"))
    return Entries(sweep.named(across, entries), key)


def _baseline(sweep: Sweep[Difference]) -> str:
    """What sets the baselines apart from their points."""
    points = sweep.points
    keys = [
        k for k in sweep.parameters if any(p.baseline.get(k) != p.parameters[k] for p in points)
    ]
    settings = (sweep.labels.of_setting(key, points[0].baseline.get(key)) for key in keys)
    return f"baseline: {', '.join(settings)}"
