"""Every point of a sweep, built and checked before any work starts."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ...model.meters import FLOW_METRICS, METRICS
from ...model.protocols import BUILT_IN_PROTOCOLS
from ...model.streams import depends_on_seed
from ...text.words import choices, quoted
from .. import limits
from ..keys import Key, dotted, with_values
from ..labels import as_data, once_each
from ..network.wiring import IGNORED
from ..point import Point, build, written_out
from ..schema.problems import Problems
from ..schema.resources import Resources
from . import axes
from .axes import Values
from .draft import Draft

Tell = Callable[[str], None] | None
_MOST_PROBLEMS = 50
# Once a mistake is known, this many points are searched for others.
_MOST_POINTS_SEARCHED = 200
# More points than this, or more links in all points together, are not built in a few seconds.
_QUICK_POINTS, _QUICK_LINKS = 1_000, 50_000
# These keys act only through the random numbers, and these only through the path gains.
_CHANCE = {"seed", "replications"}
_GEOMETRY = {"position", "distance", "path_loss_exponent", "antenna_gain"}
_GEOMETRY |= {"frequency", "reference_loss"}
_WITHOUT_ARGUMENTS = [each.name for each in BUILT_IN_PROTOCOLS]


class Plan:
    """A sweep without a mistake. An optimized key stands in the middle of its range.

    `tell` is given a line for the user before a long wait.
    """

    def __init__(self, draft: Draft, resources: Resources, tell: Tell) -> None:
        self.tables, self.resources = draft.tables, resources
        problems = Problems()
        self.axes, self.groups = axes.sweep_axes(draft.varying["sweep"], problems)
        self.ranges = axes.search_ranges(draft.varying["optimize"], problems)
        self.optimized = [dotted(key) for key in self.ranges]
        for key in self.axes.keys() & self.ranges.keys():
            problems.add(("optimize", *key), "this key is swept too; it can be only one of them")
        varying = [key for entries in draft.varying.values() for key in entries]
        sound = {*self.axes, *self.ranges, axes.TOGETHER}
        self._faulty = [key for key in varying if key not in sound]
        steps = [range(len(self.axes[group[0]])) for group in self.groups]
        self._swept = [
            {
                key: self.axes[key][at]
                for group, at in zip(self.groups, ats, strict=True)
                for key in group
            }
            for ats in itertools.product(*steps)
        ]
        self._check_size(tell)
        # In sweep order.
        self.points: list[Point] = []
        if errors := list(dict.fromkeys(problems.errors + self._build_points())):
            more = ["and more"] if len(errors) > _MOST_PROBLEMS else []
            raise InputError(*errors[:_MOST_PROBLEMS], *more)
        self._check_metrics()

    def point_with(self, index: int, tried: Values) -> Point:
        """A point, with values for some of its optimized keys."""
        problems = Problems()
        point = self._build(self._swept[index], self._ranges_at(0.5) | tried, problems)
        if point is None:
            raise InputError(*problems.errors)
        point.parameters.update(_parameters(tried))
        return point

    def warnings(self) -> list[str]:
        """Of the points. If a plug-in may use every link at one, no other calls any ignored."""
        is_read = any(point.network.wiring.is_read for point in self.points)
        return once_each(
            [
                (point.parameters, [w for w in point.warnings if not (is_read and IGNORED in w)])
                for point in self.points
            ]
        )

    def idle_axes(self) -> list[str]:
        """A warning for each swept key whose values all give the same run."""
        idle, stride = [], len(self.points)
        for group in self.groups:
            count = len(self.axes[group[0]])
            span, stride = stride, stride // count
            later = (at for at in range(len(self.points)) if at % span >= stride)
            if count > 1 and all(
                _same_run(self.points[at], self.points[at - stride]) for at in later
            ):
                idle += group
        return [
            f"sweep.{dotted(key)}: every value gives the same run. {_why_idle(key)}" for key in idle
        ]

    def _check_metrics(self) -> None:
        """A meter need not be at every point. Those of node programs are unknown until they run."""
        if any(point.as_given.has_users_programs for point in self.points):
            return
        meters = (meter.name for point in self.points for meter in point.meters)
        known = dict.fromkeys([*meters, *METRICS, *FLOW_METRICS])
        for point in self.points:
            if (name := point.metric) not in known:
                raise InputError(f"metric: unknown value {quoted(name)}. {choices(name, known)}")

    def _check_size(self, tell: Tell) -> None:
        """Refuse a sweep that is too large, and announce one that is slow."""
        notice = f"Checking {len(self._swept):,} points, which may take a minute or two"
        many = len(self._swept) > _QUICK_POINTS
        # Counting is quick, unless each point has a topology of its own to generate.
        counts_slowly = many and any(key[0] == "topology" for key in self.axes)
        if tell and counts_slowly:
            tell(notice)
        links = self._links_in_all()
        if tell and not counts_slowly and (many or links > _QUICK_LINKS):
            tell(notice)

    def _links_in_all(self) -> int:
        """Raises an InputError as soon as the links or the runs pass their limit."""
        links, runs, middle = 0, 0.0, self._ranges_at(0.5)
        for swept in self._swept:
            tables = with_values(self.tables, swept | middle)
            _, count = written_out(tables, self.resources, Problems())
            repeats = tables.get("replications", 1)
            if count > limits.LINKS or type(repeats) not in (int, float) or repeats > limits.RUNS:
                break  # the point has a mistake of its own, which building it will report
            links, runs = links + count, runs + repeats
            if links > limits.POINT_LINKS:
                raise InputError(f"sweep: points × links pass the limit of {limits.POINT_LINKS:,}")
            if runs > limits.RUNS:
                raise InputError(f"sweep: points × replications pass the limit of {limits.RUNS:,}")
        return links

    def _build_points(self) -> list[str]:
        """Gives their mistakes. Both ends of the optimized ranges are tried too."""
        found, distinct = [], set[str]()
        trials = [self._ranges_at(share) for share in (0.0, 1.0, 0.5)] if self.ranges else [{}]
        for swept in self._swept:
            errors = []
            for tried in trials:
                problems = Problems(self._faulty)
                point = self._build(swept, tried, problems)
                errors += problems.errors
            if point is not None:
                self.points.append(point)
            found.append((_parameters(swept), errors))
            distinct.update(errors)
            if len(distinct) > _MOST_PROBLEMS or (distinct and len(found) >= _MOST_POINTS_SEARCHED):
                break
        return once_each(found)

    def _build(self, swept: Values, tried: Values, problems: Problems) -> Point | None:
        if swept.get(("protocol",)) in _WITHOUT_ARGUMENTS:  # a search is for a plug-in beside it
            tried = {key: value for key, value in tried.items() if key[0] != "protocol"}
        tables, lenient = with_values(self.tables, swept | tried), bool(self.axes or self.ranges)
        return build(tables, _parameters(swept), self.resources, problems, lenient)

    def _ranges_at(self, share: float) -> Values:
        return {key: span.at(share) for key, span in self.ranges.items()}


def _parameters(values: Values) -> dict[str, Any]:
    return {dotted(key): as_data(value) for key, value in values.items()}


def _same_run(one: Point, other: Point) -> bool:
    ignored = _GEOMETRY if depends_on_seed(one.as_given) else _GEOMETRY | _CHANCE
    gains = [[link.path_gain for link in each.as_given.links] for each in (one, other)]
    same_data = one.digests == other.digests and gains[0] == gains[1]
    return same_data and _less(one.resolved, ignored) == _less(other.resolved, ignored)


def _less(value: Any, keys: set[str]) -> Any:
    """A table without these keys at any depth, except among a model's own options."""
    if not isinstance(value, dict) or "model" in value:
        return value
    return {name: _less(each, keys) for name, each in value.items() if name not in keys}


def _why_idle(key: Key) -> str:
    if key[0] in _CHANCE:
        return "Nothing in it is random: each link replays a recording or does not fade"
    return "Does another key override it?"
