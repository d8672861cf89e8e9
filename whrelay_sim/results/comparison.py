"""Theory beside a run: whether a formula describes it, and whether the two agree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import truediv

from .. import formulas
from ..model.records import Run
from .estimates import prepaid_blocks
from .metrics import THROUGHPUT, FlowMetric, MeterMetric, Metric, metric_of
from .records import Estimate, Result, Theory

AGREES, DISAGREES = "agrees", "disagrees"
TOO_FEW, TOO_FEW_FAILURES = "too few successes", "too few failures"
# The chance that a study whose every formula is right is told of any disagreement.
FALSE_ALARM = 0.01
# Fewer successes than this, or fewer failures for the outage, are too few to judge by.
FEWEST_EVENTS = 50
# An initial charge may pay for this share of a run, or this many blocks, and theory still hold.
_HEAD_START_SHARE, _HEAD_START_BLOCKS = 0.01, 10
# A run starts with empty queues and an age of 0. That can move a mean as much as a few packets do.
_EDGE_PACKETS = 4
_ROUNDING = 1e-15


def lives_on_initial_energy(run: Run) -> bool:
    """Whether the run is not the steady state that the formulas describe."""
    harmless = max(_HEAD_START_BLOCKS, _HEAD_START_SHARE * (run.warmup_blocks + run.blocks))
    return prepaid_blocks(run.system) > harmless


def theory_for(run: Run) -> tuple[Theory | None, str | None]:
    """The formula's values, or else why there are none."""
    found = formulas.predict_timed(run.system, run.warmup_blocks + run.blocks)
    if found is None:
        found = formulas.predict(run.system)
        if found.throughput is None and found.bounds is None:
            return None, found.method
    if lives_on_initial_energy(run) and not found.prepaid:
        return None, "the initial energy pays for over 1% of the run"
    figures = {name: getattr(found, name) for name in Theory.model_fields.keys() & vars(found)}
    if bandwidth_hz := run.system.bandwidth_hz:
        if found.spectral_efficiency is not None:
            figures["bit_rate_bps"] = bandwidth_hz * found.spectral_efficiency
        if (ends := found.spectral_efficiency_bounds) is not None:
            figures["bit_rate_bps_bounds"] = [bandwidth_hz * each for each in ends]
    return Theory(**figures), None


def exact_value(run: Run, metric: Metric) -> float | None:
    """One figure of `theory_for(run)`, without the work of the paper's bound and the ceiling."""
    if isinstance(metric, MeterMetric):
        return None
    if run.system.follows_packets or run.system.bits_cost or isinstance(metric, FlowMetric):
        return getattr(theory_for(run)[0], metric.name, None)
    return None if lives_on_initial_energy(run) else formulas.value(run.system, metric.name)


def judged(results: Sequence[Result]) -> list[Result]:
    """The results with their verdicts, which allow for how many are compared (Bonferroni)."""
    risk = FALSE_ALARM / max(sum(result.theory is not None for result in results), 1)
    return [_with_verdict(result, risk) for result in results]


def _with_verdict(result: Result, risk: float) -> Result:
    if result.theory is None:
        return result
    theory = result.theory.model_copy(update={"verdict": _verdict(result, result.theory, risk)})
    return result.model_copy(update={"theory": theory})


def _verdict(result: Result, theory: Theory, risk: float) -> str | None:
    """None if the formula does not give the result's metric."""
    metric = metric_of(result)
    mean, estimate = metric.value(result), metric.estimate(result)
    if mean is None or estimate is None or (allowed := metric.theory_range(result)) is None:
        return None
    # Of a range, the value that is nearest to the run's.
    exact = min(max(mean, allowed[0]), allowed[1])
    if estimate.certain and math.isclose(mean, exact, abs_tol=_ROUNDING):
        return AGREES
    if isinstance(metric, FlowMetric):
        return _flow_verdict(metric, mean, exact, estimate, risk)
    blocks, successes = estimate.tries, estimate.successes
    throughput = max(THROUGHPUT.theory_range(result) or [0.0])
    # Theory gives the error of the throughput. This factor turns it into that of the metric.
    scale = max(map(metric.delivered, allowed)) / throughput if throughput else 0.0
    most_throughput = result.estimate.most or 1.0
    expected = throughput / most_throughput * result.estimate.tries
    ends = metric.interval(mean, estimate, risk)
    if ends is None or max(successes, expected) < FEWEST_EVENTS:
        return TOO_FEW
    if metric.counts_failures and max(blocks - successes, exact * blocks) < FEWEST_EVENTS:
        return TOO_FEW_FAILURES
    # A run stops in the middle of a pattern, which can cost it one block of IT.
    slack = scale * theory.error + (estimate.most or scale * most_throughput) / result.blocks
    worst, best = sorted(map(metric.score, ends))
    unspent = scale * _unspent_by_several(result, throughput)
    worst += min(unspent, 0.0) - slack - estimate.head_start
    best += max(unspent, 0.0) + slack
    return AGREES if worst <= metric.score(exact) <= best else DISAGREES


def _unspent_by_several(result: Result, throughput: float) -> float:
    """The throughput that the energy left in several batteries is worth, less that at the start.

    It matters where income and spending just balance, as they often do at the best power. For one
    battery, the interval itself allows for it.
    """
    used = [each for each in result.relays.values() if each.spent_j and each.harvested_j]
    if len(result.relays) < 2 or not used:
        return 0.0
    gained_j = [each.stored_j - each.initial_j for each in used]
    incomes_j = [each.harvested_j for each in used]
    share = sum(gained_j) / sum(incomes_j)
    if len(result.routes) == 1:  # only the poorest relay holds a chain back
        share = min(map(truediv, gained_j, incomes_j))
    # Energy that is left over could only have filled the blocks that lacked it.
    return min(share * throughput, result.outcomes.get("charging", 0.0) * 0.5)


def _flow_verdict(
    metric: Metric, mean: float, exact: float, estimate: Estimate, risk: float
) -> str:
    ends = metric.interval(mean, estimate, risk)
    if ends is None or estimate.successes < FEWEST_EVENTS:
        return TOO_FEW
    slack = _EDGE_PACKETS * exact / estimate.successes
    return AGREES if ends[0] - slack <= exact <= ends[1] + slack else DISAGREES
