"""A timeline as plain shapes in panels. The page and the figure only draw these."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...model.arrays import Floats
from ..palette import Look

Numbers = Floats | Sequence[float]
# Of a lane, which is 1 high.
BAR_HEIGHT = 0.62
_LEGEND_ROW_IN = 0.165


class Scale(NamedTuple):
    """How a pointer reads a height. A band in % is a share, and reads as its thickness."""

    zero: float = 0.0
    per_height: float = 1.0
    unit: str = ""


@dataclass(frozen=True)
class Shape:
    """In the order of `x`. Shapes with one label have one entry in their panel's legend."""

    label: str
    colour: str
    x: Numbers
    y: Numbers
    # What a pointer over a line or a band shows in place of its label.
    name: str = field(default="", kw_only=True)
    scale: Scale = field(default=Scale(), kw_only=True)


@dataclass(frozen=True)
class Line(Shape):
    width: float = 1.2
    dashed: bool = False


@dataclass(frozen=True)
class Bars(Shape):
    """Each lies along the lane `y`, from `x` to its end."""

    ends: Numbers
    words: list[str]


@dataclass(frozen=True)
class Points(Shape):
    look: Look
    words: list[str]


@dataclass(frozen=True)
class Band(Shape):
    """From `y` up to `tops`, in bins whose edges are `x`."""

    tops: Numbers
    opacity: float = 1.0


@dataclass(frozen=True)
class Panel:
    title: str
    least_height_in: float
    shapes: list[Shape]
    # The labels of its lanes, which lie at y = 0, -1, -2 and so on.
    lanes: list[str] = field(default_factory=list)
    # The ends of its axis. None lets that end follow the shapes.
    limits: tuple[float | None, float | None] = (0.0, None)

    @property
    def legend(self) -> dict[str, Shape]:
        """The first shape of each label."""
        firsts: dict[str, Shape] = {}
        for shape in (each for each in self.shapes if each.label):
            firsts.setdefault(shape.label, shape)
        return firsts

    @property
    def height_in(self) -> float:
        return max(self.least_height_in, _LEGEND_ROW_IN * len(self.legend))


@dataclass(frozen=True)
class Picture:
    """Panels over one axis of time."""

    # Its period, in words and on the axis.
    when: str
    limits: tuple[float, float]
    panels: list[Panel]
    how: str = "in detail"
    # How many bins its sums have. None if it shows each event.
    bins: int | None = None

    @property
    def caption(self) -> str:
        return f"{self.when} {self.how}"
