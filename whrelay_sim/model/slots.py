"""A slot's orders and what was heard in it. Each engine gives these their physics.

In a slot some nodes send, some listen, and all others harvest.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum
from typing import Any

from .channels import Channel, Receiver
from .laws import joules
from .nodes import BatteryNode, Beacon, MainsNode
from .storage import OVERDRAFT


class Status(IntEnum):
    """Whether a node can take an order."""

    FREE = 0
    ORDERED = 1  # it has one for the next slot
    ALWAYS_ON = 2  # a beacon that sends in every slot
    SETTING_UP = 3  # the first block has not begun


class Device(ABC):
    """A node's orders for the next slot, and the power supply that an engine puts behind them."""

    def __init__(self, settings: BatteryNode | MainsNode) -> None:
        self.name, self.label = settings.name, settings.label
        self.has_battery = isinstance(settings, BatteryNode)
        self.circuit_w: float = getattr(settings, "circuit_w", 0.0)
        self.leakage_w: float = getattr(settings, "leakage_w", 0.0)
        # Whether its signal interferes with others, and what it sends without an order.
        self.interferes = not isinstance(settings, Beacon) or settings.interferes
        self.always_on = isinstance(settings, Beacon) and settings.always
        self.standing_w = settings.power_w if self.always_on else 0.0
        self.sending_w, self.listens, self.split = self.standing_w, False, 0.0
        self.status = int(Status.SETTING_UP)
        self.has_listened = False
        # The scheme's line that gave the order.
        self.ordered_at: Any = None

    @property
    @abstractmethod
    def stored_j(self) -> float:
        """The energy in its battery at this instant."""

    @property
    @abstractmethod
    def ambient_w(self) -> float:
        """The ambient power that reaches its battery in this block."""

    @abstractmethod
    def pay(self, energy_j: float) -> None:
        """Take an energy that its battery holds, at once."""

    def dismiss(self) -> None:
        """The slot is over."""
        self.sending_w, self.listens = self.standing_w, False
        self.status = Status.ALWAYS_ON if self.always_on else Status.FREE

    def wanted_j(self, load_w: float, duration_s: float) -> float:
        """What a load and the leakage take in that time."""
        return (load_w + self.leakage_w) * duration_s

    def held_j(self, harvest_w: float, duration_s: float) -> float:
        """What the battery has to give in that time, with this output of its harvester."""
        return self.stored_j + joules(harvest_w + self.ambient_w, duration_s)

    def can_carry(self, load_w: float, harvest_w: float, duration_s: float) -> bool:
        """Whether the battery lasts through a load. It allows less rounding than the books do."""
        if not (self.has_battery and load_w):
            return True
        wanted_j = self.wanted_j(load_w, duration_s)
        return self.held_j(harvest_w, duration_s) >= wanted_j * (1.0 - OVERDRAFT / 2.0)


class Hearing:
    """A link in this block's last slot in which its sender sent and its receiver was to listen.

    `signal` and `interference` are in units of the receiver's noise, as `Channel.snr` gives them.
    """

    def __init__(self, channel: Channel, receiver: Receiver) -> None:
        self.channel, self.receiver = channel, receiver
        self.signal = self.interference = self.split = 0.0
        # Whether the scheme has ever asked what was heard.
        self.was_read = False

    def hear(self, signal: float, interference: float, split: float) -> None:
        self.signal, self.interference, self.split = signal, interference, split

    def snr(self) -> float:
        return self.receiver.sinr(self.signal, 0.0, self.split)

    def sinr(self) -> float:
        return self.receiver.sinr(self.signal, self.interference, self.split)


class Stage(ABC):
    """Where an engine plays slots. Times count from the block's start."""

    def __init__(self, block_s: float) -> None:
        self.block_s = block_s
        # The block's number, which is negative during the warm-up, and the end of its last slot.
        self.number, self.now_s = 0, 0.0
        # The time so far in slots in which a node was to listen.
        self.listening_s = 0.0

    def alpha(self) -> float:
        """The share of the block in which no node was to listen."""
        return max(1.0 - self.listening_s / self.block_s, 0.0)

    @abstractmethod
    def play_slot(self, end_s: float) -> None:
        """Carry out the orders until then, fill in the `Hearing`s, and dismiss the devices.

        A device that cannot carry its circuit power through the slot harvests, and hears 0.
        """

    @abstractmethod
    def deliver(self, duration_s: float, rate: float) -> None:
        """Count a delivery of the scheme's."""
