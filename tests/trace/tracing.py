"""Traces of systems that are built in code."""

import whrelay_sim
from whrelay_sim.engines.events import simulate
from whrelay_sim.trace.writer import Order, TraceWriter


def traced(run, folder, level="packets", window=None):
    """The run's trace, and its tally."""
    order = Order(folder, "test", {}, {}, level, window or range(run.blocks))
    with TraceWriter(order, run) as writer:
        tally = simulate(run, sink=writer.add, events=writer.event_blocks)
    return whrelay_sim.open_trace(folder), tally
