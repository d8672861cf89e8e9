"""What the user asks of a plot, and its looks: for a screen, or for a column of a printed paper."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from matplotlib.mathtext import MathTextParser

from ...errors import InputError
from ...text.words import choices, printable, quoted
from ..palette import SERIES

_SCALES = "linear", "log"
# In place of a metric, it asks for the distribution of delay.
DELAYS = "delays"


@dataclass(frozen=True)
class Request:
    """The options of `whrelay plot`. None leaves the choice to the plot."""

    metric: str | None = None
    x: str | None = None
    y: str | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    x_scale: str | None = None
    y_scale: str | None = None
    colour_scale: str | None = None
    x_label: str | None = None
    y_label: str | None = None
    title: str | None = None
    # By a key, a metric or a swept value, the words to show for it.
    labels: Mapping[str, str] = field(default_factory=dict)
    style: str = "screen"
    paper_bounds: bool = True

    def __post_init__(self) -> None:
        for name in "x_scale", "y_scale", "colour_scale", "style":
            value, valid = getattr(self, name), STYLES if name == "style" else _SCALES
            if value not in valid and (value is not None or name == "style"):
                option = name.replace("_", " ")
                raise InputError(f"unknown {option} {quoted(value)}. {choices(value, valid)}")
        if self.colour_scale is not None and self.y is None:
            raise InputError("a colour scale is for a heat map, which needs a swept key as y")
        for text in filter(None, (self.x_label, self.y_label, self.title, *self.labels.values())):
            _check_formulas(str(text))

    @property
    def look(self) -> Style:
        return STYLES[self.style]


def _check_formulas(text: str) -> None:
    """Matplotlib would find a faulty formula only as it draws."""
    dollars = text.count("$") - text.count(r"\$")
    if dollars and dollars % 2 == 0:
        try:
            MathTextParser("path").parse(printable(text))
        except (ValueError, RecursionError):
            raise InputError(
                f"label {quoted(text)}: what stands between its dollar signs is no formula that "
                r"matplotlib knows. Write \$ for a dollar sign"
            ) from None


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
