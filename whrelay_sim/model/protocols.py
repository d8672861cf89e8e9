"""Protocols: when a relay is ready for IT, and the power at which it then transmits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from . import laws
from .laws import NEVER

if TYPE_CHECKING:
    from .nodes import Relay


class RelayView:
    """What a protocol sees of one relay at a block's start, for routes of `hops` hops.

    Times are offsets from the block's start. Read the attributes; the engine sets them.
    """

    __slots__ = ("block_s", "gain", "harvest_w", "hops", "need_w", "settings", "snr", "stored_j")

    def __init__(self, settings: Relay, hops: int, block_s: float) -> None:
        self.settings = settings
        self.hops = hops
        self.block_s = block_s
        self.need_w = settings.need_rate_w(hops)
        self.stored_j = 0.0
        self.harvest_w = 0.0
        # Of the link from the source; 0 where there is none.
        self.gain = 0.0
        self.snr = 0.0

    def need_j(self, at_s: float = 0.0) -> float:
        """The energy needed to start IT at `at_s` with the preset power."""
        return self.need_w * (self.block_s - at_s)

    def stored_at_j(self, at_s: float) -> float:
        """The energy held at `at_s`, if the relay harvests until then."""
        relay = self.settings
        return laws.advance(
            self.stored_j, self.harvest_w, 0.0, relay.leakage_w, relay.capacity_j, at_s
        )[0]

    def affordable_power_w(self, at_s: float) -> float:
        """The transmit power that spends all the relay holds, if IT starts at `at_s`."""
        relay = self.settings
        return laws.affordable_power_w(
            self.stored_at_j(at_s), relay.circuit_w, relay.leakage_w, self.hops, self.block_s - at_s
        )

    def time_to_need_s(self) -> float:
        """The first instant at which the relay holds its need. It may lie past the block's end."""
        relay = self.settings
        net_w = self.harvest_w - relay.leakage_w
        return laws.time_to_need_s(
            self.stored_j, net_w, relay.capacity_j, self.need_w, self.block_s
        )


class Protocol(ABC):
    """A time-switching rule. Each run gets its own copy, so it may keep state."""

    name: ClassVar[str]
    # Decode-and-forward if true, else amplify-and-forward.
    decodes: ClassVar[bool] = False

    @abstractmethod
    def ready_at_s(self, relay: RelayView) -> float:
        """When this relay can start IT, or NEVER. A route starts when its last relay can."""

    def admits(self, relay: RelayView) -> bool:
        """Whether routes that begin with this relay may be used in this block."""
        return True

    def power_w(self, relay: RelayView, start_s: float) -> float:
        """The power at which the relay forwards, if IT starts at `start_s`."""
        return relay.settings.power_w


class Continuous(Protocol):
    """IT starts as soon as the battery can pay for the rest of the block."""

    def ready_at_s(self, relay: RelayView) -> float:
        return relay.time_to_need_s()


class Discrete(Protocol):
    """A block is all IT if the battery can pay for it, and otherwise all EH."""

    def ready_at_s(self, relay: RelayView) -> float:
        return 0.0 if laws.holds(relay.stored_j, relay.need_w * relay.block_s) else NEVER


class Opportunistic(Discrete):
    """As discrete, but only while the first hop's gain lies in the relay's window."""

    def admits(self, relay: RelayView) -> bool:
        low, high = relay.settings.window
        return low <= relay.gain <= high


class AfContinuous(Continuous):
    """The paper's Protocol 1."""

    name = "af-continuous"


class AfDiscrete(Discrete):
    """The paper's Protocol 2."""

    name = "af-discrete"


class DfContinuous(Continuous):
    """The paper's Protocol 3."""

    name = "df-continuous"
    decodes = True


class DfDiscrete(Discrete):
    """The paper's Protocol 4."""

    name = "df-discrete"
    decodes = True


class AfOpportunistic(Opportunistic):
    """Amplify-and-forward inside the window."""

    name = "af-opportunistic"


class DfOpportunistic(Opportunistic):
    """Decode-and-forward inside the window."""

    name = "df-opportunistic"
    decodes = True


@dataclass(frozen=True)
class AfFixed(Protocol):
    """The paper's baseline: harvest for a fixed share of the block, then spend everything."""

    name = "af-fixed"
    eh_fraction: float

    def ready_at_s(self, relay: RelayView) -> float:
        start_s = self.eh_fraction * relay.block_s
        return start_s if relay.affordable_power_w(start_s) > laws.LEAST_POWER_W else NEVER

    def power_w(self, relay: RelayView, start_s: float) -> float:
        return relay.affordable_power_w(start_s)


class NoProtocol(Protocol):
    """Stands in where every relay runs a program of its own."""

    name = "programs"

    def ready_at_s(self, relay: RelayView) -> float:
        return NEVER


PAPER_PROTOCOLS = (AfContinuous, AfDiscrete, DfContinuous, DfDiscrete)
BUILT_IN_PROTOCOLS = (*PAPER_PROTOCOLS, AfFixed, AfOpportunistic, DfOpportunistic)


def avoids_outage(protocol: Protocol) -> bool:
    """Whether a route is barred while its first hop is in outage."""
    return protocol.decodes or isinstance(protocol, Opportunistic)
