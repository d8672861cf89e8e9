"""A job is one run on one engine. A task is the jobs that a worker does in one go."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import RunError
from ..model.records import Run, Tally
from ..results.metrics import metric_named
from ..results.records import Result
from ..results.summary import summarise
from .identity import build_id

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
        metric = metric_named(self.metric)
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
    # False in a search, which holds many tallies at once and needs none of their states.
    reported: bool = True

    @property
    def blocks(self) -> int:
        return self.run.warmup_blocks + self.run.blocks


def perform(task: Sequence[Job], progress: Progress | None = None) -> Endings:
    """Do some jobs of one engine."""
    endings: Endings
    if task[0].engine != SIMPY:
        from ..engines import compiled

        endings = compiled.simulate([job.run for job in task], progress, task[0].engine == FAST)
    else:
        endings = [_on_simpy(job, progress) for job in task]
    for job, ending in zip(task, endings, strict=True):
        if isinstance(ending, Tally) and not job.reported:
            ending.states = {}
    return endings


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


def pack(jobs: list[Job]) -> bytes:
    """The jobs as bytes that need no file at the other end: recordings and plug-ins are inside."""
    import cloudpickle

    names = {
        kind.__module__
        for job in jobs
        for part in job.run.system.plug_in_parts
        for kind in type(part[1]).__mro__
    }
    theirs = [
        sys.modules[name]
        for name in names - cloudpickle.list_registry_pickle_by_value()
        if name in sys.modules
        and name.split(".")[0] not in {"whrelay_sim", *sys.stdlib_module_names}
    ]
    for module in theirs:
        cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((build_id(), cloudpickle.dumps(jobs)))
    except Exception as error:
        raise RunError(f"a plug-in cannot be sent to a worker ({error}); use --jobs 1") from None
    finally:
        for module in theirs:
            cloudpickle.unregister_pickle_by_value(module)


def perform_packed(parcel: bytes, progress: Progress | None = None) -> Endings:
    """On a worker: do the jobs, if it runs the same code as the sender."""
    sender, jobs = pickle.loads(parcel)
    if sender != build_id():
        raise RunError(f"a worker runs whrelay-sim {build_id()}, and the study {sender}")
    try:
        task = pickle.loads(jobs)
        return summed_up(task, perform(task, progress))
    except SystemExit as error:
        raise RunError(f"a plug-in called exit({error.code!r})") from None
