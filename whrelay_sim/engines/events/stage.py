"""Plays a scheme's slots: it wakes the nodes that have orders, and lets the slot's time pass.

A scheme's `play` cannot yield, so each of its slots steps SimPy from within the call.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import simpy

from ...model.history import Kind
from ...model.laws import packets_in
from ...model.setups import Controller, new_hearings
from ...model.slots import Device, Hearing, Stage
from .node import Node
from .processes import ProcessError
from .surroundings import Surroundings


class Slot(NamedTuple):
    duration_s: float
    end: simpy.Event


class Order(Device):
    """Passes the scheme's orders to one node's process, and what the node heard back."""

    def __init__(self, node: Node, hearings: Mapping[str, Hearing], around: Surroundings) -> None:
        super().__init__(node.settings)
        self._node, self._env, self._journal = node, around.clock.env, around.journal
        # By sender: each link to this node, and those that it has heard in the present slot.
        self._hearings = hearings
        self._heard: list[str] | None = None
        self._given: simpy.Event

    # For the scheme.

    @property
    def stored_j(self) -> float:
        return self._node.battery.stored_j

    @property
    def ambient_w(self) -> float:
        return self._node.battery.ambient_w

    def pay(self, energy_j: float) -> None:
        if self._journal.on:
            self._journal.note(self.name, Kind.PAY, energy_j=self.stored_j, paid_j=energy_j)
        self._node.battery.pay(energy_j)

    # For the node's process.

    def next_slot(self) -> simpy.Event:
        """An event that gives the next slot in which the node is to send or listen."""
        self._given = simpy.Event(self._env)
        return self._given

    def report(self, levels: Mapping[str, tuple[float, float]]) -> None:
        """Tell the scheme what the node hears, as `Radio.levels` gives it."""
        self._heard = list(levels)
        for sender, (signal, interference) in levels.items():
            self._hearings[sender].hear(signal, interference, self.split)

    def report_missed(self, senders: Iterable[str]) -> None:
        """Tell the scheme that the node hears none of these."""
        for sender in senders:
            self._hearings[sender].signal = 0.0

    # For the stage.

    def give(self, slot: Slot) -> None:
        self._heard = None
        self._given.succeed(slot)

    def note_refusal(self, slot: Slot) -> None:
        """A listener that has reported nothing could not pay."""
        if self._heard is None:
            details: dict[str, Any] = {"energy_j": self.stored_j, "duration_s": slot.duration_s}
            self._journal.note(self.name, Kind.CANNOT_LISTEN, split=self.split, **details)

    def note_hearings(self, slot: Slot) -> None:
        for sender in self._heard or ():
            sinr = self._hearings[sender].sinr()
            self._journal.note(
                self.name, Kind.RECEIVE, sender, duration_s=slot.duration_s, snr=sinr
            )


class SimPyStage(Stage):
    """Making it sets the scheme up."""

    def __init__(self, nodes: Mapping[str, Node], around: Surroundings) -> None:
        system = around.system
        super().__init__(system.block_s)
        self._system, self._clock = system, around.clock
        self._air, self._journal = around.air, around.journal
        hearings = new_hearings(system, around.air.channels)
        inward: dict[str, dict[str, Hearing]] = {name: {} for name in nodes}
        for link, hearing in zip(system.links, hearings, strict=True):
            inward[link.receiver][link.sender] = hearing
        self.orders = {name: Order(node, inward[name], around) for name, node in nodes.items()}
        self._devices = tuple(self.orders.values())
        self.controller = Controller(around.run, self, self._devices, hearings, around.meters)
        # In the current block: the gains that the journal knows.
        self._noted_gains: list[float] = []

    def play(self, gains: list[float]) -> None:
        """Take the clock from a block's start to its end."""
        self.number, self.now_s = self._clock.block.number, 0.0
        self._noted_gains, self.listening_s = gains, 0.0
        self.controller.play()
        self._journal.alpha = self.alpha()

    def play_slot(self, end_s: float) -> None:
        slot, logged = Slot(end_s - self.now_s, simpy.Event(self._clock.env)), self._journal.on
        senders = [each for each in self._devices if each.sending_w and not each.always_on]
        listeners = [each for each in self._devices if each.listens]
        if logged:
            self._note_gains()
            self._journal.begin_slot(slot.duration_s)
        self._air.spread_anew()  # the scheme may have replaced a gain
        # The senders go first, so that a listener finds their signals on the air.
        for order in senders + listeners:
            order.give(slot)
        self._let_nodes_act()
        for order in listeners if logged else ():
            order.note_refusal(slot)
        self._air.settle(logged)

        self._clock.skip_to(end_s)
        self.now_s = end_s
        slot.end.succeed()
        self._let_nodes_act()
        self.listening_s += slot.duration_s if listeners else 0.0
        for order in listeners if logged else ():
            order.note_hearings(slot)
        for order in self._devices:
            order.dismiss()

    def deliver(self, duration_s: float, rate: float) -> None:
        packets = packets_in(duration_s, self._system.packet_s)
        self._journal.count_schemes_delivery(packets, duration_s, rate)

    def _let_nodes_act(self) -> None:
        env, now = self._clock.env, self._clock.tick
        try:
            while env.peek() <= now:
                env.step()
        except ProcessError as error:  # it passes through the scheme, as on any engine
            raise error.args[0] from None

    def _note_gains(self) -> None:
        gains = [channel.gain for channel in self._air.channels]
        for link, gain, noted in zip(self._system.links, gains, self._noted_gains, strict=True):
            if gain != noted:
                self._journal.note(link.sender, Kind.GAIN, link.receiver, gain=gain)
        self._noted_gains = gains
