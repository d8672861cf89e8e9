"""The looks of a plot: for a screen, and for one column of a printed paper."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..palette import SERIES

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
    # How many characters of a legend fit across the figure.
    legend_width: int
    titled: bool
    # Matplotlib's settings.
    settings: dict[str, Any] = field(default_factory=dict)

    def of_series(self, number: int) -> tuple[str, str, Any]:
        """A series' colour, marker and dashes."""
        colour, marker = self.colours[number % len(self.colours)], _MARKERS[number % len(_MARKERS)]
        return colour, marker, self.dashes[number % len(self.dashes)]


STYLES = {
    "screen": Style(
        size_in=(6.4, 4.0),
        colours=SERIES,
        dashes=("-",),
        colour_map="viridis",
        marker_pt=4.5,
        line_pt=1.2,
        legend_width=100,
        titled=True,
    ),
    # A column is 3.5 inches wide, and the caption stands in for the title.
    "ieee": Style(
        size_in=(3.5, 2.4),
        colours=("black", "black", "black", "0.45", "0.45"),
        dashes=("-", "--", "-."),
        colour_map="gray",
        marker_pt=3.5,
        line_pt=0.8,
        legend_width=70,
        titled=False,
        settings={
            # Like Times, and it comes with matplotlib.
            "font.family": "STIXGeneral",
            "mathtext.fontset": "stix",
            "font.size": 8,
            "axes.titlesize": 8,
            "axes.linewidth": 0.6,
            "axes.spines.top": True,
            "axes.spines.right": True,
            "xtick.direction": "in",
            "ytick.direction": "in",
            "grid.linewidth": 0.4,
            "grid.alpha": 1.0,
            "grid.color": "0.85",
            "lines.markeredgewidth": 0.7,
            "savefig.dpi": 600,
        },
    ),
}
