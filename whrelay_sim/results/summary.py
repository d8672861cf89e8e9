"""One point's result, from the tallies of its replications."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.flow_meter import Fate
from ..model.outcomes import FIRST_WITHOUT_IT, Outcome
from ..model.protocols import Fixed
from ..model.records import Run, Tally
from ..text.words import choices, listed, natural_order, printable, quoted
from . import settling, statistics
from .comparison import theory_for
from .flows import PooledFlow
from .metrics import FLOW_METRICS, METRICS, Metric, metric_named
from .patterns import summarise_patterns
from .pooling import Pooled
from .records import (
    Delays,
    FlowResult,
    MeterResult,
    Outage,
    Packets,
    Radiated,
    RelayResult,
    Result,
    Share,
)
from .states import kept

_PERCENTILES = {"median_delay_s": 0.5, "p95_delay_s": 0.95, "p99_delay_s": 0.99}
# A result's distribution joins this many of the meter's bins, to stay small with many flows.
_JOINED = 4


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
    system, delivered = run.system, pooled.total("packets_delivered")
    metric = metric_named(metric.name, pooled)
    states, left_out = kept([each.states for each in tallies])
    figures, doubts = _figures(pooled), settling.doubts(pooled, metric)
    # The outage and the delay are reported under every metric, and so are these doubts about them.
    always = *settling.first_charge(pooled), *settling.queue_memory(pooled)
    doubts += [each for each in always if each not in doubts]
    flows = {name: _flow(flow) for name, flow in pooled.flows.items()}
    theory, no_theory = theory_for(run)
    routes = zip(system.routes, pooled.by_route, strict=True) if pooled.knows_routes else ()
    result = Result(
        parameters=parameters,
        engine=engine,
        protocol=system.protocol_name,
        blocks=run.blocks,
        warmup_blocks=run.warmup_blocks,
        replications=len(tallies),
        seed=run.seed,
        metric=metric.name,
        **figures,
        packet_throughput=delivered * system.packet_s / (pooled.blocks * system.block_s),
        theory=theory,
        no_theory=no_theory,
        outcomes=_outcomes(pooled),
        outage=_outage(pooled) if system.routes_blocks else None,
        packets=_packets(pooled),
        **_batteries(pooled),
        **_radiated(pooled),
        routes={route.name: _share(pooled, *served) for route, served in routes},
        fairness=_fairness(pooled),
        flows=flows,
        all_flows=pooled.all_flows and _flow(pooled.all_flows),
        flow_fairness=statistics.jain_index([each.throughput for each in flows.values()]),
        patterns=summarise_patterns(pooled, with_lemmas=theory is not None),
        meters={name: _meter(pooled, name) for name in pooled.meters},
        warnings=[
            *_unmeasured(pooled, metric),
            *warnings,
            *settling.without_harvest(pooled),
            *_growth(pooled),
            *_missed_power(pooled),
            *_silent_beacons(pooled),
            *pooled.evidence.warnings(),
            *(each.warning for each in doubts),
        ],
    )
    # They pass no validation, which is for reading their form in JSON.
    others = states[1:] if states[0] else []
    return result.model_copy(
        update={"states": states[0], "other_states": others, "states_left_out": left_out}
    )


def _meter(pooled: Pooled, name: str) -> MeterResult:
    meter, figures = pooled.meters[name], {}
    if meter.measured is not None:
        value, estimate = meter.measured
        ends = metric_named(name, pooled).ci95_of(value, estimate)
        figures = {"value": value, "ci95": ends, "estimate": estimate}
    return MeterResult(
        unit=meter.kind.unit,
        better=meter.kind.better,
        pairs=meter.pairs,
        is_probability=meter.is_probability,
        **figures,
    )


def _unmeasured(pooled: Pooled, metric: Metric) -> list[str]:
    """Why a meter that the study is about lacks a value or an interval, and why any overflowed."""
    found = [
        f"the sums of meter {quoted(name)} are too large for a float, so it has no value"
        for name, meter in pooled.meters.items()
        if meter.overflows
    ]
    if metric.name in METRICS:
        return found
    name, meter = quoted(metric.name), pooled.meters.get(metric.name)
    if meter is None:
        known = printable(choices(metric.name, [*pooled.meters, *METRICS]))
        found.append(f"metric: the run made no meter named {name}. {known}")
    elif meter.measured is None and not meter.overflows:
        found.append(f"meter {name} has no value: no measured block added a `per` above 0")
    elif meter.measured is not None and metric.ci95_of(*meter.measured) is None:
        found.append(f"meter {name} has no interval: too few blocks decide its value; raise blocks")
    return found


def _figures(pooled: Pooled) -> dict[str, Any]:
    """A result's fields for each metric that can be measured."""
    figures: dict[str, Any] = {"flow_estimates": {}}
    for name, metric in METRICS.items():
        if (measured := pooled.once(metric.measure)) is None:
            continue
        figures[name], figures[metric.ci95_field] = measured[0], metric.ci95_of(*measured)
        if name in FLOW_METRICS:
            figures[metric.estimate_field][name] = measured[1]
        else:
            figures[metric.estimate_field] = measured[1]
    if bandwidth_hz := pooled.run.system.bandwidth_hz:
        figures["bit_rate_bps"] = bandwidth_hz * figures["spectral_efficiency"]
        if ends := figures["spectral_efficiency_ci95"]:
            figures["bit_rate_bps_ci95"] = [bandwidth_hz * end for end in ends]
    return figures


