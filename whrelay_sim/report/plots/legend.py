"""A plot's one legend: its series, the user's own curves, and what the marks mean."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import matplotlib.legend
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...errors import InputError
from ..drawing import add_fallback_fonts, styled
from .request import Request

Entry = tuple[Artist, str]
# More series than this go unnamed.
MOST_LABELS = 16
_MOST_COLUMNS = 4
_PLACES = ["upper right", "upper left", "lower left", "lower right"]
_PLACES += ["center right", "center left", "lower center", "upper center"]
# A legend goes inside the axes by itself only if it covers no more than this share of them.
_MOST_INSIDE = 0.3


class Entries(NamedTuple):
    series: Sequence[Entry]
    # What the kinds of mark mean.
    key: Sequence[Entry]


class Legend:
    """It stands in for the method `legend` of some axes.

    Matplotlib's own would add a second legend, in the user's type and without the key to the marks.
    """

    def __init__(self, axes: Axes, request: Request, own_figure: bool) -> None:
        self._axes, self._style, self._place = axes, request.look, request.legend
        if self._place == "below" and not axes.figure.figure.get_constrained_layout():
            raise InputError('legend: "below" needs a figure with layout="constrained"')
        if self._place is None and not own_figure:
            self._place = "best"
        elif self._place is None and (request.y is not None or not self._style.legend_inside):
            self._place = "below"
        self._entries = Entries([], [])
        # The labelled artists that the entries stand for.
        self._ours: list[Artist] = []
        self._drawn: set[Artist] = set()
        self._theirs = axes.get_legend_handles_labels()[0]
        self._below: matplotlib.legend.Legend | None = None
        self._grown_in = 0.0
        if isinstance(earlier := axes.legend, Legend):
            earlier._remove()
            earlier._forget_if_cleared()
            self._entries, self._ours = earlier._entries, earlier._ours
            self._place = request.legend or earlier._place

    def show(self, drawn: Entries) -> None:
        """Call it once the plot is drawn."""
        axes, (series, key) = self._axes, self._entries
        self._ours += [h for h in axes.get_legend_handles_labels()[0] if h not in self._theirs]
        meanings = {words: (handle, words) for handle, words in (*key, *drawn.key)}
        self._entries = Entries([*series, *drawn.series], list(meanings.values()))
        self._drawn = {*axes.lines, *axes.collections}
        axes.legend = self  # type: ignore[method-assign]
        if self._place != "none" and self._listed():
            self()

    def __call__(self, *given: Any, **options: Any) -> matplotlib.legend.Legend:
        """With any of matplotlib's arguments, the legend is where they and matplotlib put it."""
        self._remove()
        self._forget_if_cleared()
        with styled(self._style.settings, from_defaults=False):
            if given or "handles" in options or "labels" in options:
                legend = Axes.legend(self._axes, *given, **options)
            elif options or self._place not in (None, "below"):
                place = self._place if self._place not in ("below", "none") else None
                legend = self._inside(**{"loc": place or "best"} | options)
            else:
                legend = (self._place is None and self._in_free_room()) or self._put_below()
            add_fallback_fonts(legend)
        return legend

    def _forget_if_cleared(self) -> None:
        if self._drawn.isdisjoint(self._axes.get_children()):
            self._entries, self._ours = Entries([], []), []

    def _listed(self) -> dict[str, list[Any]]:
        labelled = zip(*self._axes.get_legend_handles_labels(), strict=True)
        theirs = [each for each in labelled if each[0] not in self._ours]
        entries = [*self._entries.series, *theirs, *self._entries.key]
        # Before 3.10, matplotlib drops a label that begins with an underscore.
        labels = [f" {label}" if label.startswith("_") else label for _, label in entries]
        return {"handles": [handle for handle, _ in entries], "labels": labels} if entries else {}

    def _inside(self, **options: Any) -> matplotlib.legend.Legend:
        return Axes.legend(self._axes, **self._listed(), **options)

    def _in_free_room(self) -> matplotlib.legend.Legend | None:
        """A legend inside the axes, if it can be small and hide nothing."""
        axes = self._axes
        axes.figure.figure.draw_without_rendering()
        room = axes.get_window_extent()
        drawn = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
        for each in axes.collections:
            drawn += map(each.get_transform().transform_path, each.get_paths())
        marker = self._style.marker_pt / 72.0 * axes.figure.dpi
        # Matplotlib's "best" overlooks bars and bands.
        for columns, place in product((1, 2), _PLACES):
            legend = self._inside(loc=place, ncols=columns)
            box = legend.get_window_extent()
            small = box.width * box.height <= _MOST_INSIDE * room.width * room.height
            fits = small and room.contains(*box.min) and room.contains(*box.max)
            box = box.padded(marker / 2.0)
            if fits and not any(
                path.intersects_bbox(box, filled=False) or box.count_contains(path.vertices)
                for path in drawn
            ):
                return legend
        self._remove()
        return None

    def _put_below(self) -> matplotlib.legend.Legend:
        """In as many columns as fit. The figure grows to hold it."""
        figure = self._axes.figure.figure
        for columns in range(_MOST_COLUMNS, 0, -1):
            self._remove()
            legend = figure.legend(**self._listed(), loc="outside lower center", ncols=columns)
            self._below, box = legend, legend.get_window_extent()
            if box.width <= 0.98 * figure.bbox.width:
                break
        self._grown_in = box.height / figure.dpi
        figure.set_figheight(figure.get_figheight() + self._grown_in)
        return legend

    def _remove(self) -> None:
        figure = self._axes.figure.figure
        if (inside := self._axes.get_legend()) is not None and inside not in self._axes.artists:
            inside.remove()
        if self._below in figure.legends:
            figure.legends.remove(self._below)
        if self._grown_in:
            figure.set_figheight(figure.get_figheight() - self._grown_in)
        self._below, self._grown_in = None, 0.0
