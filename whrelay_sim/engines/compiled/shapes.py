"""Gives a block loop the regular shape that compiled code needs.

There, all the items of a tuple are of one class, and even an empty tuple must show which.
"""

from __future__ import annotations

import dataclasses
from functools import cache
from typing import Any

from ...model.harvesters import Harvester
from ...model.nodes import DESTINATION, SOURCE, BatteryNode, Beacon, Destination, Link, MainsNode
from ...model.records import Run
from ...model.routes import find_routes
from ...model.schemes import Observer, Scheme
from ...model.setups import spare_harvester
from ...model.system import System
from ...model.traffic import Flow
from ...model.views import Feedback
from .block_loop import BlockLoop, new_loop
from .route_blocks import RouteBlocks
from .sharing import harvester_classes


class _Either(Harvester):
    """One of two harvesters."""

    def __init__(self, first: Harvester, second: Harvester, uses_first: bool) -> None:
        self.first, self.second, self.uses_first = first, second, uses_first

    def output_w(self, input_w: float) -> float:
        return self.first.output_w(input_w) if self.uses_first else self.second.output_w(input_w)


class _Both(Observer):
    """Two observers."""

    def __init__(self, first: Observer, second: Observer) -> None:
        self.first, self.second = first, second

    def observe(self, outcome: Feedback) -> None:
        self.first.observe(outcome)
        self.second.observe(outcome)


class _Idle(Scheme, Observer):
    """An example of either, and of a meter."""

    def setup(self, net: Any) -> None:
        net.meter("example")

    def play(self, block: Any) -> None:
        pass

    def observe(self, outcome: Feedback) -> None:
        pass


@cache
def _at_depth(kind: type, depth: int) -> type:
    """A class has one type for each attribute, so each depth of nesting takes its own."""
    return type(kind.__name__, (kind,), {"__module__": __name__})


def compilable_loop(run: Run) -> BlockLoop:
    """A loop whose harvesters are of one class, and which has one observer at most."""
    loop = new_loop(dataclasses.replace(run, system=_of_one_class(run.system)))
    if observers := loop.readers.observers:
        nested = observers[0]
        for depth, observer in enumerate(observers[1:]):
            nested = _at_depth(_Both, depth)(nested, observer)
        loop.readers.observers = (nested,)
    return loop


def example_loops(system: System) -> list[object]:
    """Objects of the system's classes with one of everything. No user's `setup` runs on them."""
    harvester = spare_harvester(_of_one_class(system))
    relays = (BatteryNode("relay", 1.0, 1.0, harvester),)
    ends = ("beacon", "relay"), ("relay", DESTINATION), (SOURCE, DESTINATION), (SOURCE, "relay")
    links = tuple(Link(*each, 1.0, data="beacon" not in each) for each in ends)
    example = dataclasses.replace(
        system,
        flows=(Flow(MainsNode(SOURCE, 1.0)),),
        destinations=(Destination(DESTINATION, noise_w=1.0),),
        relays=relays,
        links=links,
        routes=find_routes(relays, links, 2, [(SOURCE, DESTINATION, True)]),
        beacons=(Beacon("beacon", 1.0, always=True),),
        bystanders=(),
        scheme=_Idle(),
        observers=(_Idle(),),
    )
    loop = BlockLoop(Run(example, blocks=1))
    return [loop, RouteBlocks(example, loop.slots, loop.counter)]


def _of_one_class(system: System) -> System:
    """With each harvester nested with an example of each other class that the system has."""
    examples = {type(node.harvester): node.harvester for node in system.batteries}
    if len(examples) < 2:
        return system
    first, *others = harvester_classes(system)
    batteries = []
    for node in system.batteries:
        own = examples | {type(node.harvester): node.harvester}
        nested = own[first]
        for depth, kind in enumerate(others):
            nested = _at_depth(_Either, depth)(own[kind], nested, type(node.harvester) is kind)
        batteries.append(dataclasses.replace(node, harvester=nested))
    return system.with_batteries(tuple(batteries))
