"""Which built-in program each node runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from ....model.programs import Process
from ....model.system import System
from ..node import Node
from . import aloha, directed
from .beacon import beacon
from .coordinator import Coordinator
from .destination import destination
from .relay import relay
from .source import source

# A node's name and one of its processes. The coordinator has no name.
Cast = Iterator[tuple[str | None, Process]]


def built_in_processes(system: System, nodes: Mapping[str, Node], coordinator: Coordinator) -> Cast:
    """A relay that is on no route has none, and only harvests."""
    for each in system.beacons:
        yield each.name, beacon(nodes[each.name], each)
    if not system.access.counts_blocks:
        yield from _aloha(system, nodes)
        return

    paper_ends = system.relays_race or bool(system.programs)
    for name in system.flow_named:
        yield name, source(nodes[name]) if paper_ends else directed.source(nodes[name], coordinator)
    for name in system.destination_named:
        yield name, (destination if paper_ends else directed.destination)(nodes[name])
    if system.relays_race:
        for route in coordinator.planner.relayed:
            yield route.route.nodes[1], relay(nodes[route.route.nodes[1]], route)
    elif coordinator.planner.members or not system.programs:
        yield None, coordinator.run(nodes)
        for name in sorted({name for route in system.routes for name in route.nodes[1:-1]}):
            yield name, directed.relay(nodes[name], coordinator)


def _aloha(system: System, nodes: Mapping[str, Node]) -> Cast:
    next_hop: dict[str, dict[str, str]] = {}
    for route in system.routes:
        for sender, addressee in pairwise(route.nodes):
            next_hop.setdefault(sender, {})[route.nodes[0]] = addressee
    for name, by_flow in sorted(next_hop.items()):
        yield name, aloha.sender(nodes[name], by_flow, system.packet_s, system.bits.backoff_s)
        if name in system.relay_index:
            yield name, aloha.relay_listener(nodes[name])
    for name in system.destination_named:
        yield name, aloha.destination(nodes[name])
