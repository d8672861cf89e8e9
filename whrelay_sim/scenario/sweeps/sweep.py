"""Builds any point of a scenario's sweep, or finds what is wrong with it."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ..build import build
from ..keys import Key, dotted, with_values
from ..labels import as_data
from ..network.validating import Validator
from ..point import Point
from ..schema.problems import Problems
from ..schema.resources import Resources
from . import axes
from .draft import Draft

Values = dict[Key, Any]


class Finding(NamedTuple):
    """What building a point showed: all that is needed to accept a scenario, and to warn of it."""

    parameters: dict[str, Any]
    errors: list[str]
    warnings: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
    links: int = 0
    runs: int = 0


class Sweep:
    """An optimized key stands in the middle of its range, unless a value is given for it."""

    def __init__(self, draft: Draft, folder: Path) -> None:
        self.draft, self.folder = draft, folder
        self._resources = Resources(folder, draft.strays)
        self._validator = Validator(self._resources)
        problems = Problems()
        self.axes, self.groups = axes.sweep_axes(draft.varying["sweep"], problems)
        self.ranges = axes.search_ranges(draft.varying["optimize"], problems)
        for key in self.axes.keys() & self.ranges.keys():
            problems.add(("optimize", *key), "this key is swept too; it can be only one of them")
        # Those of [sweep] and [optimize] themselves.
        self.errors = problems.errors
        varying = [key for entries in draft.varying.values() for key in entries]
        sound = {*self.axes, *self.ranges, axes.TOGETHER}
        self._faulty = [key for key in varying if key not in sound]
        self._low, self._high, self._middle = (
            {key: span.at(share) for key, span in self.ranges.items()} for share in (0.0, 1.0, 0.5)
        )
        steps = [range(len(self.axes[group[0]])) for group in self.groups]
        self._swept = [
            {
                key: self.axes[key][at]
                for group, at in zip(self.groups, ats, strict=True)
                for key in group
            }
            for ats in itertools.product(*steps)
        ]

    def __len__(self) -> int:
        return len(self._swept)

    def examine(self, index: int) -> tuple[Point | None, Finding]:
        """A point, unless it has a mistake. Both ends of its optimized ranges are tried too."""
        errors = []
        for tried in (self._low, self._high, self._middle) if self.ranges else ({},):
            problems = Problems(self._faulty)
            point = self._build(index, tried, problems)
            errors += problems.errors
        if point is None:
            return None, Finding(_parameters(self._swept[index]), errors)
        size = len(point.network.links), point.settings.replications
        return point, Finding(point.parameters, errors, point.warnings, point.readings, *size)

    def point_with(self, index: int, tried: Values) -> Point:
        """A point, with values for some of its optimized keys."""
        problems = Problems()
        point = self._build(index, self._middle | tried, problems)
        if point is None:
            raise InputError(*problems.errors)
        point.parameters.update(_parameters(tried))
        return point

    def _build(self, index: int, tried: Values, problems: Problems) -> Point | None:
        swept = self._swept[index]
        settings = self._validator.settings(with_values(self.draft.tables, swept | tried), problems)
        if settings is None:
            return None
        lenient = bool(self.axes or self.ranges)
        return build(settings, _parameters(swept), self._resources, problems, lenient)


def _parameters(values: Values) -> dict[str, Any]:
    return {dotted(key): as_data(value) for key, value in values.items()}
