"""Runs a study: passes jobs from its points to the workers, and tallies back."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..collection import Results, StudyError
from ..errors import InputError, RunError
from ..host.locks import locked
from ..host.processes import may_start_processes, usable_cores
from ..model.records import Run, Tally
from ..results.comparison import judged
from ..results.records import Failure, Result
from ..results.theory_curves import Formulas
from ..scenario.labels import describe
from ..scenario.point import Point
from ..scenario.scenario import Scenario, plan_of
from . import choice
from .forecast import Forecast, Notice
from .jobs import Job
from .points import Steps, by_simulation
from .store import Store
from .workers import Backlog, Done, Pool, ThisProcess, Ticket, Workers, WorkersLostError

if TYPE_CHECKING:
    from ..engines.events import BlockListener
    from .tracing import Tracing

MOST_JOBS = 1024


@dataclass(frozen=True)
class Options:
    """How to run a study. None of it changes a result."""

    engine: str = "auto"
    tracing: Tracing | None = None
    # Takes a point's parameters and one of its runs.
    log: Callable[[dict[str, Any], Run], BlockListener] | None = None
    out: Path | None = None
    jobs: int | None = None
    scheduler: str | None = None
    # Takes the blocks done, the blocks known to be needed, and the points finished.
    progress: Callable[[int, int, int], None] | None = None
    notice: Notice | None = None
    # Called once, if the study has to wait for the compiler.
    compiling: Callable[[], None] | None = None


@dataclass
class _Waiting:
    steps: Steps
    jobs: int = 0
    tallies: dict[int, Tally | Result] = field(default_factory=dict)


class Study:
    """Everything that can be refused is refused before anything is written."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        self._scenario, self._plan, self._options = scenario, plan_of(scenario), options
        self._watches = options.tracing is not None or options.log is not None
        # The cache makes every call after the first do nothing.
        self._compiling = cache(options.compiling or (lambda: None))
        self._engines = choice.choose_engines(
            self._plan, options.engine, self._watches, self._compiling
        )
        if options.jobs is not None and options.jobs not in range(1, MOST_JOBS + 1):
            raise InputError(f"--jobs: expected 1 to {MOST_JOBS} processes, got {options.jobs!r}")
        if options.scheduler is not None and self._watches:
            raise InputError("--scheduler cannot trace or log: its workers may share no disk")
        self._store: Store | None = None
        self._forecast = Forecast(self._plan, options.notice)
        self._backlog = Backlog()
        self._waiting: dict[int, _Waiting] = {}
        self._ended: dict[int, Result | Failure] = {}
        self._blocks_done = self._blocks_asked = 0

    def run(self) -> Results[Result]:
        """Run the points that are not saved yet.

        One that fails does not stop the others, and the StudyError that follows holds them all.
        """
        with ExitStack() as locks:
            self._claim_folders(locks)
            self._reuse()
            reused = len(self._ended)
            left = {at: engine for at, engine in enumerate(self._engines) if at not in self._ended}
            with closing(self._workers(left)) as workers:
                problems = self._compute(left, workers)
            results = self._results(reused)
            if self._store is not None:
                self._store.finish(results)
        if problems:
            raise StudyError("\n".join(problems), results)
        return results

    def _claim_folders(self, locks: ExitStack) -> None:
        # The trace's comes first, since the results may be saved in it or below it.
        tracing, out = self._options.tracing, self._options.out
        if tracing is not None:
            from ..trace.folder import claim

            locks.enter_context(locked(tracing.folder))
            claim(tracing.folder, tracing.force)
        if out is not None:
            if tracing is None or not (out.is_dir() and out.samefile(tracing.folder)):
                locks.enter_context(locked(out))
            self._store = Store(out, self._scenario)

    def _compute(self, left: dict[int, str], workers: Workers) -> list[str]:
        """End every point that is left, and say what went wrong."""
        if self._store is not None:
            self._store.begin()
        watch = self._watched if self._watches else None
        try:
            for index in self._forecast.starting(list(left)):
                steps = by_simulation(self._plan, index, left[index], watch)
                self._waiting[index] = _Waiting(steps)
                self._advance(index)
            while self._waiting:
                self._exchange(workers)
        except WorkersLostError as error:
            problems, done = self._problems(), len(self._ended)
            for index in list(self._waiting):
                self._fail(index, error)
            saved = "" if self._store is None else ". The same command resumes from there"
            stopped = f"The study stopped after {done:,} of {len(self._ended):,} points{saved}"
            return [*problems, f"{error}. {stopped}"]
        except BaseException:
            if self._store is not None:
                self._store.write_tables()
            raise
        return self._problems()

    def _watched(self, index: int, point: Point, job: Job) -> Job:
        tracing, log = self._options.tracing, self._options.log
        listener = log(point.parameters, job.run) if log else None
        trace = tracing.order(index, point, job.run) if tracing else None
        return replace(job, trace=trace, listener=listener)

    def _problems(self) -> list[str]:
        return [
            f"{describe(each.parameters)}: {each.error}".removeprefix(": ")
            for _, each in sorted(self._ended.items())
            if isinstance(each, Failure)
        ]

    def _results(self, reused: int) -> Results[Result]:
        ended = [self._ended[index] for index in sorted(self._ended)]
        verdicts = iter(judged([each for each in ended if isinstance(each, Result)]))
        points = [next(verdicts) if isinstance(each, Result) else each for each in ended]
        formulas = Formulas(self._plan.tables, self._plan.resources)
        return Results(self._scenario.name, self._plan.optimized, points, reused, formulas)

    def _reuse(self) -> None:
        if self._store is None or self._watches:
            return
        engine = None if self._options.engine == "auto" else self._options.engine
        for index in range(len(self._plan.points)):
            if (saved := self._store.find(index, engine)) is not None:
                self._ended[index] = saved

    def _workers(self, left: dict[int, str]) -> Workers:
        options = self._options
        if options.scheduler is not None and left:
            from .cluster import Cluster

            return Cluster(options.scheduler, self._report)
        size = (options.jobs or 1) if may_start_processes() else 1
        if options.jobs is None and choice.worth_a_pool(self._plan, left):
            size = usable_cores()
        if not self._plan.ranges:
            size = min(size, sum(self._plan.points[at].settings.replications for at in left))
        # A log is one story, so its runs follow one another.
        if size > 1 and not options.log:
            return Pool(size, self._report)
        return ThisProcess(self._report)

    def _hand_out(self, workers: Workers) -> None:
        idle = workers.idle()
        while idle > 0 and self._backlog:
            if task := [each for each in self._backlog.take(idle) if each.point in self._waiting]:
                workers.submit(task)
                idle -= 1

    def _exchange(self, workers: Workers) -> None:
        self._hand_out(workers)
        ended = workers.collect()
        try:
            self._hand_out(workers)  # so that none waits while the tallies become results
        finally:
            self._settle(ended)

    def _settle(self, ended: list[Done]) -> None:
        for task, outcome in ended:
            for at, ticket in enumerate(task):
                if (waiting := self._waiting.get(ticket.point)) is None:
                    continue  # another of its jobs has failed
                own = outcome if isinstance(outcome, Exception) else outcome[at]
                if isinstance(own, Exception):
                    self._fail(ticket.point, own)
                    continue
                waiting.tallies[ticket.slot] = own
                if len(waiting.tallies) == waiting.jobs:
                    self._advance(ticket.point)

    def _advance(self, index: int) -> None:
        """Give a point its tallies, and take its next jobs or its result."""
        waiting = self._waiting[index]
        tallies = [waiting.tallies.pop(slot) for slot in range(waiting.jobs)]
        try:
            jobs = waiting.steps.send(tallies) if tallies else next(waiting.steps)
        except StopIteration as stop:
            point, result = stop.value
            if self._store is not None:
                self._store.save(index, point, result)
            self._end(index, result)
        except Exception as error:
            self._fail(index, error)
        else:
            waiting.jobs = len(jobs)
            for slot, job in enumerate(jobs):
                self._backlog.add(Ticket(index, slot, job))
                self._blocks_asked += job.blocks
            self._forecast.ask(index, jobs)
            self._show_progress()

    def _fail(self, index: int, error: Exception) -> None:
        ours = isinstance(error, RunError | InputError)
        message = str(error) if ours else f"{type(error).__name__}: {error}"
        self._end(index, Failure(parameters=self._plan.points[index].parameters, error=message))

    def _end(self, index: int, ending: Result | Failure) -> None:
        del self._waiting[index]
        self._ended[index] = ending
        self._forecast.end(index)
        self._show_progress()

    def _report(self, blocks: int, links: int) -> None:
        if not blocks:
            self._compiling()
        self._blocks_done += blocks
        self._forecast.advance(blocks * links)
        self._show_progress()

    def _show_progress(self) -> None:
        if self._options.progress is not None:
            self._options.progress(self._blocks_done, self._blocks_asked, len(self._ended))
