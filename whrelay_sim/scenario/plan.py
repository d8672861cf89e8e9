"""Every point of a sweep, validated before any work starts."""

from __future__ import annotations

import itertools
from typing import Any

from ..errors import InputError
from ..garbage import collecting_seldom
from . import axes, limits
from .build import build
from .draft import Draft
from .keys import Key, dotted, with_values
from .labels import as_data, once_each
from .point import Point
from .problems import Problems
from .resources import Resources
from .sameness import same_run
from .validating import Validator

Values = dict[Key, Any]
_MOST_PROBLEMS = 50
# Once a mistake is known, this many points are searched for others.
_MOST_POINTS_SEARCHED = 200


class Plan:
    """The points in sweep order. An optimized key stands in the middle of its range."""

    def __init__(self, draft: Draft, resources: Resources) -> None:
        self._tables, self._resources = draft.tables, resources
        self._validator = Validator(resources)
        problems = Problems()
        self.axes, self.groups = axes.sweep_axes(draft.varying["sweep"], problems)
        self.ranges = axes.search_ranges(draft.varying["optimize"], problems)
        for key in self.axes.keys() & self.ranges.keys():
            problems.add(("optimize", *key), "this key is swept too; it can be only one of them")
        self._faulty = [key for entries in draft.varying.values() for key in entries]
        self._faulty = [key for key in self._faulty if key not in self.axes | self.ranges]
        steps = [range(len(self.axes[group[0]])) for group in self.groups]
        self._swept = [
            {
                key: self.axes[key][at]
                for group, at in zip(self.groups, ats, strict=True)
                for key in group
            }
            for ats in itertools.product(*steps)
        ]
        self.points: list[Point] = []
        if errors := list(dict.fromkeys(problems.errors + self._build_all())):
            more = ["and more"] * (len(errors) > _MOST_PROBLEMS)
            raise InputError(*errors[:_MOST_PROBLEMS], *more)

    def point_with(self, index: int, tried: Values) -> Point:
        """A point of the sweep, with values for some of its optimized keys."""
        problems = Problems()
        point = self._build(self._swept[index], self._at(0.5) | tried, problems)
        if point is None:
            raise InputError(*problems.errors)
        point.parameters.update(_parameters(tried))
        return point

    def idle_axes(self) -> list[Key]:
        """The swept keys whose values all give the same run."""
        idle, stride = [], len(self.points)
        for group in self.groups:
            values = self.axes[group[0]]
            span, stride = stride, stride // len(values)
            neighbours = (
                (point, self.points[at - stride])
                for at, point in enumerate(self.points)
                if at % span >= stride
            )
            if len(values) > 1 and all(same_run(*pair) for pair in neighbours):
                idle += group
        return idle

    @collecting_seldom()
    def _build_all(self) -> list[str]:
        found: list[tuple[dict[str, Any], list[str]]] = []
        distinct: set[str] = set()
        runs = links = 0
        # Where all points are alike in size, the first one shows that there are too many.
        alike = not any(key[0] in ("topology", "replications") for key in self.axes)
        for swept in self._swept:
            errors = []
            for share in (0.0, 1.0, 0.5) if self.ranges else (0.5,):
                problems = Problems(self._faulty)
                point = self._build(swept, self._at(share), problems)
                errors += problems.errors
            found.append((point.parameters if point else _parameters(swept), errors))
            distinct.update(errors)
            if point is not None:
                self.points.append(point)
                runs += point.settings.replications
                links += len(point.network.links)
            _check_size(runs, links, len(self._swept) if alike and len(found) == 1 else 1)
            if len(distinct) > _MOST_PROBLEMS or (distinct and len(found) >= _MOST_POINTS_SEARCHED):
                break
        return once_each(found)

    def _at(self, share: float) -> Values:
        return {key: span.at(share) for key, span in self.ranges.items()}

    def _build(self, swept: Values, tried: Values, problems: Problems) -> Point | None:
        settings = self._validator.settings(with_values(self._tables, swept | tried), problems)
        if settings is None:
            return None
        lenient = bool(self.axes or self.ranges)
        return build(settings, _parameters(swept), self._resources, problems, lenient)


def _check_size(runs: int, links: int, times: int) -> None:
    if links * times > limits.POINT_LINKS:
        raise InputError(f"sweep: points × links pass the limit of {limits.POINT_LINKS:,}")
    if runs * times > limits.RUNS:
        raise InputError(f"sweep: points × replications pass the limit of {limits.RUNS:,}")


def _parameters(values: Values) -> dict[str, Any]:
    return {dotted(key): as_data(value) for key, value in values.items()}
