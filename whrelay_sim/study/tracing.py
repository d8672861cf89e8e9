"""A study's traces: where each goes, what it holds, and whether they fit the user's limit."""

from __future__ import annotations

import itertools
from pathlib import Path

from ..errors import InputError
from ..model.records import Run
from ..scenario.labels import as_data
from ..scenario.point import Point
from ..scenario.scenario import Scenario, plan_of
from ..text.units import in_bytes, parse_bytes
from ..text.words import choices, quoted
from ..trace.folder import prepare
from ..trace.schema import LEVELS
from ..trace.size import estimate_bytes
from ..trace.writer import Order


class Tracing:
    """Takes the trace options of `whrelay run`, and refuses wrong ones at once."""

    def __init__(
        self,
        scenario: Scenario,
        folder: Path,
        level: str,
        blocks: range | None,
        limit: str | float,
        force: bool,
    ) -> None:
        if level not in LEVELS:
            unknown = f"unknown level {quoted(level)}"
            raise InputError(f"--trace-level: {unknown}. {choices(level, LEVELS)}")
        if blocks is not None and not (
            isinstance(blocks, range) and blocks.step == 1 and 0 <= blocks.start < blocks.stop
        ):
            expected = "expected consecutive blocks, as range(400, 411)"
            raise InputError(f"trace_blocks: {expected}, got {quoted(blocks)}")
        try:
            self._limit_bytes = parse_bytes(limit)
        except ValueError as error:
            raise InputError(f"--trace-limit: {error}") from None
        self.folder, self.force = folder, force
        self._name, self._level, self._blocks = scenario.name, level, blocks
        points = plan_of(scenario).points
        counts = [point.settings.replications for point in points]
        self._first = list(itertools.accumulate(counts, initial=0))
        self._folders: list[Path] = []
        self._bytes = [self._size(point, point.settings.blocks) for point in points]
        self._check_size()

    def order(self, index: int, point: Point, run: Run) -> Order:
        """The trace of one of a point's final runs."""
        if run.blocks != point.settings.blocks:  # the precision asked for more
            self._bytes[index] = self._size(point, run.blocks)
            self._check_size()
        # An old trace stays until a new one is sure to begin.
        self._folders = self._folders or prepare(self.folder, self._first[-1])
        return Order(
            folder=self._folders[self._first[index] + run.replication].absolute(),
            name=point.settings.name or self._name,
            parameters=point.parameters,
            scenario=as_data(point.resolved),
            level=self._level,
            window=self._window(run.blocks),
        )

    def _window(self, blocks: int) -> range:
        wanted = self._blocks or range(blocks)
        if not (window := range(wanted.start, min(wanted.stop, blocks))):
            raise InputError(f"--trace-blocks: the run has only blocks 0 to {blocks - 1}")
        return window

    def _size(self, point: Point, blocks: int) -> float:
        each = estimate_bytes(point.as_given, len(self._window(blocks)), self._level)
        return each * point.settings.replications

    def _check_size(self) -> None:
        if sum(self._bytes) > self._limit_bytes:
            raise InputError(
                f"the trace would take up to about {in_bytes(sum(self._bytes))}, over the limit of "
                f"{in_bytes(self._limit_bytes)}. Record less with --trace-level or "
                "--trace-blocks, or raise --trace-limit"
            )
