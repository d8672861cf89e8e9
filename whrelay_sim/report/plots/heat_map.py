"""A metric as colour, over two numeric keys."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from ...errors import InputError
from ...model.arrays import Floats
from ...results.tidy import Parameter
from ...scenario.labels import as_text
from .legend import Entries, Entry
from .sweep import VAGUE_WORDS, MetricSweep, has_log_axis, set_ticks

_MARK: dict[str, Any] = {"ls": "", "mfc": "white", "mec": "black", "mew": 0.6}


def draw(axes: Axes, sweep: MetricSweep) -> Entries:
    """A cell a point. Results of theory alone show theory's values."""
    request, metric = sweep.request, sweep.metric
    across, up = sweep.across(), sweep.parameters[str(request.y)]
    _check_axes(sweep, across, up)
    log_x, log_y = has_log_axis(across, request.x_scale), has_log_axis(up, request.y_scale)
    logarithmic = sweep.is_logarithmic(request.colour_scale)
    simulated = any(metric.value(each) is not None for each in sweep.points)
    xs, ys = sorted(set(across.values)), sorted(set(up.values))
    cells, bounded, vague = np.full((len(ys), len(xs)), np.nan), [], []
    for x, y, point in zip(across.values, up.values, sweep.points, strict=True):
        value, bound = (
            sweep.shown(point, logarithmic) if simulated else (metric.theory(point), False)
        )
        if value or (value == 0.0 and not logarithmic):
            cells[ys.index(y), xs.index(x)] = value
            if bound:
                bounded.append((x, y))
            if metric.is_vague(point):
                vague.append((x, y))
    if np.isnan(cells).all() and not simulated and any(map(metric.bounds, sweep.points)):
        raise InputError("theory gives only bounds here, which a heat map cannot show. Plot curves")
    if np.isnan(cells).all():
        raise InputError(f"no point has a {metric.words} above 0, which a log scale needs")
    missing = [(xs[column], ys[row]) for row, column in np.argwhere(np.isnan(cells))]

    axes.set(xscale="log" if log_x else "linear", yscale="log" if log_y else "linear")
    norm = LogNorm() if logarithmic else Normalize()
    edges = _edges(xs, log_x), _edges(ys, log_y)
    mesh = axes.pcolormesh(*edges, cells, norm=norm, cmap=request.look.colour_map, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=sweep.metric_label)
    set_ticks(axes.xaxis, xs, log_x)
    set_ticks(axes.yaxis, ys, log_y)
    sweep.write_labels(axes, sweep.labels.of_axis(across), sweep.labels.of_axis(up))
    key: list[Entry] = []
    marks = (bounded, "v", sweep.bound_words), (vague, "o", VAGUE_WORDS), (missing, "x", "no value")
    for places, marker, words in marks:
        if places:
            look: dict[str, Any] = {**_MARK, "marker": marker, "ms": request.look.marker_pt}
            key.append((axes.plot(*zip(*places, strict=True), **look)[0], words))
    return Entries([], key)


def _check_axes(sweep: MetricSweep, across: Parameter, up: Parameter) -> None:
    if across is up or across.key not in sweep.parameters:
        raise InputError("a heat map needs two swept keys, one as x and one as y")
    for each in across, up:
        if not each.numeric or len(set(each.values)) < 2:
            raise InputError(f"{each.key}: a heat map's axis needs two numbers or more")
    if others := sweep.varying_beside(across, up):
        example = f"{others[0]}={as_text(sweep.points[0].parameters[others[0]])}"
        raise InputError(
            f"a heat map shows two keys, and the study also sweeps {', '.join(others)}. "
            f'Choose one value of each, as in --where "{example}"'
        )


def _edges(centres: list[float], logarithmic: bool) -> Floats:
    """Where cells meet: half way between their values, on the axis's scale."""
    at = np.log(centres) if logarithmic else np.array(centres, dtype=np.float64)
    padded = np.concatenate([[2.0 * at[0] - at[1]], at, [2.0 * at[-1] - at[-2]]])
    edges: Floats = (padded[1:] + padded[:-1]) / 2.0
    return np.exp(edges) if logarithmic else edges
