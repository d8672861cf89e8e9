"""What a scheme's `play` works with: its nodes, its links and the block.

Each engine uses these, so a scheme's mistake is found by the same line and told in the same words.
"""

from __future__ import annotations

import math

from .chances import Chances
from .faults import abandon, note_caller, number, overdraw, refuse
from .harvesters import Harvester
from .laws import AT_THE_END, holds, shannon_rate
from .net import LinkView, NodeView
from .nodes import BatteryNode, MainsNode
from .slots import Device, Hearing, Stage, Status

# By this share of a block, its slots may add up to more.
_OVERRUN = 1e-9
_NOT_IN_SETUP = "{} belongs in `play`: `setup` comes before the first block"


class SchemeNode(NodeView):
    """An order holds for the next slot. Without one, the node harvests."""

    __slots__ = ("_device",)

    def __init__(self, settings: BatteryNode | MainsNode, spare: Harvester, device: Device) -> None:
        super().__init__(settings, spare)
        self._device = device

    @property
    def stored_j(self) -> float:
        """The energy at the end of the last slot."""
        return self._device.stored_j if self._harvests else math.inf

    def send(self, power_w: float) -> None:
        """Send in the next slot. A power of 0 is no sending."""
        device, sending_w = self._device, number(power_w)
        if not 0.0 <= sending_w < math.inf:
            refuse("{.label} cannot send at a power of {!r} W", device, power_w)
        self._take_order()
        device.sending_w = sending_w
        note_caller(device)

    def listen(self, split: float = 0.0) -> None:
        """Listen in the next slot, and give this share of what arrives to the harvester."""
        device, share = self._device, number(split)
        if not 0.0 <= share <= 1.0:
            refuse("{.label} cannot listen with a split of {!r}: it is from 0 to 1", device, split)
        self._take_order()
        device.listens, device.split, device.has_listened = True, share, True
        note_caller(device)

    def pay(self, energy_j: float) -> None:
        """Spend an energy at once, as for sensing or decoding."""
        device, cost_j = self._device, number(energy_j)
        if not 0.0 <= cost_j < math.inf:
            refuse("{.label} cannot pay an energy of {!r} J", device, energy_j)
        if device.status == Status.SETTING_UP:
            refuse(_NOT_IN_SETUP, "a payment")
        if self._harvests and cost_j:
            if not holds(device.stored_j, cost_j):
                overdraw(device, cost_j, device.stored_j)
            device.pay(cost_j)

    def _take_order(self) -> None:
        device = self._device
        if device.status != Status.FREE:
            if device.status == Status.SETTING_UP:
                refuse(_NOT_IN_SETUP, "an order")
            if device.status == Status.ALWAYS_ON:
                refuse('{.label} is a beacon with during = "always", and takes no orders', device)
            refuse(
                "{.label} has two orders for one slot. Is a block.slot missing? Superposed signals "
                "are one `send` at the sum of their powers, and full duplex needs a node program",
                device,
            )
        device.status = Status.ORDERED


class SchemeLink(LinkView):
    """A link, with what was heard over it."""

    __slots__ = ("_hearing", "_sender")

    def __init__(self, ends: tuple[str, str], hearing: Hearing, sender: Device) -> None:
        super().__init__(ends, hearing.channel, hearing.receiver)
        self._hearing, self._sender = hearing, sender

    @property
    def gain(self) -> float:
        """The fading gain, of the power. One that is set holds for the rest of the block."""
        return self._channel.gain

    @gain.setter
    def gain(self, gain: float) -> None:
        new = number(gain)
        if not 0.0 <= new < math.inf:
            refuse("{} cannot have the gain {!r}: it is finite and not negative", self, gain)
        if self._sender.status == Status.SETTING_UP:
            refuse(_NOT_IN_SETUP, "a new gain")
        self._channel.gain = new

    @property
    def heard_snr(self) -> float:
        """In this block's last slot in which its sender sent and its receiver was to listen."""
        self._hearing.was_read = True
        return self._hearing.snr()

    @property
    def heard_sinr(self) -> float:
        """The same, with all else that was on the air as interference."""
        self._hearing.was_read = True
        return self._hearing.sinr()


class Block:
    """The current block."""

    __slots__ = ("_chances", "_devices", "_over_s", "_rate", "_stage", "_with_batteries")

    def __init__(
        self, stage: Stage, devices: tuple[Device, ...], chances: Chances, snr_threshold: float
    ) -> None:
        self._stage, self._devices, self._chances = stage, devices, chances
        self._with_batteries = tuple(each for each in devices if each.has_battery)
        # The fixed rate, or 0 at the adaptive one.
        self._rate = shannon_rate(snr_threshold)
        # By how much the slots so far pass the block's end.
        self._over_s = 0.0

    @property
    def number(self) -> int:
        """From 0, and negative during the warm-up."""
        return self._stage.number

    @property
    def left_s(self) -> float:
        """The time that no slot has used yet."""
        return self._stage.block_s - self._stage.now_s

    def slot(self, duration_s: float) -> None:
        """Let that time pass, with the orders that were given since the last slot."""
        stage, span_s = self._stage, number(duration_s)
        if not 0.0 <= span_s < math.inf:
            refuse("a slot cannot last {!r} s", duration_s)
        end_s = stage.now_s + span_s
        if end_s >= stage.block_s * (1.0 - AT_THE_END):
            self._over_s += end_s - stage.block_s
            if self._over_s > _OVERRUN * stage.block_s:
                overrun = "its slots overrun the block: they add up to {:.12g} s of {:.12g} s"
                refuse(overrun, stage.block_s + self._over_s, stage.block_s)
            end_s, span_s = stage.block_s, min(span_s, self.left_s)
        for device in self._with_batteries:
            load_w = device.sending_w + device.circuit_w
            if device.sending_w and not device.can_carry(load_w, 0.0, span_s):
                overdraw(device, device.wanted_j(load_w, span_s), device.held_j(0.0, span_s))
        stage.play_slot(end_s)

    def deliver(self, duration_s: float, rate: float | None = None) -> None:
        """Count that much time as decoded, at a rate in bit/s/Hz. The default is the scenario's."""
        span_s = number(duration_s)
        if not 0.0 <= span_s < math.inf:
            refuse("a delivery cannot last {!r} s", duration_s)
        if rate is None and not self._rate:
            refuse("at the adaptive rate a delivery needs its rate: deliver(duration_s, rate)")
        bits = self._rate if rate is None else number(rate)
        if not 0.0 <= bits < math.inf:
            refuse("a delivery cannot have the rate {!r} bit/s/Hz", rate)
        self._stage.deliver(span_s, bits)

    def chance(self) -> float:
        """A new random number between 0 and 1 at each call. The seed decides them."""
        return self._chances.draw()

    def finish(self) -> None:
        """For the engines, after `play`: what is left is a slot without orders."""
        for device in self._devices:
            if device.status == Status.ORDERED:
                abandon(device)
        self._over_s = 0.0
        if self._stage.now_s < self._stage.block_s:
            self._stage.play_slot(self._stage.block_s)
