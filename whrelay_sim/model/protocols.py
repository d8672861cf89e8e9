"""Protocols: when a relay is ready for IT, and the power at which it then transmits."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from .laws import NEVER
from .views import Feedback, RelayView


class Protocol(ABC):
    """A time-switching rule. Each run gets its own copy, so it may keep state."""

    name: ClassVar[str]
    # Decode-and-forward if true, else amplify-and-forward.
    decodes: ClassVar[bool] = False
    # If true, a route is eligible only if `power_w` leaves each of its nodes some power.
    spends_all: ClassVar[bool] = False

    @abstractmethod
    def ready_at_s(self, relay: RelayView) -> float:
        """When this relay can start IT, or NEVER. A route starts when its last relay can."""

    def admits(self, relay: RelayView) -> bool:
        """Whether routes that begin with this relay may be used in this block."""
        return True

    def power_w(self, relay: RelayView, start_s: float) -> float:
        """The power at which the relay forwards, if IT starts at `start_s`."""
        return relay.settings.power_w

    def split(self, relay: RelayView, start_s: float) -> float:
        """The share of what it receives that the relay gives to its harvester."""
        return relay.settings.split

    def backoff_s(self, relay: RelayView) -> float:
        """How long a ready relay waits before its start bit, in place of the random backoff."""
        return 0.0

    def observe(self, relay: RelayView, outcome: Feedback) -> None:  # noqa: B027
        """Learn how the block ended. `relay` is still as it was at the block's start."""

    @property
    def avoids_outage(self) -> bool:
        """Whether a route is barred while its first hop is in outage."""
        return self.decodes


class Continuous(Protocol):
    """IT starts as soon as the battery can pay for the rest of the block."""

    def ready_at_s(self, relay: RelayView) -> float:
        return relay.time_to_need_s()


class Discrete(Protocol):
    """A block is all IT if the battery can pay for it, and otherwise all EH."""

    def ready_at_s(self, relay: RelayView) -> float:
        return 0.0 if relay.holds_need() else NEVER


class Opportunistic(Discrete):
    """As discrete, but only while the first hop's gain lies in the relay's window."""

    def admits(self, relay: RelayView) -> bool:
        window = relay.settings.window
        return window[0] <= relay.gain <= window[1]

    @property
    def avoids_outage(self) -> bool:
        return True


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
class Fixed(Protocol):
    """Harvest for a fixed share of the block, then spend everything."""

    spends_all = True
    eh_fraction: float

    def ready_at_s(self, relay: RelayView) -> float:
        return max(self.eh_fraction * relay.block_s - relay.bit_s, 0.0)

    def power_w(self, relay: RelayView, start_s: float) -> float:
        return max(relay.affordable_power_w(start_s), 0.0)


class AfFixed(Fixed):
    """The paper's baseline."""

    name = "af-fixed"


class DfFixed(Fixed):
    """The same with decode-and-forward."""

    name = "df-fixed"
    decodes = True


class NoProtocol(Protocol):
    """Stands in where no node follows a protocol."""

    name = "programs"

    def ready_at_s(self, relay: RelayView) -> float:
        return NEVER


def defines(protocol: Protocol, method: str) -> bool:
    """Whether the protocol has its own version of a method.

    A user's class may use the name for a setting, or for a method of another signature.
    """
    own, default = getattr(type(protocol), method), getattr(Protocol, method)
    if own is default or not inspect.isfunction(inspect.getattr_static(protocol, method)):
        return False
    try:
        inspect.signature(own).bind(*inspect.signature(default).parameters)
    except TypeError:
        return False
    return True


def definer_of(method: str, protocol: Protocol) -> Protocol:
    """The protocol if it defines the method, and else one that has the default."""
    return protocol if defines(protocol, method) else NoProtocol()


PAPER_PROTOCOLS = (AfContinuous, AfDiscrete, DfContinuous, DfDiscrete)
BUILT_IN_PROTOCOLS = (*PAPER_PROTOCOLS, AfFixed, DfFixed, AfOpportunistic, DfOpportunistic)
