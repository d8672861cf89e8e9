"""A study's figures. Each kind of plot has a module that draws on axes that it is given."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from ...results.records import Result, TheoryResult
from ..drawing import add_fallback_fonts, check_suffix, figure_in, pyplot_figure, save, styled
from . import curves, delays, heat_map
from .request import DELAYS, Request
from .sweep import Sweep


def plot(
    results: Sequence[Result | TheoryResult],
    name: str,
    optimized: list[str],
    request: Request,
    file: Path | None,
    axes: Axes | None,
) -> Axes:
    """Draw on `axes` or on a new figure, and save it as `file` if that is given."""
    if file:
        check_suffix(file)
    sweep, style = Sweep(results, name, optimized, request), request.look
    # Log ticks and the user's labels are formulas. A scenario's own text is escaped.
    settings = style.settings | {"text.parse_math": True}
    draw = curves.draw if request.y is None else heat_map.draw
    if request.metric == DELAYS:
        draw = delays.draw
    if axes is not None:
        # The figure is the user's, and so are the settings that our look leaves open.
        with styled(settings, from_defaults=False):
            draw(axes, sweep, own_figure=False)
            add_fallback_fonts(axes)
            if file:
                save(axes.figure.figure, file)
        return axes
    new_figure = partial(figure_in, file) if file else pyplot_figure
    with new_figure(size=style.size_in, style=settings) as figure:
        axes = figure.subplots()
        draw(axes, sweep, own_figure=True)
    return axes