def _radiated(pooled: Pooled) -> dict[str, Any]:
    system, delivered = pooled.run.system, pooled.total("packets_delivered")
    energies_j = (pooled.total("radiated_j") / len(pooled.tallies)).tolist()
    run_s = pooled.blocks_run * system.block_s
    measured_j = sum(energies_j) * pooled.blocks / pooled.blocks_run
    return {
        "radiated": {
            node.name: Radiated(energy_j=energy_j, mean_power_w=energy_j / run_s)
            for node, energy_j in zip(system.mains, energies_j, strict=True)
        },
        "radiated_per_packet_j": measured_j / delivered if delivered else None,
    }


def _growth(pooled: Pooled) -> list[str]:
    if pooled.all_flows is None or not pooled.all_flows.grows:
        return []
    names = natural_order(name for name, flow in pooled.flows.items() if flow.grows)
    whose = f" of {listed(names)}" if names and len(pooled.flows) > 1 else ""
    why = "packets come faster than they leave. Offer fewer"
    if settling.has_run_down(pooled):
        why = "packets still come after a battery has run down. End the run sooner"
    return [
        f"the queue{whose} grows without end, so there is no mean delay, age or queue: {why}, "
        "or set traffic.queue"
    ]


def _missed_power(pooled: Pooled) -> list[str]:
    """A plug-in that spends all needs no preset power, but may read it all the same."""
    system = pooled.run.system
    if isinstance(system.protocol, Fixed) or not system.protocol.spends_all:
        return []
    for at in system.fewest_hops:
        node, (share, _) = system.batteries[at], pooled.by_battery[at]
        if not node.power_w and not share:
            return [f"{node.label} never sent. If the protocol reads its power, give it one"]
    return []


def _silent_beacons(pooled: Pooled) -> list[str]:
    system = pooled.run.system
    if system.scheme is None:
        return []
    radiated_j = dict(zip(system.mains, pooled.total("radiated_j"), strict=True))
    silent = [each.name for each in system.beacons if not (each.always or radiated_j[each])]
    if not silent:
        return []
    return [
        f"the scheme never made {'beacons' if len(silent) > 1 else 'beacon'} "
        f"{listed(map(quoted, natural_order(silent)))} send. Under a scheme, a beacon "
        'sends only when it is told to, or with during = "always"'
    ]


def _outcomes(pooled: Pooled) -> dict[str, float]:
    system = pooled.run.system
    if not system.access.counts_blocks:
        return {}
    told = Outcome if system.routes else (Outcome.DELIVERED, Outcome.NO_ARRIVAL)
    return {each.name.lower(): pooled.outcomes[each] / pooled.blocks for each in told}


def _packets(pooled: Pooled) -> Packets:
    sent, delivered = pooled.total("packets_sent"), pooled.total("packets_delivered")
    if not pooled.run.system.routes:
        return Packets(sent=None, delivered=delivered, lost=None)
    # A packet that was sent in the warm-up may be delivered after it.
    return Packets(sent=sent, delivered=delivered, lost=max(sent - delivered, 0))


