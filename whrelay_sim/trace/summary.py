"""A trace's result, worked out again from its records."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import tallying
from ..model.arrays import Floats
from ..model.records import Run, Tally
from ..results.metrics import metric_named
from ..results.records import RelayResult, Result
from ..results.summary import summarise
from . import database
from .flows import flow_tallies
from .hops import START
from .reader import RunTrace


def summarise_trace(trace: RunTrace, flows: bool = True) -> Result:
    """The result of the recorded blocks alone: no warm-up, and nothing outside the window.

    The flows' figures take most of the time, since they follow each packet again.
    """
    manifest, span = trace.manifest, trace.within(trace.span)
    run = Run(trace.system, len(span), manifest.seed, manifest.replication)
    tally, cutter = Tally.empty(run), tallying.PatternCutter(trace.system)
    initial_j: list[float] = []
    for part, recorded in enumerate(trace.chunks()):
        meters = trace.meter_sums(part) if trace.records("meters") else {}
        blocks = replace(recorded, first=recorded.first - span.start, meters=meters)
        initial_j = initial_j or blocks.energies[:, START, 0].tolist()
        tallying.add_energies(tally, run, blocks)
        tallying.add_blocks(tally, run, blocks)
        tallying.add_patterns(tally, run.system, cutter.cut(blocks))
    if flows and run.system.follows_packets and trace.records("packets"):
        tally.flows = flow_tallies(trace, run)
        if not run.system.access.counts_blocks:
            tallying.share_by_flow(tally, run.system)
    by_orders = run.system.scheme is not None
    if by_orders:
        tally.radiated_j = _radiated_on_orders_j(trace)
    elif trace.from_the_start and trace.records("events") and manifest.all_events:
        tally.short_after_s = short_after_s(trace)
    default = "spectral_efficiency" if run.system.adaptive else "throughput"
    metric = metric_named(str(manifest.scenario.get("metric", default)))
    result = summarise(run, [tally], metric, "simpy", trace.parameters, [])
    if not (trace.records("events") if by_orders else tallying.blocks_show_radiation(run.system)):
        result = result.model_copy(update={"radiated": None, "radiated_per_packet_j": None})
    began_j = dict(zip(run.system.battery_index, initial_j, strict=True))

    def from_the_first_block(nodes: dict[str, RelayResult]) -> dict[str, RelayResult]:
        return {
            name: node.model_copy(update={"initial_j": began_j[name]})
            for name, node in nodes.items()
        }

    kinds = "relays", "sources", "nodes"
    return result.model_copy(update={k: from_the_first_block(getattr(result, k)) for k in kinds})


def _radiated_on_orders_j(trace: RunTrace) -> Floats:
    """What each of a scheme's `System.mains` radiated. NaN without the events."""
    system = trace.system
    with database.connect() as db:
        sent = f"({trace.select(db, 'events')}) WHERE kind = 'transmit'"
        sql = f"SELECT node, sum(power_w * duration_s) FROM {sent} GROUP BY node"
        sums_j = dict(database.rows(db, sql))
    whole_s = len(trace.span) * system.block_s
    sums_j |= {each.name: each.power_w * whole_s for each in system.beacons if each.always}
    unnoted_j = 0.0 if trace.records("events") else np.nan
    return np.array([sums_j.get(each.name, unnoted_j) for each in system.mains])


def short_after_s(trace: RunTrace) -> Floats:
    """When each battery first lacked energy, in a trace that has the run's start."""
    with database.connect() as db:
        sql = f"SELECT node, time_s FROM ({trace.select(db, 'events')}) WHERE kind = 'short'"
        times_s = dict(database.rows(db, sql))
    return np.array([times_s.get(name, np.inf) for name in trace.system.battery_index])
