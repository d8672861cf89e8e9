"""A job is one run on one engine. A task is the jobs that a worker does in one go."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..errors import RunError
from ..model.records import Run, Tally

if TYPE_CHECKING:
    from ..engines.events import BlockListener
    from ..trace.writer import Order

SIMPY, FAST = "simpy", "fast"
Progress = Callable[[int], None]
# For each job of a task: its tally, or the error that stopped it alone.
Endings = Sequence[Tally | RunError]


@dataclass(frozen=True)
class Job:
    run: Run
    engine: str
    trace: Order | None = None
    listener: BlockListener | None = None

    @property
    def blocks(self) -> int:
        return self.run.warmup_blocks + self.run.blocks


def perform(task: Sequence[Job], progress: Progress | None = None) -> Endings:
    """Do some jobs of one engine."""
    if task[0].engine == FAST:
        from ..engines import compiled

        return compiled.simulate([job.run for job in task], progress)
    return [_on_simpy(job, progress) for job in task]


def _on_simpy(job: Job, progress: Progress | None) -> Tally:
    from ..engines.events import simulate

    if job.trace is None:
        return simulate(job.run, progress=progress, listener=job.listener)
    from ..trace.writer import TraceWriter

    with TraceWriter(job.trace, job.run) as writer:
        events = writer.event_blocks
        return simulate(
            job.run, progress=progress, sink=writer.add, events=events, listener=job.listener
        )