def _outage(pooled: Pooled) -> Outage:
    outcomes = pooled.outcomes
    with_it = sum(outcomes[:FIRST_WITHOUT_IT])
    return Outage(
        relay=outcomes[Outcome.RELAY_OUTAGE] / pooled.blocks,
        later_hop=outcomes[Outcome.HOP_OUTAGE] / with_it if with_it else None,
        destination=outcomes[Outcome.DESTINATION_OUTAGE] / with_it if with_it else None,
    )


def _batteries(pooled: Pooled) -> dict[str, Any]:
    """A result's fields for the nodes that have a battery."""
    fields: dict[str, Any] = {"relays": {}, "sources": {}, "nodes": {}}
    for at, node in enumerate(pooled.run.system.batteries):
        kind = "sources" if node.is_source else "relays" if node.has_role else "nodes"
        fields[kind][node.name] = RelayResult(
            **_share(pooled, *pooled.by_battery[at]).model_dump(),
            initial_j=node.initial_j,
            **pooled.energies[at],
            **_lifetime(pooled, at),
        )
    return fields


def _lifetime(pooled: Pooled, at: int) -> dict[str, Any]:
    if (times_s := pooled.lifetimes_s(at)) is None:
        return {}
    system, ended_s = pooled.run.system, [each for each in times_s if each < math.inf]
    fields: dict[str, Any] = {"replications_short": len(ended_s)}
    if ended_s:
        fields["time_until_short_s"] = min(ended_s)
        if system.access.counts_blocks and system.batteries[at].name not in system.programs:
            fields["blocks_until_short"] = round(min(ended_s) / system.block_s)
    if ended_s == times_s:
        fields["mean_time_until_short_s"] = math.fsum(times_s) / len(times_s)
    return fields


def _share(pooled: Pooled, blocks: float, throughput: float) -> Share:
    return Share(
        share=blocks if pooled.run.system.routes_blocks else None,
        throughput=throughput if pooled.knows_routes else None,
    )


def _fairness(pooled: Pooled) -> float | None:
    """Of the relays on a route: by their shares of the blocks, or else by their throughput."""
    system = pooled.run.system
    relays = (pooled.by_battery[at] for at in system.fewest_hops if at < len(system.relays))
    parts = [share if system.access.counts_blocks else throughput for share, throughput in relays]
    return statistics.jain_index(parts) if pooled.knows_routes else None


def _flow(flow: PooledFlow) -> FlowResult:
    figures: dict[str, Any] = {}
    for metric in FLOW_METRICS.values():
        if (measured := metric.of_flow(flow)) is not None:
            figures[metric.name] = measured[0]
            figures[metric.ci95_field] = metric.ci95_of(*measured)
    if len(flow.delays) and not flow.grows:
        delays_s, counts = _histogram(flow, 1)
        for name, share in _PERCENTILES.items():
            figures[name] = delays_s[np.searchsorted(counts.cumsum(), share * counts.sum())]
        delays_s, counts = _histogram(flow, _JOINED)
        figures["delays"] = Delays(delays_s=delays_s.tolist(), counts=counts.tolist())
    causes = {fate.name.lower(): int(flow.fates[fate]) for fate in Fate if fate > Fate.QUEUED}
    return FlowResult(
        offered=round(flow.total("offered")),
        delivered=int(flow.fates[Fate.DELIVERED]),
        queued=int(flow.fates[Fate.QUEUED]),
        dropped=sum(causes.values()),
        dropped_by_cause=causes,
        attempts=round(flow.total("attempts")),
        throughput=flow.throughput,
        max_queue=flow.most_held,
        queue_grows=flow.grows,
        **figures,
    )


def _histogram(flow: PooledFlow, joined: int) -> tuple[Floats, Floats]:
    """The mean delay and the count of each bin that holds a packet, the shortest first."""
    places, counts, sums_s = flow.delays.T
    bins = np.unique(places // joined, return_inverse=True)[1]
    totals = np.bincount(bins, counts).astype(np.float64)
    return np.bincount(bins, sums_s) / totals, totals
