"""A study's figures. Each kind of plot has a module that draws on axes that it is given."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes

from ...results.records import Result, TheoryResult
from ..drawing import check_suffixes, figure_in, save, styled
from . import curves, delays, heat_map
from .request import DELAYS, Request
from .sweep import Sweep


def plot(
    results: Sequence[Result | TheoryResult],
    name: str,
    optimized: list[str],
    request: Request,
    files: Sequence[Path],
    axes: Axes | None,
) -> Axes:
    """Draw on `axes` or on a new figure, and save it under each of `files`."""
    check_suffixes(files)
    sweep, style = Sweep(results, name, optimized, request), request.look
    # Log ticks and the user's labels are formulas. A scenario's own text is escaped.
    settings = style.settings | {"text.parse_math": True}
    draw = curves.draw if request.y is None else heat_map.draw
    if request.metric == DELAYS:
        draw = delays.draw
    if axes is None and files:
        with figure_in(*files, size=style.size_in, style=settings) as figure:
            axes = figure.subplots()
            draw(axes, sweep, own_figure=True)
        return axes
    with styled(settings):
        own_figure = axes is None
        if axes is None:
            # Only a figure that pyplot knows appears in a notebook, or at `show()`.
            from matplotlib import pyplot

            axes = pyplot.figure(figsize=style.size_in, layout="constrained").subplots()
        draw(axes, sweep, own_figure)
        save(axes.figure.figure, files)
    return axes
