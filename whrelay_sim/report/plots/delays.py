"""The distribution of delay: the share of the delivered packets that took longer than each time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...errors import InputError
from ...results.records import Delays, FlowResult, Result
from ...text.words import natural_order
from .labels import literal
from .legend import MOST_LABELS, Entries, Entry
from .sweep import LOG_SPAN, MetricSweep

_ONE_OF_MANY: dict[str, Any] = {"color": "0.7", "lw": 0.4}


def draw(axes: Axes, sweep: MetricSweep) -> Entries:
    """A curve for each point's flows together, or for each flow of a single point."""
    request, style = sweep.request, sweep.request.look
    if request.x is not None or request.y is not None:
        raise InputError("a plot of delays has the delay across, so it takes no x or y. Use where")
    points = [each for each in sweep.points if isinstance(each, Result)]
    series = _series(sweep, points)
    key: list[Entry] = []
    if len(points) == 1 and len(flows := points[0].flows) > MOST_LABELS:
        for flow in flows.values():
            _curve(axes, flow.delays, **_ONE_OF_MANY)
        key.append((Line2D([], [], **_ONE_OF_MANY), f"each of {len(flows)} flows"))
    entries = []
    for at, (label, flow) in enumerate(series):
        colour, _, dashes = style.of_series(at)
        line = _curve(axes, flow.delays, color=colour, ls=dashes, lw=style.line_pt, label=label)
        why = "queue grows" if flow.queue_grows else "none delivered"
        entries.append((line, label if flow.delays else f"{label}: {why}"))
    if not (drawn := [flow.delays.delays_s for _, flow in series if flow.delays]):
        raise InputError("no point has a distribution of delays: theory gives only the mean")
    longest_s = [each[-1] for each in drawn]
    spread = max(longest_s) >= LOG_SPAN * min(longest_s)
    axes.set_xscale(request.x_scale or ("log" if spread else "linear"))
    axes.set_yscale(request.y_scale or "log")
    if axes.get_xscale() == "linear":
        axes.set_xlim(left=0.0)
    if axes.get_yscale() == "linear":
        axes.set_ylim(0.0, 1.03)
    else:
        most = max(sum(flow.delays.counts) for _, flow in series if flow.delays)
        axes.set_ylim(0.5 / most, 1.3)
    axes.grid(True)
    sweep.write_labels(axes, "delay (s)", "share of packets that took longer")
    named = entries if len(entries) + len(key) > 1 and len(entries) <= MOST_LABELS else []
    return Entries(named, key)


def _series(sweep: MetricSweep, points: list[Result]) -> list[tuple[str, FlowResult]]:
    if len(points) == 1:
        flows, whole = points[0].flows, points[0].all_flows
        if whole is not None and len(flows) > MOST_LABELS:
            return [("all flows", whole)]
        return [(literal(name), flows[name]) for name in natural_order(flows)]
    keys = [key for key, each in sweep.parameters.items() if len(set(each.values)) > 1]
    return [
        (", ".join(sweep.labels.of_setting(k, each.parameters[k]) for k in keys), each.all_flows)
        for each in points
        if each.all_flows is not None
    ]


def _curve(axes: Axes, delays: Delays | None, **look: Any) -> Line2D:
    if delays is None:
        return Line2D([], [], ls="")
    counts = np.array([0, *delays.counts])
    longer = 1.0 - counts.cumsum() / counts.sum()
    return axes.step([delays.delays_s[0], *delays.delays_s], longer, where="post", **look)[0]
