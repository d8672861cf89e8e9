"""Runs that share their inputs and their compiled code."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...model.records import Run, Tally
from .block_loop import BlockLoop, tally_of
from .inputs import Chunk
from .shapes import compilable_loop, example_loops
from .sharing import compiled_parts
from .tailoring import note_done, pays
from .translation.machine import Machine, object_at

# The runs take turns this often. Neighbours in a sweep mostly take the same branches on the same
# gains, and over so few blocks the processor's branch predictor remembers them.
TURN_BLOCKS = 128
# A tailored kernel knows the length of each tuple that is no longer than this.
TAILORED_LENGTH = 8
# A run with plug-ins is checked against Python over stretches of this many blocks. Python is some
# hundred times slower, so a long run has only one stretch in so many blocks.
CHECKED_BLOCKS, FEWEST_CHECKS, BLOCKS_A_CHECK = 128, 4, 5_000_000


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
        self._loops = tuple(map(compilable_loop, runs))
        turns = _Turns(self._loops, chunk)
        longest = TAILORED_LENGTH if pays(runs) else 0
        self._machine = Machine(_take_turns, turns, chunk, longest, example_loops(system))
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
        note_done(self._runs)
        return list(map(tally_of, self.loops(), self._runs))
