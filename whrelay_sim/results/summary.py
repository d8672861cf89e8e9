"""One point's result, from the tallies of its replications."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ..model.outcomes import FIRST_WITHOUT_IT, Outcome
from ..model.protocols import BUILT_IN_PROTOCOLS, AfFixed, Discrete
from ..model.records import PATTERN_KINDS, Run, Tally
from ..model.system import name_of
from . import settling, statistics
from .comparison import prepaid_blocks, theory_for
from .patterns import summarise_patterns
from .pooling import Pooled
from .records import Estimate, Outage, Packets, RelayResult, Result, Share


def summarise(
    run: Run, tallies: Sequence[Tally], engine: str, parameters: dict[str, Any], warnings: list[str]
) -> Result:
    """The result, as yet without a verdict. `run` is any of the replications."""
    pooled = Pooled(run, tallies)
    system, blocks, outcomes = run.system, pooled.blocks, pooled.outcomes
    mean, estimate = pooled.throughput, estimate_of(pooled)
    theory, no_theory = theory_for(run)
    ci95 = statistics.interval(mean, estimate)
    sent, delivered = pooled.total("packets_sent"), pooled.total("packets_delivered")
    doubts = [each.warning for each in settling.doubts(pooled, estimate)]
    return Result(
        parameters=parameters,
        engine=engine,
        protocol=name_of(system.protocol),
        blocks=run.blocks,
        warmup_blocks=run.warmup_blocks,
        replications=len(tallies),
        seed=run.seed,
        throughput=mean,
        ci95=ci95,
        packet_throughput=delivered * system.packet_s / (blocks * system.block_s),
        theory=theory,
        no_theory=no_theory,
        estimate=estimate,
        outcomes={each.name.lower(): outcomes[each] / blocks for each in Outcome},
        outage=_outage(pooled, ci95),
        packets=Packets(sent=sent, delivered=delivered, lost=sent - delivered),
        relays={relay.name: _relay(pooled, at) for at, relay in enumerate(system.relays)},
        routes={
            route.name: Share(share=share, throughput=throughput)
            for route, (share, throughput) in zip(system.routes, pooled.by_route, strict=True)
        },
        fairness=statistics.jain_index(
            [pooled.by_relay[at][0] for at in system.fewest_hops if at < len(system.relays)]
        ),
        patterns=summarise_patterns(pooled, with_lemmas=theory is not None),
        warnings=[*warnings, *doubts, *settling.outage_floor(pooled)],
    )


def estimate_of(pooled: Pooled) -> Estimate:
    """What the interval of the mean throughput rests on."""
    run, system, means = pooled.run, pooled.run.system, pooled.batch_means
    error, freedom = statistics.batch_error(means)
    evidence = int(pooled.batch_edges[-1]) * len(means)
    # Both allowances rest on how a protocol spends its energy.
    lone = len(system.relays) == 1 and not system.programs
    prepaid = prepaid_blocks(system) if lone else 0.0
    return Estimate(
        standard_error=error,
        degrees_of_freedom=freedom,
        blocks=evidence,
        successes=pooled.outcomes[Outcome.DELIVERED] * evidence / pooled.blocks,
        unspent=_unspent(pooled) if lone else 0.0,
        head_start=system.most_throughput * min(prepaid / run.blocks, 1.0),
        most_throughput=system.most_throughput,
    )


def _unspent(pooled: Pooled) -> float:
    """What the run falls short of the long run by leaving energy in the battery.

    It matters where income and spending just balance, as in the best opportunistic window: the
    store then grows like √blocks. It cannot exceed what the blocks that lacked energy could yield.
    """
    system, energy = pooled.run.system, pooled.energies[0]
    income_j = energy["harvested_j"] * pooled.run.blocks / pooled.blocks_run
    gained_j = energy["stored_j"] - system.relays[0].initial_j
    patterns = zip(PATTERN_KINDS, pooled.total("kind_patterns").tolist(), strict=True)
    began_with_eh: int = sum(count for kind, count in patterns if kind.endswith("EH-IT"))
    short = pooled.outcomes[Outcome.CHARGING] + began_with_eh
    most = system.most_throughput * short / pooled.blocks
    return min(pooled.throughput * max(gained_j, 0.0) / income_j, most) if income_j > 0.0 else 0.0


def _outage(pooled: Pooled, throughput_ci95: tuple[float, float]) -> Outage:
    system, outcomes = pooled.run.system, pooled.outcomes
    with_it, kind = sum(outcomes[:FIRST_WITHOUT_IT]), type(system.protocol)
    whole_blocks = kind in BUILT_IN_PROTOCOLS and issubclass(kind, Discrete) and not system.programs
    ci95 = None
    # Where each block that delivers yields 1 / hops, the throughput's interval is the outage's.
    if whole_blocks and (hops := system.routes[0].hops) == system.routes[-1].hops:
        low, high = throughput_ci95
        ci95 = max(1.0 - hops * high, 0.0), 1.0 - hops * low
    return Outage(
        relay=outcomes[Outcome.RELAY_OUTAGE] / pooled.blocks,
        later_hop=outcomes[Outcome.HOP_OUTAGE] / with_it if with_it else None,
        destination=outcomes[Outcome.DESTINATION_OUTAGE] / with_it if with_it else None,
        overall=(pooled.blocks - outcomes[Outcome.DELIVERED]) / pooled.blocks,
        ci95=ci95,
    )


def _relay(pooled: Pooled, at: int) -> RelayResult:
    system, (share, throughput) = pooled.run.system, pooled.by_relay[at]
    until = min(pooled.blocks_until_short(at))
    # af-fixed sends with whatever it holds, and a program decides for itself what it needs.
    no_need = isinstance(system.protocol, AfFixed) or system.relays[at].name in system.programs
    known = until < math.inf and not no_need
    return RelayResult(
        share=share,
        throughput=throughput,
        initial_j=system.relays[at].initial_j,
        **pooled.energies[at],
        blocks_until_short=int(until) if known else None,
        time_until_short_s=until * system.block_s if known else None,
    )
