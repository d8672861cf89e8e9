"""Theory beside a run: whether a formula describes it, and whether the two agree."""

from __future__ import annotations

from collections.abc import Sequence

from .. import formulas
from ..model.protocols import AfFixed
from ..model.records import Run
from ..model.system import System
from .records import Result, Theory
from .statistics import interval

AGREES, DISAGREES, TOO_FEW = "agrees", "disagrees", "too few successes"
# The chance that a study whose every formula is right is told of any disagreement.
FALSE_ALARM = 0.01
FEWEST_SUCCESSES = 50
# An initial charge may pay for this share of a run, or this many blocks, and theory still hold.
_HEAD_START_SHARE, _HEAD_START_BLOCKS = 0.01, 10


def prepaid_blocks(system: System) -> float:
    """The blocks of IT that a lone relay's initial energy pays for. 1 if it has no set need."""
    relay = system.relays[0]
    if isinstance(system.protocol, AfFixed) or not relay.power_w:
        return float(relay.initial_j > 0.0)
    return relay.initial_j / (relay.need_rate_w(2) * system.block_s)


def lives_on_initial_energy(run: Run) -> bool:
    """Whether the run is not the steady state that the formulas describe."""
    harmless = max(_HEAD_START_BLOCKS, _HEAD_START_SHARE * (run.warmup_blocks + run.blocks))
    return prepaid_blocks(run.system) > harmless


def theory_for(run: Run) -> tuple[Theory | None, str | None]:
    """The formula's values, or else why there are none."""
    found, ceiling = formulas.predict_with_ceiling(run.system)
    if found.throughput is None:
        return None, found.method
    if lives_on_initial_energy(run):
        return None, "the initial energy pays for over 1% of the run"
    theory = Theory(
        throughput=found.throughput,
        paper=found.paper,
        method=found.method,
        error=found.error,
        ceiling=ceiling,
    )
    return theory, None


def judged(results: Sequence[Result]) -> list[Result]:
    """The results with their verdicts, which allow for how many are compared (Bonferroni)."""
    risk = FALSE_ALARM / max(sum(result.theory is not None for result in results), 1)
    return [
        result.model_copy(update={"theory": _with_verdict(result, result.theory, risk)})
        if result.theory is not None
        else result
        for result in results
    ]


def _with_verdict(result: Result, theory: Theory, risk: float) -> Theory:
    estimate = result.estimate
    expected = theory.throughput * estimate.blocks / estimate.most_throughput
    low, high = interval(result.throughput, estimate, risk)
    # A run stops in the middle of a pattern, which can cost it one block of IT.
    slack = theory.error + estimate.most_throughput / result.blocks
    if max(estimate.successes, expected) < FEWEST_SUCCESSES:
        verdict = TOO_FEW
    elif low - slack - estimate.head_start <= theory.throughput <= high + slack:
        verdict = AGREES
    else:
        verdict = DISAGREES
    return theory.model_copy(update={"verdict": verdict})
