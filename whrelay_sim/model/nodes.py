"""What a network is made of: its nodes' settings, its links and its routes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum

from . import laws
from .fading import Fading, Rayleigh, Replay
from .harvesters import Harvester, Linear

SOURCE = "source"
DESTINATION = "destination"
OPEN_WINDOW = (0.0, math.inf)


class Splitting(IntEnum):
    """How a relay parts what it receives between its decoder and its harvester."""

    SHARE = 0  # the harvester gets `BatteryNode.split`, or what the protocol chooses
    IDEAL = 1  # each gets all
    SURPLUS = 2  # the harvester gets all that decoding can spare


class Direct(StrEnum):
    """When the source alone serves the destination."""

    NEVER = "never"
    FALLBACK = "fallback"  # if no relayed route is eligible
    FIRST = "first"  # whenever it can


@dataclass(frozen=True)
class BatteryNode:
    """The settings of a node with a battery: a relay, or a source or other node that harvests."""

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
    split: float = 0.0
    splitting: Splitting = Splitting.SHARE
    conversion_noise_w: float = 0.0
    # If false, what is stored at a block's end is spilled.
    carry_over: bool = True
    # Ambient power: a constant, or else a recording in watts.
    ambient_w: float = 0.0
    ambient_replay: Replay | None = None
    is_source: bool = False
    # How many times the sum of all other signals a signal must be, to be decoded.
    capture_margin: float = 0.0
    # False for one that is neither a relay nor a source.
    has_role: bool = True

    @property
    def active_slots(self) -> int:
        """The slots of a route in which it pays its circuit power. A source does not receive."""
        return 1 if self.is_source else 2

    @property
    def label(self) -> str:
        """How a message names it."""
        if not self.has_role:
            return f"node {self.name!r}"
        if self.name == SOURCE:
            return "the source"
        return f"{'source' if self.is_source else 'relay'} {self.name!r}"

    @property
    def has_ambient(self) -> bool:
        return self.ambient_w > 0.0 or self.ambient_replay is not None

    def packet_need_j(self, packet_s: float) -> float:
        """The energy needed to send one packet."""
        return (self.power_w + self.circuit_w + self.leakage_w) * packet_s

    def need_rate_w(self, hops: int) -> float:
        """The energy needed per second of IT on a route of `hops` hops."""
        circuits_w = self.active_slots * self.circuit_w
        return laws.need_rate_w(self.power_w, circuits_w, self.leakage_w, hops)


@dataclass(frozen=True)
class MainsNode:
    """The settings of a node with mains power."""

    name: str
    power_w: float = 0.0
    noise_w: float = math.inf
    conversion_noise_w: float = 0.0
    capture_margin: float = field(default=0.0, kw_only=True)

    @property
    def label(self) -> str:
        """How a message names it."""
        return f"the {self.name}" if self.name in (SOURCE, DESTINATION) else f"node {self.name!r}"


def noise_unit_w(node: BatteryNode | MainsNode) -> float:
    """The unit of a receiver's signal levels: its antenna's noise, or else its conversion noise."""
    return node.noise_w or node.conversion_noise_w


@dataclass(frozen=True)
class Destination(MainsNode):
    # Whether it adds the SNRs of two copies of a burst, or takes the larger.
    adds_copies: bool = True
    direct: Direct = Direct.NEVER


@dataclass(frozen=True)
class Beacon(MainsNode):
    """A node with mains power that only radiates: until IT starts, or `always`."""

    always: bool = False
    # If false, receivers know its waveform and cancel it.
    interferes: bool = True

    @property
    def disturbs(self) -> bool:
        return self.always and self.interferes


@dataclass(frozen=True)
class Bits:
    """What a start bit costs, and the longest that a racing relay waits before it sends one."""

    duration_s: float = 0.0
    energy_j: float = 0.0
    backoff_s: float = 0.0


FREE_BITS = Bits()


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
    def bit_sender(self) -> str:
        """Who sends its start bit where bits cost something: its first relay, or its source."""
        return self.nodes[1 if self.relays else 0]

    @property
    def name(self) -> str:
        """Its relays, as `r1>r2`. It names its ends too if it has no relay, or they have names."""
        plain = self.relays and (self.nodes[0], self.nodes[-1]) == (SOURCE, DESTINATION)
        return ">".join(self.nodes[1:-1] if plain else self.nodes)
