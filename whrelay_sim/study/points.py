"""The steps of one point: search, run until precise enough, trace, summarise.

A point is a generator that yields the jobs it needs and takes their tallies, so that the runner
can put the jobs of many points side by side.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..model.nodes import BatteryNode
from ..model.protocols import BUILT_IN_PROTOCOLS, Fixed, Opportunistic
from ..model.records import Run, Tally
from ..model.system import System
from ..results import settling
from ..results.comparison import FEWEST_EVENTS, exact_value, theory_for
from ..results.evidence import needs_replications
from ..results.metrics import FLOW_METRICS, METRICS, OUTAGE, Metric, metric_named
from ..results.pooling import Pooled
from ..results.records import Measured, Result, TheoryResult
from ..scenario import limits
from ..scenario.keys import Key
from ..scenario.point import Point
from ..scenario.schema.tables import Settings
from ..scenario.sweeps.axes import Range, Values
from ..scenario.sweeps.plan import Plan
from .jobs import Job, Summary
from .search import FORMULA_STEP, SIMULATION_STEP, search

# It takes a tally for each job, or the result that a worker made of it.
Steps = Generator[list[Job], list[Any], tuple[Point, Result]]
# Gives the job of a point's final run its trace and its log. It takes the point's index too.
Watch = Callable[[int, Point, Job], Job]
Found = tuple[Point, list[str]]
# The search's replications are numbered from here, so the reported ones are fresh.
SEARCH_STREAMS = limits.RUNS
# A larger sweep leaves the patterns' histograms out unless it asks for them.
HISTOGRAM_POINTS = 16
_MOST_DOUBLINGS = 7


def run_of(system: System, given: Settings, replication: int = 0, histograms: bool = False) -> Run:
    return Run(system, given.blocks, given.seed, replication, given.warmup_blocks, histograms)


def runs_of(point: Point, histograms: bool = False, first: int = 0) -> list[Run]:
    """A point's replications."""
    given = point.settings
    return [run_of(point.system, given, first + at, histograms) for at in range(given.replications)]


def wants_histograms(plan: Plan, point: Point) -> bool:
    """Whether the point's result has the patterns' histograms."""
    asked = point.settings.histograms
    return len(plan.points) <= HISTOGRAM_POINTS if asked is None else asked


def searched_ranges(plan: Plan, point: Point) -> dict[Key, Range]:
    """The optimized keys that this point's protocol uses."""
    return {key: span for key, span in plan.ranges.items() if _uses(point.as_given, key)}


def _uses(system: System, key: Key) -> bool:
    protocol, table, name = system.protocol, key[0], key[-1]
    if table == "eh_fraction":
        return isinstance(protocol, Fixed)
    of_relay = table in ("relay", "relays")
    if of_relay and not system.relays:
        return False
    if system.has_users_programs or type(protocol) not in BUILT_IN_PROTOCOLS:
        return True
    if table == "protocol":
        return False
    sources = [each for each in system.sources if table == "source" or key[1:2] == (each.name,)]
    of_harvesters = table in ("source", "sources") and all(
        isinstance(s, BatteryNode) for s in sources
    )
    if name == "power" and (of_relay or of_harvesters):
        return not protocol.spends_all
    if name in ("harvest_below", "harvest_above") and of_relay:
        return isinstance(protocol, Opportunistic)
    return True


def best_by_formula(plan: Plan, index: int) -> Found | None:
    """The point at its best values, unless some value has no formula."""
    if not (ranges := searched_ranges(plan, plan.points[index])):
        return plan.points[index], []
    metric = metric_named(plan.points[index].metric)

    def value_at(values: Values) -> float | None:
        return exact_value(runs_of(plan.point_with(index, values))[0], metric)

    def score_if_valid(values: Values) -> float:
        try:
            return metric.score(value_at(values))
        except InputError:
            return -math.inf

    steps = search(ranges, FORMULA_STEP, metric.words, score_if_valid)
    trying = next(steps)
    try:
        while True:
            scores = []
            for values in trying:
                if (value := value_at(values)) is None:
                    return None
                scores.append(metric.score(value))
            trying = steps.send(scores)
    except StopIteration as stop:
        best, warnings = stop.value
    return plan.point_with(index, best), warnings


def by_formula(plan: Plan, index: int) -> TheoryResult:
    """One point of `whrelay theory`."""
    found = best_by_formula(plan, index)
    point, warnings = found or (plan.points[index], [])
    theory, no_theory = theory_for(runs_of(point)[0])
    if found is None:
        theory, no_theory = None, no_theory or "no formula for part of the optimized range"
    return TheoryResult(
        parameters=point.parameters,
        metric=point.metric,
        theory=theory,
        no_theory=no_theory,
        warnings=warnings,
    )


