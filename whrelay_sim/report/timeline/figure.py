"""A picture of a trace as a figure for print."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from ...text.words import printable
from ..drawing import as_title, figure_in
from .frame import Frame
from .picture import BAR_HEIGHT, Band, Bars, Line, Panel, Picture, Points, Shape

_MARGIN = 0.008


def draw_figure(picture: Picture, frame: Frame, title: str, path: Path) -> None:
    heights_in = [panel.height_in for panel in picture.panels]
    with figure_in(path, size=(10.0, 1.4 + sum(heights_in))) as figure:
        rows = figure.subplots(
            len(heights_in), sharex=True, squeeze=False, height_ratios=heights_in
        )
        grid = rows[:, 0]
        for axes, panel in zip(grid, picture.panels, strict=True):
            _draw_panel(axes, panel)
        grid[0].set_title(f"{as_title(title)}\n{picture.caption}".strip())
        begin, end = picture.limits
        axes.set_xlim(begin - _MARGIN * (end - begin), end + _MARGIN * (end - begin))
        axes.set_xlabel(frame.time_label)
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        ticks = 20 if end < 1000 and picture.bins is None else 10
        whole = MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=frame.in_blocks)
        axes.xaxis.set_major_locator(whole)
        if (unit_s := frame.unit_s) != 1.0:
            top = grid[0].secondary_xaxis("top", (lambda x: x * unit_s, lambda s: s / unit_s))
            top.set_xlabel("time (s)")


def _draw_panel(axes: Axes, panel: Panel) -> None:
    drawn = {id(shape): _draw(axes, shape) for shape in panel.shapes}
    if legend := panel.legend:
        # Given its entries, a legend also shows a name that begins with an underscore.
        box = axes.legend(
            [drawn[id(shape)] for shape in legend.values()],
            ["" for _ in legend],
            loc="upper left",
            bbox_to_anchor=(1.0, 1.0),
            fontsize=8,
            labelspacing=0.25,
            borderpad=0.0,
        )
        for text, label in zip(box.get_texts(), legend, strict=True):
            text.set_text(printable(label))
    if panel.lanes:
        axes.set_yticks(-np.arange(len(panel.lanes)), list(map(printable, panel.lanes)))
    bottom, top = panel.limits
    if top is None and bottom is not None:  # with room for a line or a mark at either end
        top = 1.08 * axes.dataLim.ymax or 1.0
        bottom -= 0.05 * (top - bottom)
    axes.set_ylim(bottom, top)
    axes.set_ylabel(panel.title)
    axes.grid(axis="x")


def _draw(axes: Axes, shape: Shape) -> Artist:
    x, y = np.asarray(shape.x), np.asarray(shape.y)
    look: dict[str, Any] = {"color": shape.colour}
    if isinstance(shape, Bars):
        ends, low, high = np.asarray(shape.ends), y - BAR_HEIGHT / 2.0, y + BAR_HEIGHT / 2.0
        corners = np.array([[x, low], [x, high], [ends, high], [ends, low]]).transpose(2, 0, 1)
        # Its outline keeps a short packet or bit from vanishing.
        return axes.add_collection(PolyCollection(list(corners), linewidth=0.4, **look))
    if isinstance(shape, Band):
        bottoms, tops = (np.append(each, each[-1]) for each in (y, shape.tops))
        look |= {"lw": 0, "alpha": shape.opacity, "snap": False}  # snapping can hide a thin share
        return axes.fill_between(x, bottoms, tops, step="post", **look)
    if isinstance(shape, Points):
        marker = shape.look.matplotlib
        look |= {"ls": "", "marker": marker, "ms": 10.0 if marker == "*" else 5.5, "zorder": 3}
        is_open = shape.look.plotly.endswith("-open")
        look |= {"mfc": "none", "ms": 7.0} if is_open else {"mec": "white", "mew": 0.4}
    elif isinstance(shape, Line):
        look |= {"lw": shape.width, "ls": "--" if shape.dashed else "-"}
    return axes.plot(x, y, **look)[0]
