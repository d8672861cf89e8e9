"""The looks of a plot: for a screen, or for a column of a printed paper."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from ...errors import InputError
from ...text.words import choices, quoted
from ..drawing import SETTINGS
from ..palette import SERIES

# The style of a plot that names none.
IN_USE = ContextVar("style", default="screen")
# Log ticks and the user's labels are formulas. A scenario's own text is escaped.
_PLOTS = {"text.parse_math": True, "legend.columnspacing": 1.2}
_MARKERS = "os^DvP<X>"


@dataclass(frozen=True)
class Style:
    size_in: tuple[float, float]
    colours: tuple[str, ...]
    dashes: tuple[Any, ...]
    # Both run from dark to light, so that they print in grey.
    colour_map: str
    marker_pt: float
    line_pt: float
    # How many characters of the ticks' names fit across the figure.
    tick_characters: int
    # With more series than this, the legend names their keys once, above their values.
    most_full_labels: float
    titled: bool
    # What a plot has unless it asks otherwise.
    paper_bounds: bool
    legend_inside: bool
    # Matplotlib's settings.
    settings: dict[str, Any]

    def of_series(self, number: int) -> tuple[str, str, Any]:
        """A series' colour, marker and dashes."""
        colour, marker = self.colours[number % len(self.colours)], _MARKERS[number % len(_MARKERS)]
        return colour, marker, self.dashes[number % len(self.dashes)]

    def apply_to(self, axes: Axes) -> None:
        """Give axes that were made under other settings this style's type, if it has its own."""
        if (family := self.settings.get("font.family")) is None:
            return
        size, formulas = self.settings["font.size"], self.settings["mathtext.fontset"]
        grid = {f"grid_{key}": self.settings[f"grid.{key}"] for key in ("color", "linewidth")}
        axes.tick_params(
            which="both", direction="in", labelsize=size, labelfontfamily=family, **grid
        )
        for text in axes.title, *axes.xaxis.findobj(Text), *axes.yaxis.findobj(Text):
            text.set(fontfamily=family, fontsize=size, math_fontfamily=formulas)


STYLES = {
    "screen": Style(
        size_in=(6.4, 4.0),
        colours=SERIES,
        dashes=("-",),
        colour_map="viridis",
        marker_pt=4.5,
        line_pt=1.2,
        tick_characters=60,
        most_full_labels=math.inf,
        titled=True,
        paper_bounds=True,
        legend_inside=False,
        settings=_PLOTS,
    ),
    # A column is 3.5 inches wide, and the caption stands in for the title.
    "ieee": Style(
        size_in=(3.5, 2.4),
        colours=("black", "black", "black", "0.45", "0.45"),
        dashes=("-", "--", "-."),
        colour_map="gray",
        marker_pt=3.5,
        line_pt=0.8,
        tick_characters=42,
        most_full_labels=5,
        titled=False,
        paper_bounds=False,
        legend_inside=True,
        settings={
            **_PLOTS,
            # Like Times, and it comes with matplotlib.
            "font.family": "STIXGeneral",
            "mathtext.fontset": "stix",
            "font.size": 8,
            "axes.titlesize": 8,
            "legend.fontsize": 8,
            "axes.linewidth": 0.6,
            "axes.spines.top": True,
            "axes.spines.right": True,
            "xtick.direction": "in",
            "ytick.direction": "in",
            "grid.linewidth": 0.4,
            "grid.alpha": 1.0,
            "grid.color": "0.85",
            "lines.markeredgewidth": 0.7,
            "legend.frameon": True,
            "legend.fancybox": False,
            "legend.edgecolor": "none",
            "legend.framealpha": 0.9,
            "legend.borderpad": 0.2,
            "legend.borderaxespad": 0.7,
            "legend.labelspacing": 0.15,
            "legend.handletextpad": 0.5,
            "legend.columnspacing": 0.8,
            "savefig.dpi": 600,
        },
    ),
}


def style_named(name: str) -> Style:
    if name not in STYLES:
        raise InputError(f"unknown style {quoted(name)}. {choices(name, STYLES)}")
    return STYLES[name]


@contextmanager
def using(name: str) -> Iterator[None]:
    """Matplotlib's settings for a figure that the user makes, until the block ends."""
    style = style_named(name)
    settings: dict[Any, Any] = {
        **SETTINGS,
        **style.settings,
        "figure.figsize": style.size_in,
        "figure.constrained_layout.use": True,
        "savefig.bbox": None,  # cropping would change the width
        "lines.linewidth": style.line_pt,
        "lines.markersize": style.marker_pt,
        "axes.prop_cycle": cycler(color=style.colours),
    }
    # `rc_context` would also undo what a notebook's backend sets as the first figure loads it.
    before, token = {key: rcParams[key] for key in settings}, IN_USE.set(name)
    rcParams.update(settings)
    try:
        yield
    finally:
        rcParams.update(before)
        IN_USE.reset(token)