def by_simulation(plan: Plan, index: int, engine: str, watch: Watch | None) -> Steps:
    """One point of `whrelay run`."""
    point, warnings = best_by_formula(plan, index) or (yield from _search(plan, index, engine))
    runs = runs_of(point, wants_histograms(plan, point))
    ended = None
    while point.settings.precision is not None:
        ended = yield [Job(run, engine) for run in runs]
        if (blocks := _blocks_for_precision(point, runs[0], ended, warnings)) is None:
            break
        runs = [replace(run, blocks=blocks) for run in runs]
    summary = Summary(point.metric, engine, point.parameters, warnings)
    if ended is None or watch:
        jobs = [Job(run, engine) for run in runs]
        jobs = [watch(index, point, job) for job in jobs] if watch else jobs
        ended = yield jobs if len(jobs) > 1 else [replace(jobs[0], summary=summary)]
    return point, ended[0] if isinstance(ended[0], Result) else summary.of(runs[0], ended)


def _search(plan: Plan, index: int, engine: str) -> Generator[list[Job], list[Tally], Found]:
    """Every value sees the same random numbers, which are not those of the reported run."""
    name, ranges = plan.points[index].metric, searched_ranges(plan, plan.points[index])
    steps = search(ranges, SIMULATION_STEP, metric_named(name).words)
    # For each value tried, what it measured. A meter may be a probability at some values only.
    met: list[tuple[Metric, Measured]] = []
    trying = next(steps)
    try:
        while True:
            tried = [runs_of(plan.point_with(index, v), first=SEARCH_STREAMS) for v in trying]
            jobs = [Job(run, engine, reported=False) for runs in tried for run in runs]
            tallies, scores = iter((yield jobs)), []
            for runs in tried:
                pooled = Pooled(runs[0], [next(tallies) for _ in runs])
                metric = metric_named(name, pooled)
                measured = metric.measure(pooled)
                scores.append(metric.score(measured[0] if measured else None))
                met += [(metric, measured)] if measured else []
            trying = steps.send(scores)
    except StopIteration as stop:
        best, warnings = stop.value
    if met and (few := _too_few(*max(met, key=lambda each: each[0].score(each[1][0])))):
        why = f"the search met {few} at its best value, too few to tell it from its neighbours"
        warnings.append(f"{why}; raise blocks")
    if tried[0][0].replayed_rows is not None:
        warnings.append("the search and the result replay the same gains, which flatters the best")
    return plan.point_with(index, best), warnings


def _too_few(metric: Metric, measured: Measured) -> str | None:
    """The few events that decide a value, unless there are enough."""
    failures = measured[1].tries - measured[1].successes
    if metric.counts_failures:
        return f"{failures:.0f} failures" if failures < FEWEST_EVENTS else None
    is_vague = metric.name not in METRICS and metric.ci95_of(*measured) is None
    return "few blocks that decide the meter" if is_vague else None


def _blocks_for_precision(
    point: Point, run: Run, tallies: list[Tally], warnings: list[str]
) -> int | None:
    """The length of the next try, or None if this one will do or is as long as allowed.

    A narrow interval will not do while there is a doubt that it holds the long-run value.
    """
    given, pooled = point.settings, Pooled(run, tallies)
    metric = metric_named(point.metric, pooled)
    measured = pooled.once(metric.measure)
    if measured is None and not _may_come(pooled, metric):
        warnings.append(f"the precision was not reached: there is no {metric.words} to measure")
        return None
    mean = measured[0] if measured else 0.0
    low, high = (measured and metric.interval(*measured, 0.05)) or (0.0, math.inf)
    reached, wanted = (high - low) / 2.0, (given.precision or 0.0) * abs(mean)
    doubts = settling.doubts(pooled, metric)
    if reached <= wanted and not doubts:
        return None
    cap, why = given.max_blocks, f"max_blocks is {given.max_blocks:,}"
    if run.replayed_rows is not None and run.replayed_rows - run.warmup_blocks < cap:
        cap, why = run.replayed_rows - run.warmup_blocks, "the recording has no more rows"
    if measured and not doubts and needs_replications(measured[1]):
        cap, why = run.blocks, "it takes more replications, not longer ones"
    if settling.has_run_down(pooled):
        cap, why = run.blocks, "a battery has run down, so a longer run would not settle"
    if run.blocks >= cap:
        state = _reached(metric, mean, reached) if reached > wanted else "the run has not settled"
        warnings.append(f"the precision was not reached ({state}): {why}")
        return None
    # Whole doublings keep the points of a sweep at the same lengths, and so in shared lanes.
    doublings = [math.log2(each.blocks / run.blocks) for each in doubts]
    if reached > wanted:
        doublings.append(2.0 * math.log2(reached / wanted) + 0.2 if wanted else _MOST_DOUBLINGS)
    return min(run.blocks << max(math.ceil(min(max(doublings), _MOST_DOUBLINGS)), 1), cap)


def _may_come(pooled: Pooled, metric: Metric) -> bool:
    """Whether a longer run may measure what this one could not."""
    if metric.name in METRICS:
        return pooled.all_flows is not None and not pooled.all_flows.grows
    return metric.name in pooled.meters and not pooled.meters[metric.name].overflows


def _reached(metric: Metric, mean: float, half_width: float) -> str:
    """How precise a run is, in a few words."""
    if metric.name in FLOW_METRICS and half_width == math.inf:
        return "too few packets"
    if metric.name not in METRICS and (half_width == math.inf or not mean):
        return "there is no interval" if half_width == math.inf else "the value is 0"
    if mean:
        return f"±{half_width / abs(mean):.2%}"
    return "no block failed" if metric is OUTAGE else "no block delivered"
