"""The randomness that runs can share, drawn a cache-sized chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...model.arrays import Floats
from ...model.blame import next_gains
from ...model.fading import Rayleigh
from ...model.protocols import BUILT_IN_PROTOCOLS
from ...model.records import Run
from ...model.selection import BUILT_IN_SELECTIONS, Random
from ...model.streams import Draws, LinkGains
from ...model.system import System

# A chunk's gains fit in a level-2 cache. Rows a power of two apart would evict each other.
CHUNK_GAINS = 48_000
SHORTEST_CHUNK = 264
# The batch of the blocks that count only in the ledger.
WARM_UP = -1


class Chunk:
    """The inputs of consecutive blocks, a column a block."""

    def __init__(self, links: int, batteries: int, length: int) -> None:
        self.gains = np.zeros((links, length))
        # A start bit is lost, at one end or both, if this lies below the run's loss.
        self.control = np.ones(length)
        # The chances of the selection rule, and of each battery's node.
        self.selection = np.zeros(length)
        self.relays = np.zeros((batteries, length))
        # Only the rows of recordings are filled.
        self.ambient_w = np.zeros((batteries, length))


class Inputs:
    """Fills one chunk again and again, for runs that have one `channel_key`."""

    def __init__(self, runs: Sequence[Run], compiles: bool = True) -> None:
        run, systems = runs[0], [each.system for each in runs]
        links = len(run.system.links)
        self._run, self._draws = run, Draws(run.system, run.seed, run.replication)
        self._fillers = [_filler(run, link, compiles) for link in self._draws.links]
        self._lossy = any(system.control_loss for system in systems)
        reads = map(reads_chances, systems)
        self._relays_draw, self._selection_draws = map(any, zip(*reads, strict=True))
        # Sums are rounded chunk by chunk, so the length may depend on nothing but the key.
        longest = max(CHUNK_GAINS // links | 8, SHORTEST_CHUNK)
        self.length = min(longest, max(run.blocks, run.warmup_blocks))
        self.chunk = Chunk(links, len(run.system.batteries), self.length)

    def chunks(self) -> Iterator[tuple[int, int]]:
        """The length and the batch of each chunk of the run."""
        run, edges = self._run, self._run.batch_edges.tolist()
        spans = [(WARM_UP, (0, run.warmup_blocks)), *enumerate(pairwise([*edges, run.blocks]))]
        for batch, (begin, end) in spans:
            for first in range(begin, end, self.length):
                yield min(self.length, end - first), batch

    def draw(self, count: int) -> None:
        """Put the next blocks in the chunk's first `count` columns."""
        chunk, draws = self.chunk, self._draws
        for fill, row in zip(self._fillers, chunk.gains[:, :count], strict=True):
            fill(row)
        for at, recording in draws.ambient.items():
            chunk.ambient_w[at, :count] = recording.take(count)
        if self._lossy:
            at_source, at_destination = (rng.random(count) for rng in draws.control)
            np.minimum(at_source, at_destination, out=chunk.control[:count])
        if self._selection_draws:
            draws.selection.random(out=chunk.selection[:count])
        if self._relays_draw:
            for rng, row in zip(draws.relays, chunk.relays[:, :count], strict=True):
                rng.random(out=row)


def _filler(run: Run, link: LinkGains, compiles: bool) -> Callable[[Floats], None]:
    if compiles and type(link.fading) is Rayleigh:
        from . import rayleigh

        if (fill := rayleigh.filler(link.rng)) is not None:
            return fill
    return lambda gains: np.copyto(gains, next_gains(run, link, len(gains)))


def reads_chances(system: System) -> tuple[bool, bool]:
    """Whether the rules may read a relay's chance, and the selection's. Others go undrawn."""
    rule = type(system.selection)
    own_rule = rule not in BUILT_IN_SELECTIONS
    return own_rule or type(system.protocol) not in BUILT_IN_PROTOCOLS, own_rule or rule is Random
