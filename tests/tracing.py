"""Traces of systems that are built in code, and ways to alter a trace."""

import math
from dataclasses import replace

import pandas as pd
from node_programs import program
from systems import watts
from timed_systems import of_flows, poisson

import whrelay_sim
from whrelay_sim.engines.events import simulate
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.nodes import BatteryNode, Beacon, Bits, Link, MainsNode
from whrelay_sim.model.traffic import Flow, Traffic
from whrelay_sim.trace.writer import Order, TraceWriter


def traced(run, folder, level="packets", window=None):
    """The run's trace, and its tally."""
    order = Order(folder, "test", {}, {}, level, window or range(run.blocks))
    with TraceWriter(order, run) as writer:
        tally = simulate(run, sink=writer.add, events=writer.event_blocks)
    return whrelay_sim.open_trace(folder), tally


def alter(folder, table, block, where, column, how):
    """Change a column in the first row of a block that `where` picks, or drop or repeat it."""
    rows = pd.read_parquet(file := folder / table / "part-000000.parquet")
    at = rows.query(f"block == {block} and ({where or 'block >= 0'})").index[0]
    if column is None:
        rows = rows.drop(at) if how == "drop" else pd.concat([rows, rows.loc[[at]]]).sort_index()
    else:
        rows.loc[at, column] = how(rows.loc[at, column])
    rows.to_parquet(file, index=False)


def broken_rules(folder):
    """By rule, the first block that breaks it."""
    return {each.rule: each.block for each in whrelay_sim.open_trace(folder).audit()[0].violations}


def sensors():
    """Under aloha, three sources that a beacon powers share a relay with a short queue."""
    traffic = poisson(1.0, queue=2, retries=1)
    flows = [
        Flow(BatteryNode(name, 1e-4, math.inf, is_source=True), traffic=traffic)
        for name in ("a", "b", "c")
    ]
    relay = BatteryNode("relay", 1e-4, 1e-13, circuit_w=1e-4, capacity_j=8e-5)
    links = [Link("relay", "destination", 1e-2)]
    links += [Link(flow.name, "relay", 1e-2) for flow in flows]
    links += [Link("beacon", name, 2e-4, data=False) for name in ("a", "b", "c", "relay")]
    beacons = (Beacon("beacon", 1.0, interferes=False),)
    return of_flows(
        "aloha", flows, [relay], links, packet_s=0.15, beacons=beacons, bits=Bits(backoff_s=0.5)
    )


def racing(traffic=None):
    """Two relays race with start bits that cost, for a source that may have a queue."""
    relays = [BatteryNode(name, watts(-4), watts(-70), initial_j=2e-3) for name in ("r1", "r2")]
    links = [Link("source", each.name, 35.0**-3) for each in relays]
    links += [Link(each.name, "destination", 1e-3) for each in relays]
    flow = Flow(MainsNode("source", watts(46)), traffic=traffic or Traffic())
    bits = Bits(0.05, 1e-5, 0.2)
    return of_flows("df-discrete", [flow], relays, links, bits=bits, packet_s=0.2)


def browning():
    """A sensor's own program sends to two gateways, and computes until it browns out."""

    def computes(me):
        while True:
            yield me.next_block()
            me.spend(1e-3, math.inf)
            burst = me.queue.burst(0.1)
            me.radio.send(burst, to="d0", power_w=1e-3)
            answer = me.next_ack()
            yield me.battery.browns_out()
            me.queue.settle(burst, (yield answer))
            yield me.battery.reaches([1e-4, 3e-4][me.block.number % 2])

    sensor = BatteryNode("a", 1e-3, math.inf, initial_j=1e-4, ambient_w=4e-4, is_source=True)
    links = [Link("a", name, 1e-2, NoFading()) for name in ("d0", "d1")]
    system = of_flows("aloha", [Flow(sensor, ("d0", "d1"))], [], links, packet_s=0.1)
    return replace(system, programs={"a": program(computes)})


def queueing():
    return racing(poisson(0.8, queue=5, retries=1))
