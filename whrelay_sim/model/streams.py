"""Random streams: one per link and purpose, so that nothing else shifts a link's gains."""

from __future__ import annotations

import copy
import hashlib
import json

import numpy as np

from .arrays import Flags, Floats
from .nodes import DESTINATION, SOURCE
from .system import System


def stream(seed: int, replication: int, *name: str) -> np.random.Generator:
    """The generator that a seed and a replication give to the thing with this name."""
    digest = hashlib.sha256(json.dumps(name).encode()).digest()
    words = np.frombuffer(digest, dtype="<u4").tolist()
    sequence = np.random.SeedSequence(seed, spawn_key=(replication, *words))
    return np.random.Generator(np.random.SFC64(sequence))


class Draws:
    """All the randomness of one run. Each stream gives one value a block, used or not.

    With the built-in fading models, how the blocks are cut into calls changes no value.
    """

    def __init__(self, system: System, seed: int, replication: int) -> None:
        self.links = [
            (
                copy.deepcopy(link.fading),
                stream(seed, replication, "link", link.sender, link.receiver),
            )
            for link in system.links
        ]
        self._loss = system.control_loss
        self._control = [stream(seed, replication, "control", end) for end in (SOURCE, DESTINATION)]
        self._selection = stream(seed, replication, "selection")

    def gains(self, count: int) -> list[Floats]:
        """Each link's next `count` fading gains."""
        return [fading.draw(rng, count) for fading, rng in self.links]

    def lost_bits(self, count: int) -> list[Flags]:
        """Whether the source, and the destination, would miss a start bit in each next block."""
        if not self._loss:
            return [np.zeros(count, dtype=np.bool_) for _ in self._control]
        return [chances < self._loss for chances in self.control_chances(count)]

    def control_chances(self, count: int) -> list[Floats]:
        """The numbers behind `lost_bits`: an end misses the bit if its own is below the loss."""
        return [rng.random(count) for rng in self._control]

    def chances(self, count: int) -> Floats:
        """The selection rule's random number for each next block."""
        return self._selection.random(count)
