"""Runs that share their inputs and their compiled code."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from typing import Any

from ...model.harvesters import Harvester, Linear
from ...model.nodes import DESTINATION, SOURCE, BatteryNode, Beacon, Link, MainsNode
from ...model.records import Run, Tally
from ...model.routes import find_routes
from ...model.system import System
from ...model.traffic import Flow
from .block_loop import BlockLoop
from .counter import tally_of
from .inputs import Chunk
from .translation.machine import Machine, object_at

# The runs take turns this often. Neighbours in a sweep mostly take the same branches on the same
# gains, and over so few blocks the processor's branch predictor remembers them.
TURN_BLOCKS = 128
# A network of at most this many parallel relays gets machine code for its own shape. Larger ones
# share theirs, which knows only the lengths of the shortest tuples, such as a route's two hops.
MOST_TAILORED_RELAYS = 2
SMALL_LENGTH, LARGE_LENGTH = 6, 2
# A run with plug-ins is checked against Python over stretches of this many blocks. Python is some
# hundred times slower, so a long run has only one stretch in so many blocks.
CHECKED_BLOCKS, FEWEST_CHECKS, BLOCKS_A_CHECK = 128, 4, 5_000_000


def code_key(system: System) -> Hashable:
    """Equal for systems that one kernel plays."""
    parts = type(system.protocol), type(system.selection), *_harvester_classes(system)
    return parts, _is_small(system)


def _is_small(system: System) -> bool:
    """Whether it has a few relays, each of which is a route by itself."""
    relayed = [route.relays for route in system.routes if route.relays]
    parallel = relayed == [(at,) for at in range(len(system.relays))]
    return parallel and len(relayed) <= MOST_TAILORED_RELAYS


def compiled_parts(system: System) -> list[tuple[str, object]]:
    """The plug-ins, less the fading models, which NumPy runs for either engine."""
    return [(role, part) for role, part in system.plug_in_parts if role != "fading model"]


class _Turns:
    def __init__(self, loops: tuple[BlockLoop, ...], chunk: Chunk) -> None:
        self.loops, self.chunk = loops, chunk


def _take_turns(address: Any, begin: int, end: int, batch: int, ends_chunk: int) -> None:
    turns = object_at(address)
    for loop in turns.loops:
        loop.counter.begin_chunk(batch)
    for first in range(begin, end, TURN_BLOCKS):
        for loop in turns.loops:
            loop.play(turns.chunk, first, min(first + TURN_BLOCKS, end))
    if ends_chunk:
        for loop in turns.loops:
            loop.counter.end_chunk(batch)


def checked_stretches(blocks: int) -> Iterator[range]:
    """The blocks of a run that are played as Python too: its first, its last, and some between."""
    count = max(FEWEST_CHECKS, blocks // BLOCKS_A_CHECK)
    if blocks <= count * CHECKED_BLOCKS:
        yield range(blocks)
        return
    for place in range(count):
        first = place * (blocks - CHECKED_BLOCKS) // (count - 1)
        yield range(first, first + CHECKED_BLOCKS)


class Group:
    """Runs with one `code_key` and one length, as machine code.

    NotCompilableError, now or later, says that one of them must run as Python.
    """

    def __init__(self, runs: Sequence[Run], chunk: Chunk) -> None:
        self._runs, run, system = runs, runs[0], runs[0].system
        alike = [dataclasses.replace(each, system=_of_one_class(each.system)) for each in runs]
        self._loops = tuple(map(BlockLoop, alike))
        example = BlockLoop(Run(_with_everything(alike[0].system), blocks=1))
        longest = SMALL_LENGTH if _is_small(system) else LARGE_LENGTH
        self._machine = Machine(_take_turns, _Turns(self._loops, chunk), chunk, longest, example)
        self._played = 0
        blocks = run.warmup_blocks + run.blocks
        self._stretches = checked_stretches(blocks) if compiled_parts(system) else iter(())
        self._stretch = next(self._stretches, None)

    def play(self, count: int, batch: int) -> None:
        """Play the chunk's first `count` blocks, which belong to one batch."""
        at = 0
        while self._stretch and self._stretch.start < self._played + count:
            begin = max(self._stretch.start - self._played, 0)
            end = min(self._stretch.stop - self._played, count)
            self._machine.call(at, begin, batch, False)
            self._machine.call_both_ways(begin, end, batch, False)
            at = end
            if self._played + end < self._stretch.stop:  # it goes on in the next chunk
                break
            self._stretch = next(self._stretches, None)
        self._machine.call(at, count, batch, True)
        self._played += count

    def loops(self) -> tuple[BlockLoop, ...]:
        """The runs as they stand."""
        self._machine.copy_back()
        return self._loops

    def tallies(self) -> list[Tally]:
        return [
            tally_of(loop.counter, run) for loop, run in zip(self.loops(), self._runs, strict=True)
        ]


def _with_everything(system: System) -> System:
    """A system of the same classes with one of everything, to show what empty tuples hold."""
    harvester = system.batteries[0].harvester if system.batteries else Linear()
    relays = (BatteryNode("relay", 1.0, 1.0, harvester),)
    ends = ("beacon", "relay"), ("relay", DESTINATION), (SOURCE, DESTINATION), (SOURCE, "relay")
    links = tuple(Link(*each, 1.0, data="beacon" not in each) for each in ends)
    return dataclasses.replace(
        system,
        flows=(Flow(MainsNode(SOURCE, 1.0)),),
        relays=relays,
        links=links,
        routes=find_routes(relays, links, 2, [(SOURCE, DESTINATION, True)]),
        beacons=(Beacon("beacon", 1.0, always=True),),
    )


class _Either(Harvester):
    """One of two harvesters. Compiled code needs every relay's to be of the same class."""

    def __init__(self, first: Harvester, second: Harvester, uses_first: bool) -> None:
        self.first, self.second, self.uses_first = first, second, uses_first

    def output_w(self, input_w: float) -> float:
        return self.first.output_w(input_w) if self.uses_first else self.second.output_w(input_w)


@cache
def _either(depth: int) -> type[_Either]:
    """A class has one type for each attribute, so each depth of nesting takes its own."""
    return type("Either", (_Either,), {"__module__": __name__})


def _harvester_classes(system: System) -> list[type]:
    classes = dict.fromkeys(type(node.harvester) for node in system.batteries)
    return sorted(classes, key=lambda kind: kind.__name__)


def _of_one_class(system: System) -> System:
    """With each harvester nested with an example of each other class that the system has."""
    examples = {type(node.harvester): node.harvester for node in system.batteries}
    if len(examples) < 2:
        return system
    first, *others = _harvester_classes(system)
    batteries = []
    for node in system.batteries:
        own = examples | {type(node.harvester): node.harvester}
        nested = own[first]
        for depth, kind in enumerate(others):
            nested = _either(depth)(own[kind], nested, type(node.harvester) is kind)
        batteries.append(dataclasses.replace(node, harvester=nested))
    return system.with_batteries(tuple(batteries))
