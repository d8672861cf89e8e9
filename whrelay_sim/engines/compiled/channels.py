"""The randomness that runs can share, drawn a cache-sized chunk at a time."""

from __future__ import annotations

import hashlib
import weakref
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ...model.fading import BUILT_IN_FADING, Fading, Replay
from ...model.records import Run
from ...model.selection import Random
from ...model.streams import Draws

# A chunk's gains fit in a level-2 cache. Rows a power of two apart would evict each other.
CHUNK_GAINS = 48_000
LONGEST_CHUNK, SHORTEST_CHUNK = 12_008, 264

_recordings: weakref.WeakKeyDictionary[Replay, bytes] = weakref.WeakKeyDictionary()


def channel_key(run: Run) -> Hashable:
    """Equal for runs that see the same gains in the same blocks."""
    links = tuple((each.sender, each.receiver, _law(each.fading)) for each in run.system.links)
    return run.seed, run.replication, run.blocks, run.warmup_blocks, links


def _law(fading: Fading) -> Hashable:
    if type(fading) is Replay:
        if fading not in _recordings:
            gains = np.ascontiguousarray(fading.gains, dtype=np.float64)
            _recordings[fading] = hashlib.sha256(gains.data).digest()
        return _recordings[fading]
    if type(fading) in BUILT_IN_FADING:
        return repr(fading)
    return id(fading)


class Channels:
    """The current chunk of some runs with one key. Only its first `count` columns are filled."""

    def __init__(self, runs: Sequence[Run]) -> None:
        run, systems = runs[0], [each.system for each in runs]
        links = len(run.system.links)
        self._draws = Draws(run.system, run.seed, run.replication)
        self._lossy = any(system.control_loss for system in systems)
        self._random = any(type(system.selection) is Random for system in systems)
        # Sums are rounded chunk by chunk, so the length may depend on nothing but the key.
        self._length = min(max(CHUNK_GAINS // links | 8, SHORTEST_CHUNK), LONGEST_CHUNK)
        self.count = 0
        # A row for each link.
        self.gains = np.zeros((links, self._length))
        # A start bit is lost, at one end or both, if this lies below the run's loss.
        self.control = np.ones(self._length)
        # The selection rule's random number.
        self.chances = np.zeros(self._length)

    def chunks(self, blocks: int) -> Iterator[int]:
        """Draw the next `blocks` blocks, and pause at each chunk with its length."""
        for done in range(0, blocks, self._length):
            self.count = count = min(self._length, blocks - done)
            for row, (fading, rng) in zip(self.gains, self._draws.links, strict=True):
                row[:count] = fading.draw(rng, count)
            if self._lossy:
                at_source, at_destination = self._draws.control_chances(count)
                np.minimum(at_source, at_destination, out=self.control[:count])
            if self._random:
                self.chances[:count] = self._draws.chances(count)
            yield count
