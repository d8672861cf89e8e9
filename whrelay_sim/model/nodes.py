"""What a network is made of: its nodes' settings, its links and its routes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from . import laws
from .fading import Fading, Rayleigh
from .harvesters import Harvester, Linear

SOURCE = "source"
DESTINATION = "destination"
OPEN_WINDOW = (0.0, math.inf)


@dataclass(frozen=True)
class Relay:
    """One relay's settings."""

    name: str
    power_w: float
    noise_w: float
    harvester: Harvester = field(default_factory=Linear)
    capacity_j: float = math.inf
    initial_j: float = 0.0
    leakage_w: float = 0.0
    circuit_w: float = 0.0
    # The first-hop gains, ends included, at which an opportunistic protocol allows IT.
    window: tuple[float, float] = OPEN_WINDOW

    def need_rate_w(self, hops: int) -> float:
        """The energy needed per second of IT on a route of `hops` hops."""
        return laws.need_rate_w(self.power_w, self.circuit_w, self.leakage_w, hops)


@dataclass(frozen=True)
class End:
    """The settings of the source or the destination, which have mains power."""

    name: str
    power_w: float = 0.0
    noise_w: float = math.inf


@dataclass(frozen=True)
class Link:
    """A directed link. The power received is the power sent × `path_gain` × the fading gain."""

    sender: str
    receiver: str
    path_gain: float
    fading: Fading = field(default_factory=Rayleigh)
    data: bool = True


@dataclass(frozen=True)
class Route:
    """A path from source to destination, with its places in `System.links` and `.relays`."""

    nodes: tuple[str, ...]
    links: tuple[int, ...]
    relays: tuple[int, ...]

    @property
    def hops(self) -> int:
        return len(self.links)

    @property
    def name(self) -> str:
        """The route's relays, in order: `r1>r2`."""
        return ">".join(self.nodes[1:-1])
