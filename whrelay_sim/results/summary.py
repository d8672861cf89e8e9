"""One point's result, from the tallies of its replications."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.outcomes import FIRST_WITHOUT_IT, Outcome
from ..model.records import LEDGER, PATTERN_KINDS, Run, Tally
from ..model.system import name_of
from . import statistics
from .comparison import prepaid_blocks, theory_for
from .patterns import summarise_patterns
from .records import Estimate, Outage, Packets, RelayResult, Result, Share

# Batches this alike mean that the run holds few independent stretches.
_DRIFTING = 0.7


def summarise(
    run: Run, tallies: Sequence[Tally], engine: str, parameters: dict[str, Any], warnings: list[str]
) -> Result:
    """The result, as yet without a verdict. `run` is any of the replications."""
    system, blocks = run.system, run.blocks * len(tallies)
    mean, estimate = measure(run, tallies)
    theory, no_theory = theory_for(run)
    outcomes = _total(tallies, "outcomes")
    with_it = outcomes[:FIRST_WITHOUT_IT].sum()
    sent = sum(tally.packets_sent for tally in tallies)
    delivered = sum(tally.packets_delivered for tally in tallies)
    shares, yields = (_total(tallies, of) / blocks for of in ("route_blocks", "route_throughput"))
    relays = _relays(run, _total(tallies, "ledger") / len(tallies), shares, yields)
    on_routes = {name for route in system.routes for name in route.nodes[1:-1]}
    if run.blocks > 1000 and statistics.lag_correlation(_batch_means(run, tallies)) > _DRIFTING:
        drift = "the throughput drifts over the run, so the interval may be too narrow"
        warnings = [*warnings, f"{drift}; raise blocks or warmup_blocks"]
    return Result(
        parameters=parameters,
        engine=engine,
        protocol=name_of(system.protocol),
        blocks=run.blocks,
        warmup_blocks=run.warmup_blocks,
        replications=len(tallies),
        seed=run.seed,
        throughput=mean,
        ci95=statistics.interval(mean, estimate),
        packet_throughput=delivered * system.packet_s / (blocks * system.block_s),
        theory=theory,
        no_theory=no_theory,
        estimate=estimate,
        outcomes={each.name.lower(): outcomes[each] / blocks for each in Outcome},
        outage=Outage(
            relay=outcomes[Outcome.RELAY_OUTAGE] / blocks,
            later_hop=outcomes[Outcome.HOP_OUTAGE] / with_it if with_it else None,
            destination=outcomes[Outcome.DESTINATION_OUTAGE] / with_it if with_it else None,
        ),
        packets=Packets(sent=sent, delivered=delivered, lost=sent - delivered),
        relays=relays,
        routes={
            route.name: Share(share=share, throughput=throughput)
            for route, share, throughput in zip(system.routes, shares, yields, strict=True)
        },
        fairness=statistics.jain_index([relays[name].share for name in sorted(on_routes)]),
        patterns=summarise_patterns(system, tallies, with_lemmas=theory is not None),
        warnings=warnings,
    )


def mean_throughput(run: Run, tallies: Sequence[Tally]) -> float:
    """The throughput over all replications."""
    return float(_total(tallies, "route_throughput").sum()) / (run.blocks * len(tallies))


def measure(run: Run, tallies: Sequence[Tally]) -> tuple[float, Estimate]:
    """The mean throughput, and what its interval rests on."""
    mean, means = mean_throughput(run, tallies), _batch_means(run, tallies)
    error, freedom = statistics.batch_error(means)
    evidence = int(run.batch_edges[-1]) * len(means)
    delivered = _total(tallies, "outcomes")[Outcome.DELIVERED]
    lone = len(run.system.relays) == 1
    prepaid = prepaid_blocks(run.system) if lone else 0.0
    return mean, Estimate(
        standard_error=error,
        degrees_of_freedom=freedom,
        blocks=evidence,
        successes=delivered * evidence / (run.blocks * len(tallies)),
        unspent=_unspent(run, tallies, mean) if lone else 0.0,
        head_start=statistics.MOST_THROUGHPUT * min(prepaid / run.blocks, 1.0),
    )


def _total(tallies: Sequence[Tally], field: str) -> Floats:
    total: Floats = np.sum([getattr(tally, field) for tally in tallies], axis=0, dtype=np.float64)
    return total


def _batch_means(run: Run, tallies: Sequence[Tally]) -> Floats:
    means: Floats = np.array([each.batch_throughput for each in tallies]) / np.diff(run.batch_edges)
    # Replications of a recording see the same gains, so they count as one.
    return means if run.replayed_rows is None else means.mean(axis=0, keepdims=True)


def _unspent(run: Run, tallies: Sequence[Tally], mean: float) -> float:
    """What the run falls short of the long run by leaving energy in the battery.

    It matters where income and spending just balance, as in the best opportunistic window: the
    store then grows like √blocks. It cannot exceed what the blocks that lacked energy could yield.
    """
    harvested_j, *_, stored_j = _total(tallies, "ledger")[0].tolist()
    income_j = harvested_j * run.blocks / (run.blocks + run.warmup_blocks)
    gained_j = stored_j - run.system.relays[0].initial_j * len(tallies)
    began_with_eh = [kind.endswith("EH-IT") for kind in PATTERN_KINDS]
    short = _total(tallies, "outcomes")[Outcome.CHARGING]
    short += _total(tallies, "kind_patterns")[began_with_eh].sum()
    most = statistics.MOST_THROUGHPUT * float(short) / (run.blocks * len(tallies))
    return min(mean * max(gained_j, 0.0) / income_j, most) if income_j > 0.0 else 0.0


def _relays(run: Run, ledger: Floats, shares: Floats, yields: Floats) -> dict[str, RelayResult]:
    served = np.zeros((len(run.system.relays), 2))
    for route, share, throughput in zip(run.system.routes, shares, yields, strict=True):
        served[list(route.relays)] += share, throughput
    return {
        relay.name: RelayResult(
            share=share,
            throughput=throughput,
            initial_j=relay.initial_j,
            **dict(zip(LEDGER, energies, strict=True)),
        )
        for relay, (share, throughput), energies in zip(
            run.system.relays, served.tolist(), ledger.tolist(), strict=True
        )
    }
