"""One point's result, from the tallies of its replications."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ..model.outcomes import FIRST_WITHOUT_IT, Outcome
from ..model.protocols import Fixed
from ..model.records import Run, Tally
from ..model.system import name_of
from . import settling, statistics
from .comparison import theory_for
from .metrics import METRICS, Metric
from .patterns import summarise_patterns
from .pooling import Pooled
from .records import Outage, Packets, RelayResult, Result, Share


def summarise(
    run: Run,
    tallies: Sequence[Tally],
    metric: Metric,
    engine: str,
    parameters: dict[str, Any],
    warnings: list[str],
) -> Result:
    """The result, as yet without a verdict. `run` is any of the replications."""
    pooled = Pooled(run, tallies)
    system, blocks, outcomes = run.system, pooled.blocks, pooled.outcomes
    figures: dict[str, Any] = {}
    for each in METRICS.values():
        mean, estimate = each.measure(pooled)
        figures[each.name], figures[each.estimate_field] = mean, estimate
        figures[each.ci95_field] = each.interval(mean, estimate, 0.05)
    doubts = settling.doubts(pooled, metric, figures[metric.name], figures[metric.estimate_field])
    # The outage is reported under every metric, and so is this doubt about it.
    doubts += [each for each in settling.first_charge(pooled) if each not in doubts]
    theory, no_theory = theory_for(run)
    sent, delivered = pooled.total("packets_sent"), pooled.total("packets_delivered")
    nodes = [(node.name, _battery(pooled, at)) for at, node in enumerate(system.batteries)]
    relays = len(system.relays)
    return Result(
        parameters=parameters,
        engine=engine,
        protocol=name_of(system.protocol),
        blocks=run.blocks,
        warmup_blocks=run.warmup_blocks,
        replications=len(tallies),
        seed=run.seed,
        metric=metric.name,
        **figures,
        bit_rate_bps=system.bandwidth_hz and system.bandwidth_hz * figures["spectral_efficiency"],
        packet_throughput=delivered * system.packet_s / (blocks * system.block_s),
        theory=theory,
        no_theory=no_theory,
        outcomes={each.name.lower(): outcomes[each] / blocks for each in Outcome},
        outage=_outage(pooled),
        packets=Packets(sent=sent, delivered=delivered, lost=sent - delivered),
        relays=dict(nodes[:relays]),
        sources=dict(nodes[relays:]),
        routes={
            route.name: Share(share=share, throughput=throughput)
            for route, (share, throughput) in zip(system.routes, pooled.by_route, strict=True)
        },
        fairness=statistics.jain_index(
            [pooled.by_battery[at][0] for at in system.fewest_hops if at < relays]
        ),
        patterns=summarise_patterns(pooled, with_lemmas=theory is not None),
        warnings=[*warnings, *(each.warning for each in doubts)],
    )


def _outage(pooled: Pooled) -> Outage:
    outcomes = pooled.outcomes
    with_it = sum(outcomes[:FIRST_WITHOUT_IT])
    return Outage(
        relay=outcomes[Outcome.RELAY_OUTAGE] / pooled.blocks,
        later_hop=outcomes[Outcome.HOP_OUTAGE] / with_it if with_it else None,
        destination=outcomes[Outcome.DESTINATION_OUTAGE] / with_it if with_it else None,
    )


def _battery(pooled: Pooled, at: int) -> RelayResult:
    system, (share, throughput) = pooled.run.system, pooled.by_battery[at]
    node, until = system.batteries[at], min(pooled.blocks_until_short(at))
    # A fixed protocol sends with whatever it holds, and a program decides what it needs.
    no_need = isinstance(system.protocol, Fixed) or node.name in system.programs
    known = until < math.inf and not no_need
    return RelayResult(
        share=share,
        throughput=throughput,
        initial_j=node.initial_j,
        **pooled.energies[at],
        blocks_until_short=int(until) if known else None,
        time_until_short_s=until * system.block_s if known else None,
    )
