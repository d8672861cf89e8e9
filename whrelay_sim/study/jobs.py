"""A job is one run on one engine. A task is the jobs that a worker does in one go."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..model.records import Run, Tally
from ..results.metrics import METRICS
from ..results.records import Result
from ..results.summary import summarise

if TYPE_CHECKING:
    from ..engines.events import BlockListener
    from ..trace.writer import Order

SIMPY, FAST = "simpy", "fast"
# The fast engine with nothing compiled. A result calls it "fast" too.
PYTHON = "python"
Progress = Callable[[int], None]
# For each job of a task: its tally or its point's result, or the error that stopped it alone.
Endings = Sequence[Tally | Result | Exception]


@dataclass(frozen=True)
class Summary:
    """What turns a point's tallies into its result."""

    metric: str
    engine: str
    parameters: dict[str, Any]
    warnings: list[str]

    def of(self, run: Run, tallies: Sequence[Tally]) -> Result:
        metric = METRICS[self.metric]
        engine = FAST if self.engine == PYTHON else self.engine
        told = dict.fromkeys(warning for each in tallies for warning in each.warnings)
        return summarise(run, tallies, metric, engine, self.parameters, [*self.warnings, *told])


@dataclass(frozen=True)
class Job:
    run: Run
    engine: str
    trace: Order | None = None
    listener: BlockListener | None = None
    # If it is its point's only run and its last, a worker may give the point's result.
    summary: Summary | None = None

    @property
    def blocks(self) -> int:
        return self.run.warmup_blocks + self.run.blocks


def perform(task: Sequence[Job], progress: Progress | None = None) -> Endings:
    """Do some jobs of one engine."""
    if task[0].engine != SIMPY:
        from ..engines import compiled

        return compiled.simulate([job.run for job in task], progress, task[0].engine == FAST)
    return [_on_simpy(job, progress) for job in task]


def summed_up(task: Sequence[Job], endings: Endings) -> Endings:
    """The endings, with each tally that makes a whole point turned into its result.

    Theory and intervals can take longer than a run, and the study's own process is only one.
    """
    summed = list(endings)
    for at, (job, ending) in enumerate(zip(task, endings, strict=True)):
        if job.summary is not None and isinstance(ending, Tally):
            try:
                summed[at] = job.summary.of(job.run, [ending])
            except Exception as error:
                summed[at] = error
    return summed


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
