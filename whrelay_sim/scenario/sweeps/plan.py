"""Every point of a sweep, validated before any work starts."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from functools import cached_property
from pathlib import Path

from ...errors import InputError
from ...garbage import collecting_seldom
from .. import limits
from ..keys import Key
from ..labels import once_each
from ..point import Point
from .draft import Draft
from .sameness import same_run
from .survey import surveyed
from .sweep import Finding, Sweep

_MOST_PROBLEMS = 50
# Once a mistake is known, this many points are searched for others.
_MOST_POINTS_SEARCHED = 200


class Plan(Sweep):
    """A sweep without a mistake. With `keep` false, a point is built again when it is asked for."""

    @collecting_seldom()
    def __init__(self, draft: Draft, folder: Path, keep: bool = True) -> None:
        super().__init__(draft, folder)
        self._kept: dict[int, Point] = {}
        with closing(self._keeping() if keep else surveyed(self)) as findings:
            self.findings = self._gathered(findings)
        mistakes = once_each([(each.parameters, each.errors) for each in self.findings])
        if errors := list(dict.fromkeys(self.errors + mistakes)):
            more = ["and more"] * (len(errors) > _MOST_PROBLEMS)
            raise InputError(*errors[:_MOST_PROBLEMS], *more)

    def point(self, index: int) -> Point:
        if index not in self._kept:
            self._kept[index] = self.point_with(index, {})
        return self._kept[index]

    @cached_property
    def points(self) -> list[Point]:
        """In sweep order."""
        return [self.point(index) for index in range(len(self))]

    def idle_axes(self) -> list[Key]:
        """The swept keys whose values all give the same run."""
        idle, stride = [], len(self)
        for group in self.groups:
            values = self.axes[group[0]]
            span, stride = stride, stride // len(values)
            neighbours = (
                (self.point(at), self.point(at - stride))
                for at in range(len(self))
                if at % span >= stride
            )
            if len(values) > 1 and all(same_run(*pair) for pair in neighbours):
                idle += group
        return idle

    def _keeping(self) -> Generator[Finding, None, None]:
        for index in range(len(self)):
            point, finding = self.examine(index)
            if point is not None:
                self._kept[index] = point
            yield finding

    def _gathered(self, findings: Iterable[Finding]) -> list[Finding]:
        """All of them, or those that were needed to refuse the scenario."""
        found: list[Finding] = []
        distinct: set[str] = set()
        runs = links = 0
        # Where all points are alike in size, the first one shows that there are too many.
        alike = not any(key[0] in ("topology", "replications") for key in self.axes)
        for finding in findings:
            found.append(finding)
            distinct.update(finding.errors)
            runs, links = runs + finding.runs, links + finding.links
            _check_size(runs, links, len(self) if alike and len(found) == 1 else 1)
            if len(distinct) > _MOST_PROBLEMS or (distinct and len(found) >= _MOST_POINTS_SEARCHED):
                break
        return found


def _check_size(runs: int, links: int, times: int) -> None:
    if links * times > limits.POINT_LINKS:
        raise InputError(f"sweep: points × links pass the limit of {limits.POINT_LINKS:,}")
    if runs * times > limits.RUNS:
        raise InputError(f"sweep: points × replications pass the limit of {limits.RUNS:,}")
