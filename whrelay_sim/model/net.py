"""The network as a plug-in's `setup` sees it: nodes and links to read, and meters to keep."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Generic, TypeVar

from ..text.words import choices, listed, nearest, quoted
from .channels import Channel, Receiver
from .faults import number, refuse
from .harvesters import Harvester, checked_output_w
from .meters import Meter, Meters
from .nodes import BatteryNode, MainsNode

_ONLY_A_SCHEME = "only a scheme can use `{}`. A rule or an observer reads the network"


class NodeView:
    """A node's hardware. With mains power, its store and its capacity are infinite.

    Every attribute is a property, so that setting one is an error and not a silent nothing.
    """

    __slots__ = (
        *("_capacity_j", "_circuit_w", "_conversion_noise_w", "_harvester", "_harvests"),
        *("_leakage_w", "_name", "_noise_w", "_power_w", "_stored_j"),
    )

    def __init__(self, settings: BatteryNode | MainsNode, spare: Harvester) -> None:
        """Compiled code needs a harvester of one class in all nodes, so mains ones hold `spare`."""
        self._name, self._power_w = settings.name, settings.power_w
        self._noise_w, self._conversion_noise_w = settings.noise_w, settings.conversion_noise_w
        self._harvests = isinstance(settings, BatteryNode)
        self._harvester: Harvester = getattr(settings, "harvester", spare)
        self._circuit_w: float = getattr(settings, "circuit_w", 0.0)
        self._leakage_w: float = getattr(settings, "leakage_w", 0.0)
        self._capacity_j: float = getattr(settings, "capacity_j", math.inf)
        self._stored_j: float = getattr(settings, "initial_j", math.inf)

    def __repr__(self) -> str:
        return f"node {quoted(self._name)}"

    @property
    def name(self) -> str:
        return self._name

    @property
    def power_w(self) -> float:
        """The preset power, or 0 without one."""
        return self._power_w

    @property
    def noise_w(self) -> float:
        return self._noise_w

    @property
    def conversion_noise_w(self) -> float:
        return self._conversion_noise_w

    @property
    def circuit_w(self) -> float:
        return self._circuit_w

    @property
    def leakage_w(self) -> float:
        return self._leakage_w

    @property
    def capacity_j(self) -> float:
        return self._capacity_j

    @property
    def stored_j(self) -> float:
        """The energy at the block's start or, in `observe`, at its end."""
        return self._stored_j

    def harvest_w(self, input_w: float) -> float:
        """What its harvester makes of this power, without ambient power. 0 without a harvester."""
        power_w = number(input_w)
        if not 0.0 <= power_w < math.inf:
            refuse("a harvester's input is finite and not negative, not {!r}", input_w)
        return checked_output_w(self._harvester, power_w) if self._harvests and power_w else 0.0

    def affordable_power_w(self, duration_s: float) -> float:
        """The power that empties its battery in that time. 0 if it can pay for none."""
        span_s = number(duration_s)
        if not 0.0 <= span_s < math.inf:
            refuse("a duration is finite and not negative, not {!r}", duration_s)
        if not span_s:
            return 0.0
        return max(self.stored_j / span_s - self._circuit_w - self._leakage_w, 0.0)

    def send(self, power_w: float) -> None:
        refuse(_ONLY_A_SCHEME, "send")

    def listen(self, split: float = 0.0) -> None:
        refuse(_ONLY_A_SCHEME, "listen")

    def pay(self, energy_j: float) -> None:
        refuse(_ONLY_A_SCHEME, "pay")

    def show_store(self, stored_j: float) -> None:
        """For the engines."""
        self._stored_j = stored_j


class LinkView:
    """A link in the current block."""

    __slots__ = ("_channel", "_ends", "_receiver")

    def __init__(self, ends: tuple[str, str], channel: Channel, receiver: Receiver) -> None:
        self._ends, self._channel, self._receiver = ends, channel, receiver

    def __repr__(self) -> str:
        return f"the link from {quoted(self._ends[0])} to {quoted(self._ends[1])}"

    @property
    def gain(self) -> float:
        """The fading gain, of the power."""
        return self._channel.gain

    @gain.setter
    def gain(self, gain: float) -> None:
        refuse(_ONLY_A_SCHEME, "link.gain = …")

    @property
    def path_gain(self) -> float:
        """The gain before fading."""
        return self._channel.path_gain

    def received_w(self, power_w: float) -> float:
        """What arrives of a power that is sent."""
        return self._channel.received_w(power_w)

    def snr(self, power_w: float) -> float:
        """Its ratio to both of the receiver's noises, with no split and no interference."""
        return self._receiver.sinr(self._channel.snr(power_w), 0.0, 0.0)

    @property
    def heard_snr(self) -> float:
        refuse(_ONLY_A_SCHEME, "heard_snr")

    @property
    def heard_sinr(self) -> float:
        refuse(_ONLY_A_SCHEME, "heard_sinr")


AnyNode = TypeVar("AnyNode", bound=NodeView)
AnyLink = TypeVar("AnyLink", bound=LinkView)


class Net(Generic[AnyNode, AnyLink]):
    """`nodes` and `relays` are in the order of their names."""

    def __init__(
        self,
        nodes: Mapping[str, AnyNode],
        relays: list[str],
        links: Mapping[tuple[str, str], AnyLink],
        meters: Meters,
        block_s: float,
        snr_threshold: float,
    ) -> None:
        self.nodes = tuple(nodes[name] for name in sorted(nodes))
        self.relays = tuple(nodes[name] for name in relays)
        self.block_s, self.snr_threshold = block_s, snr_threshold
        self._nodes, self._links = nodes, links
        self._meters: Meters | None = meters

    def node(self, name: str) -> AnyNode:
        """The node of that name."""
        if not isinstance(name, str):
            refuse("expected a node's name, got {}", quoted(name))
        if name not in self._nodes:
            refuse("unknown node {}. {}", quoted(name), choices(name, sorted(self._nodes)))
        return self._nodes[name]

    def has_link(self, sender: str, receiver: str) -> bool:
        """Whether a link leads from one node to the other."""
        return (self.node(sender).name, self.node(receiver).name) in self._links

    def link(self, sender: str, receiver: str) -> AnyLink:
        """The link from one node to the other."""
        if not self.has_link(sender, receiver):
            hint = f"The links are: {listed(map('.'.join, self._links))}"
            if (receiver, sender) in self._links:
                hint = f"{receiver}.{sender} leads only the other way"
            elif close := nearest(f"{sender}.{receiver}", map(".".join, self._links)):
                hint = f"Did you mean {close}? {hint}"
            refuse("there is no link from {} to {}. {}", quoted(sender), quoted(receiver), hint)
        return self._links[sender, receiver]

    def meter(self, name: str, unit: str = "", better: str = "higher") -> Meter:
        """The meter of that name. `better` tells a search whether to go "higher" or "lower"."""
        if self._meters is None:
            refuse("meter {} comes too late: ask for it in `setup`, and keep it", quoted(name))
        return self._meters.named(name, unit, better)

    def close(self) -> None:
        """For the engines, after `setup`."""
        self._meters = None
