"""What the user asks of a plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.legend import Legend
from matplotlib.mathtext import MathTextParser

from ...errors import InputError
from ...model.arrays import Floats
from ...text.words import choices, printable, quoted
from .styles import IN_USE, Style, style_named

_CHOICES = {
    **dict.fromkeys(("x_scale", "y_scale", "colour_scale"), ("linear", "log")),
    "bars": ("plain", "capped", "none"),
    "legend": ("below", "none", *Legend.codes),
}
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
    style: str = field(default_factory=IN_USE.get)
    paper_bounds: bool | None = None
    bars: str | None = None
    legend: str | None = None
    overlay: Sequence[Path] = ()

    def __post_init__(self) -> None:
        style_named(self.style)
        for name, valid in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *valid):
                option = name.replace("_", " ")
                raise InputError(f"unknown {option} {quoted(value)}. {choices(value, valid)}")
        if self.colour_scale is not None and self.y is None:
            raise InputError("a colour scale is for a heat map, which needs a swept key as y")
        for text in filter(None, (self.x_label, self.y_label, self.title, *self.labels.values())):
            _check_formulas(str(text))

    @property
    def look(self) -> Style:
        return style_named(self.style)

    def error_bars(self, means: Floats, low: Floats, high: Floats) -> dict[str, Any]:
        """The arguments of `errorbar`. Caps would fill the markers of short bars."""
        errors = None if self.bars == "none" else np.maximum([means - low, high - means], 0.0)
        return {"yerr": errors, "capsize": 1.5 if self.bars == "capped" else 0.0}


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
