"""What is left to chance. Each link and purpose has a stream, so nothing shifts a link's gains."""

from __future__ import annotations

import copy
import hashlib
import json
import math
import struct
from functools import cached_property, partial

import numpy as np

from .arrays import Floats
from .fading import BUILT_IN_FADING, NoFading, Replay, Shadowed, unshadowed
from .faults import reject
from .nodes import DESTINATION, SOURCE, Link
from .selection import Random
from .system import System
from .traffic import Arrivals, Traffic

# A plug-in fading model always gets calls of this size, since its gains may depend on the size.
PLUG_IN_DRAW = 2048


def stream(seed: int, replication: int, *name: str) -> np.random.Generator:
    """The generator that a seed and a replication give to the thing with this name."""
    numbers = struct.unpack("<8I", hashlib.sha256(json.dumps(name).encode()).digest())
    sequence = np.random.SeedSequence(seed, spawn_key=(replication, *numbers))
    return np.random.Generator(np.random.SFC64(sequence))


class LinkGains:
    """One link's gains, block after block. How they are cut into calls changes no value."""

    def __init__(self, link: Link, seed: int, replication: int) -> None:
        self.fading = copy.deepcopy(link.fading)
        self._inner = unshadowed(self.fading)
        self.rng = stream(seed, replication, "link", link.sender, link.receiver)
        self._left: Floats = np.empty(0)
        # How many gains a plug-in has given.
        self.drawn = 0

    def take(self, count: int) -> Floats:
        """The gains of the next `count` blocks."""
        gains = self._inner_gains(count)
        if isinstance(self.fading, Shadowed):
            return gains * self.fading.shadows(self.rng, count)
        return gains

    def _inner_gains(self, count: int) -> Floats:
        if type(self._inner) in BUILT_IN_FADING:
            return self._inner.draw(self.rng, count)
        calls = math.ceil((count - len(self._left)) / PLUG_IN_DRAW)
        gains = np.concatenate([self._left, *(self._draw() for _ in range(calls))])
        self._left = gains[count:]
        return gains[:count]

    def _draw(self) -> Floats:
        drawn = self._inner.draw(self.rng, PLUG_IN_DRAW)
        if np.shape(drawn) != (PLUG_IN_DRAW,):
            wrong = "draw was asked for {} gains, and gave {}"
            reject(self._inner, wrong, PLUG_IN_DRAW, np.shape(drawn))
        try:
            gains = np.array(drawn, dtype=np.float64)
        except (TypeError, ValueError) as error:
            reject(self._inner, "draw gave something other than numbers: {}", error)
        if (bad := gains[~(np.isfinite(gains) & (gains >= 0.0))]).size:
            wrong = "draw gave the gain {}; a power gain is finite and not negative"
            reject(self._inner, wrong, bad[0])
        self.drawn += PLUG_IN_DRAW
        return gains


class Draws:
    """All the randomness of one run. Each stream gives one value a block, used or not."""

    def __init__(self, system: System, seed: int, replication: int) -> None:
        self._system, self._stream = system, partial(stream, seed, replication)
        self.links = [LinkGains(link, seed, replication) for link in system.links]
        # By the place of their battery, the recordings of ambient power.
        self.ambient = {
            at: copy.deepcopy(node.ambient_replay)
            for at, node in enumerate(system.batteries)
            if node.ambient_replay is not None
        }

    # Making a stream takes longer than a short run, so each waits for its first use.

    @cached_property
    def control(self) -> list[np.random.Generator]:
        """For the source and the destination: it misses a start bit if it draws below the loss."""
        return [self._stream("control", end) for end in (SOURCE, DESTINATION)]

    @cached_property
    def selection(self) -> np.random.Generator:
        """The selection rule's chances."""
        return self._stream("selection")

    @cached_property
    def relays(self) -> list[np.random.Generator]:
        """The chances of each node that has a battery."""
        return [self._stream("chance", node.name) for node in self._system.batteries]


def depends_on_seed(system: System) -> bool:
    """Whether the seed may matter. A plug-in may draw random numbers, so with one it may."""
    return (
        any(type(link.fading) not in (Replay, NoFading) for link in system.links)
        or 0.0 < system.control_loss < 1.0
        or (isinstance(system.selection, Random) and len(system.routes) > 1)
        or system.bits.backoff_s > 0.0
        or any(flow.traffic.model is Arrivals.POISSON for flow in system.flows)
        or any(draws_offset(flow.traffic) for flow in system.flows)
        or bool(system.plug_in_parts)
    )


def is_deterministic(system: System) -> bool:
    """Whether nothing is random. A recording is a sample of something that is."""
    return not (
        fades(system)
        or depends_on_seed(system)
        or any(node.ambient_replay is not None for node in system.batteries)
        or any(flow.traffic.model is Arrivals.REPLAY for flow in system.flows)
    )


def fades(system: System) -> bool:
    return any(type(link.fading) is not NoFading for link in system.links)


def draws_offset(traffic: Traffic) -> bool:
    """Whether one draw sets the times of all its packets."""
    return traffic.model is Arrivals.PERIODIC and traffic.offset_s is None
