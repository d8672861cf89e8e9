"""The functions that the commands are a thin layer over."""

from __future__ import annotations

import os
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from .collection import Results, StudyError
from .errors import InputError, ScenarioWarning
from .host.files import user_path
from .results.records import Result, TheoryResult
from .results.states import MOST_VALUES
from .scenario.labels import first_of_each_kind, once_each
from .scenario.scenario import Location, Scenario, load, plan_of
from .text.words import listed, quoted

if TYPE_CHECKING:
    from .results.differences import Difference
    from .trace.opened import Trace

TRACE_LIMIT = "2 GB"


def run(
    scenario: Scenario | Location,
    *,
    engine: str = "auto",
    trace: Location | None = None,
    trace_level: str = "packets",
    trace_blocks: range | None = None,
    trace_limit: str | float = TRACE_LIMIT,
    force: bool = False,
    log: str | None = None,
    out: Location | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results[Result]:
    """Simulate every point of a scenario or a scenario file, as `whrelay run` does.

    The arguments are that command's options; `log` is "text" or "json". If a point fails, the
    others still run, and the StudyError that follows holds their results.
    """
    from .report.progress import progress_bar, tell_compiling, tell_time_left
    from .study.runner import Options, Study

    scenario = _announced(scenario)
    logger = None
    if log is not None:
        from .report.log import Log

        logger = Log(log)
    tracing = None
    if trace is not None:
        from .study.tracing import Tracing

        tracing = Tracing(scenario, user_path(trace), trace_level, trace_blocks, trace_limit, force)
    folder = None if out is None else user_path(out)
    notice = logger.tell_time_left if logger else tell_time_left if progress else None
    compiling = tell_compiling if progress else None
    try:
        with progress_bar(len(scenario)) if progress and not log else nullcontext() as report:
            options = Options(
                engine, tracing, logger, folder, jobs, scheduler, report, notice, compiling
            )
            results = Study(scenario, options).run()
    except StudyError as error:
        _warn_of(error.results)
        raise
    _warn_of(results)
    return results


def theory(scenario: Scenario | Location, *, progress: bool = False) -> Results[TheoryResult]:
    """The same points by formula alone, as `whrelay theory` gives them."""
    from .report.progress import tell_time_left
    from .results.theory_curves import Formulas
    from .study.forecast import Clock
    from .study.points import by_formula

    scenario = _announced(scenario)
    plan, clock = plan_of(scenario), Clock(tell_time_left if progress else None)
    points = []
    for index in range(len(scenario)):
        points.append(by_formula(plan, index))
        clock.note(len(points), len(scenario))
    formulas = Formulas(plan.tables, plan.resources)
    results = Results(scenario.name, plan.optimized, points, formulas=formulas)
    _warn_of(results)
    return results


def open_trace(folder: Location) -> Trace:
    """The trace in a folder. No scenario, data file or plug-in is loaded."""
    from .trace.opened import Trace

    return Trace(user_path(folder))


def open_results(folder: Location) -> Results[Result]:
    """The finished points that `--out` saved. No scenario, data file or plug-in is loaded."""
    from .study import store

    return store.open_results(user_path(folder))


def compare(result: Result, baseline: Result, metric: str | None = None) -> Difference:
    """One result less another, which may come from another study, with the 95% interval."""
    from .results.differences import difference
    from .results.metrics import metric_for

    if not (isinstance(result, Result) and isinstance(baseline, Result)):
        raise InputError("expected two simulated points, as in compare(results[1], results[0])")
    return difference(result, baseline, metric_for([result, baseline], metric))


def plot_style(name: str) -> AbstractContextManager[None]:
    """Inside `with plot_style("ieee"):`, every figure is drawn and saved in that style."""
    from .report.matplotlib_import import import_matplotlib

    import_matplotlib()
    from .report.plots.styles import using

    return using(name)


def _announced(scenario: Scenario | Location) -> Scenario:
    if not isinstance(scenario, Scenario | str | os.PathLike):
        raise InputError("expected a Scenario or a file's path; Scenario(tables) makes one")
    scenario = scenario if isinstance(scenario, Scenario) else load(user_path(scenario))
    for message in scenario.warnings:
        warnings.warn(message, ScenarioWarning, stacklevel=3)
    return scenario


def _warn_of(results: Results[Result] | Results[TheoryResult]) -> None:
    found = once_each([(each.parameters, each.warnings + _left_out(each)) for each in results])
    for message in first_of_each_kind(found):
        warnings.warn(message, ScenarioWarning, stacklevel=3)


def _left_out(result: Result | TheoryResult) -> list[str]:
    """It is not among the result's warnings, which are about its figures."""
    if not (isinstance(result, Result) and result.states_left_out):
        return []
    return [
        f"a point keeps {MOST_VALUES:,} values of its plug-ins' final states, so it leaves out "
        f"{listed(map(quoted, result.states_left_out))}. An attribute is not kept, and gets no "
        "warning, if its name begins with an underscore"
    ]
