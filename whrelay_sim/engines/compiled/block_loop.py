"""A run as a loop over blocks, without events. This is plain Python, which `machine` compiles."""

from __future__ import annotations

from ...errors import RunError
from ...model.blame import blamed
from ...model.meters import Meters
from ...model.records import Run, Tally
from ...model.setups import Readers
from ...model.states import states_of
from .counter import Counter, sums_of
from .inputs import Chunk
from .route_blocks import RouteBlocks
from .scheme_blocks import SchemeBlocks
from .slots import Slots


class SetupError(RunError):
    """A plug-in's `setup` has failed."""


def new_loop(run: Run) -> BlockLoop:
    """A loop at the run's start."""
    try:
        return BlockLoop(run)
    except Exception as error:
        if isinstance(fault := blamed(error, run.system, None), RunError):
            raise SetupError(*fault.args) from None
        raise


class BlockLoop:
    """One run's nodes, its plug-ins and its sums."""

    def __init__(self, run: Run) -> None:
        system, meters = run.system, Meters()
        self.slots = slots = Slots(system)
        self.counter = Counter(run, slots)
        self.blocks: RouteBlocks | SchemeBlocks
        if system.scheme is None:
            self.blocks = RouteBlocks(system, slots, self.counter)
            rules: list[object] = [self.blocks.planner.protocol, self.blocks.planner.selection]
            deciders = rules
        else:
            self.blocks = SchemeBlocks(run, slots, self.counter, meters)
            rules, deciders = [], [self.blocks.controller.scheme]
        self.readers = Readers(system, slots.channels, meters, rules)
        self.counter.follow(meters)
        # This run's copies of the parts that may keep state.
        self.parts = [*deciders, *self.readers.observers]
        # Warm-up included.
        self.blocks_played = 0

    def play(self, chunk: Chunk, first: int, stop: int) -> None:
        """Play some of a chunk's blocks."""
        slots, readers = self.slots, self.readers
        for column in range(first, stop):
            slots.open_block(chunk, column)
            ending = self.blocks.play(chunk, column)
            for at in range(len(readers.batteries)):
                readers.batteries[at].show_store(slots.batteries[at].battery.stored_j)
            self.blocks.end_block(ending)
            readers.end_block(ending[0], ending[2], ending[3], ending[4])
            self.blocks_played += 1


def tally_of(loop: BlockLoop, run: Run) -> Tally:
    """What a loop has summed, and the state in which it has left the plug-ins."""
    tally = sums_of(loop.counter)
    tally.states = states_of(run.system, loop.parts)
    if isinstance(loop.blocks, SchemeBlocks):
        tally.warnings = loop.blocks.controller.warnings()
    return tally
