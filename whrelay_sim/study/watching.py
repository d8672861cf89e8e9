"""Which runs are traced or logged, and where their traces go."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..model.records import Run
from ..scenario.labels import as_data
from ..scenario.point import Point
from ..scenario.sweeps.plan import Plan
from ..text.units import in_bytes
from .jobs import Job

if TYPE_CHECKING:
    from ..engines.events import BlockListener

# Takes a point's parameters and one of its runs.
ListenerMaker = Callable[[dict[str, Any], Run], "BlockListener"]


@dataclass(frozen=True)
class Tracing:
    """What the user asked of a trace."""

    folder: Path
    level: str
    blocks: range | None
    limit_bytes: float
    force: bool


class Watcher:
    """Gives a point's final runs their trace and their log."""

    def __init__(
        self, name: str, plan: Plan, tracing: Tracing | None, log: ListenerMaker | None
    ) -> None:
        self._name, self._tracing, self._log = name, tracing, log
        self.watches = tracing is not None or log is not None
        counts = [point.settings.replications for point in plan.points]
        self._first = list(itertools.accumulate(counts, initial=0))
        self._folders: list[Path] = []
        self._bytes = [
            self._size(Run(point.as_given, point.settings.blocks)) * point.settings.replications
            for point in plan.points
        ]
        self._check_size()

    def job(self, index: int, point: Point, run: Run, engine: str) -> Job:
        """The job of one of a point's final runs."""
        listener = self._log(point.parameters, run) if self._log else None
        if self._tracing is None:
            return Job(run, engine, None, listener)
        from ..trace.folder import prepare
        from ..trace.writer import Order

        if run.blocks != point.settings.blocks:  # the precision asked for more
            self._bytes[index] = self._size(run) * point.settings.replications
            self._check_size()
        # An old trace stays until a new one is sure to begin.
        self._folders = self._folders or prepare(self._tracing.folder, self._first[-1])
        order = Order(
            folder=self._folders[self._first[index] + run.replication].absolute(),
            name=point.settings.name or self._name,
            parameters=point.parameters,
            scenario=as_data(point.resolved),
            level=self._tracing.level,
            window=self._window(run),
        )
        return Job(run, engine, order, listener)

    def _window(self, run: Run) -> range:
        wanted = self._tracing.blocks if self._tracing else None
        if wanted is None:
            return range(run.blocks)
        if not (window := range(wanted.start, min(wanted.stop, run.blocks))):
            raise InputError(f"--trace-blocks: the run has only blocks 0 to {run.blocks - 1}")
        return window

    def _size(self, run: Run) -> float:
        if self._tracing is None:
            return 0.0
        from ..trace.size import estimate_bytes

        return estimate_bytes(run.system, len(self._window(run)), self._tracing.level)

    def _check_size(self) -> None:
        if self._tracing is not None and sum(self._bytes) > self._tracing.limit_bytes:
            raise InputError(
                f"the trace would take up to about {in_bytes(sum(self._bytes))}, over the limit of "
                f"{in_bytes(self._tracing.limit_bytes)}. Record less with --trace-level or "
                "--trace-blocks, or raise --trace-limit"
            )
