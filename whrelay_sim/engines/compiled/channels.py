"""The randomness that runs can share, drawn a cache-sized chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.fading import Fading, Rayleigh
from ...model.records import Run
from ...model.selection import Random
from ...model.streams import Draws
from . import rayleigh

# A chunk's gains fit in a level-2 cache. Rows a power of two apart would evict each other.
CHUNK_GAINS = 48_000
# The one-relay kernels count a chunk's blocks in 16 bits.
LONGEST_CHUNK, SHORTEST_CHUNK = 24_008, 264


class Channels:
    """The current chunk of some runs with one key. Only its first `count` columns are filled."""

    def __init__(self, runs: Sequence[Run]) -> None:
        run, systems = runs[0], [each.system for each in runs]
        links = len(run.system.links)
        self._draws = Draws(run.system, run.seed, run.replication)
        self._fillers = [_filler(fading, rng) for fading, rng in self._draws.links]
        self._lossy = any(system.control_loss for system in systems)
        self._random = any(type(system.selection) is Random for system in systems)
        # Sums are rounded chunk by chunk, so the length may depend on nothing but the key.
        self.length = min(max(CHUNK_GAINS // links | 8, SHORTEST_CHUNK), LONGEST_CHUNK)
        self.count = 0
        # A row for each link.
        self.gains = np.zeros((links, self.length))
        # A start bit is lost, at one end or both, if this lies below the run's loss.
        self.control = np.ones(self.length)
        # The selection rule's random number.
        self.chances = np.zeros(self.length)

    def chunks(self, blocks: int) -> Iterator[int]:
        """Draw the next `blocks` blocks, and pause at each chunk with its length."""
        for done in range(0, blocks, self.length):
            self.count = count = min(self.length, blocks - done)
            for fill, row in zip(self._fillers, self.gains[:, :count], strict=True):
                fill(row)
            if self._lossy:
                at_source, at_destination = self._draws.control_chances(count)
                np.minimum(at_source, at_destination, out=self.control[:count])
            if self._random:
                self.chances[:count] = self._draws.chances(count)
            yield count


def _filler(fading: Fading, rng: np.random.Generator) -> Callable[[Floats], None]:
    if type(fading) is Rayleigh and (fill := rayleigh.filler(rng)) is not None:
        return fill
    return lambda gains: np.copyto(gains, fading.draw(rng, len(gains)))
