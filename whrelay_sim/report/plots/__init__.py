"""A study's figures. Each kind of plot has a module that draws on axes that it is given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from ...errors import InputError
from ...results.differences import Difference
from ...results.theory_curves import Formulas
from ..drawing import add_fallback_fonts, check_suffix, figure_in, pyplot_figure, save, styled
from . import curves, delays, differences, heat_map
from .legend import Entries, Legend
from .request import Request
from .sweep import MetricSweep, Point, Sweep


def plot(
    results: Sequence[Point],
    name: str,
    optimized: list[str],
    formulas: Formulas | None,
    request: Request,
    file: Path | None,
    axes: Axes | None,
) -> Axes:
    """Draw on `axes` or on a new figure, and save it as `file` if that is given."""
    sweep = MetricSweep(results, name, optimized, request)
    draw = partial(curves.draw, sweep=sweep, formulas=formulas)
    if sweep.of_delays or request.y is not None:
        if request.overlay:
            raise InputError("an overlay goes on curves of a metric, not on a heat map or delays")
        draw = partial(delays.draw if sweep.of_delays else heat_map.draw, sweep=sweep)
    return _figure(draw, request, file, axes)


def plot_differences(
    found: Sequence[Difference],
    name: str,
    optimized: list[str],
    request: Request,
    file: Path | None,
    axes: Axes | None,
) -> Axes:
    """The same for a comparison."""
    for option in "metric", "y", "overlay", "paper_bounds":
        if getattr(request, option):
            raise InputError(f"{option}: does not apply to a plot of differences")
    sweep = Sweep(found, name, optimized, request)
    return _figure(partial(differences.draw, sweep=sweep), request, file, axes)


def _figure(
    draw: Callable[[Axes], Entries], request: Request, file: Path | None, axes: Axes | None
) -> Axes:
    if file:
        check_suffix(file)
    style = request.look
    if axes is not None:
        # The figure is the user's, and so are the settings that our look leaves open.
        with styled(style.settings, from_defaults=False):
            legend = Legend(axes, request, own_figure=False)
            drawn = draw(axes)
            style.apply_to(axes)
            legend.show(drawn)
            add_fallback_fonts(axes)
            if file:
                save(axes.figure.figure, file)
        return axes
    new_figure = partial(figure_in, file) if file else pyplot_figure
    with new_figure(size=style.size_in, style=style.settings) as figure:
        axes = figure.subplots()
        legend = Legend(axes, request, own_figure=True)
        legend.show(draw(axes))
    return axes
