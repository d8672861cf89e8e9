"""A node as its program sees it: a clock, a battery, a radio and control bits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import simpy

from ...model.history import Kind
from ...model.nodes import BatteryNode, Destination, MainsNode, Route
from ...model.outcomes import Outcome
from ...model.records import Run
from ...model.streams import stream
from .air import Air
from .aloha_radio import AlohaRadio
from .battery import Battery
from .bursts import Burst
from .clock import Block, Clock
from .control import OUTAGE, START, Bit, ControlChannel, ack_for
from .journal import Journal
from .packets import PacketLog
from .queues import Queue
from .radio import Radio


@dataclass(frozen=True)
class Surroundings:
    """What all nodes of a run share."""

    run: Run
    clock: Clock
    air: Air
    control: ControlChannel
    journal: Journal
    packets: PacketLog


class Node:
    """All that a program can sense and do. docs/programs.md lists what is public."""

    def __init__(self, settings: BatteryNode | MainsNode, around: Surroundings) -> None:
        system = around.run.system
        self.name, self.settings = settings.name, settings
        self.block_s, self.snr_threshold = system.block_s, system.snr_threshold
        kind = AlohaRadio if not system.access.counts_blocks else Radio
        self.radio: Radio = kind(
            settings, self.snr_threshold, around.air, around.clock, around.journal
        )
        flow = system.flow_named.get(self.name)
        self.queue = Queue(self.name, flow, system.packet_s, around.clock, around.packets)
        self._is_source, self._packets = flow is not None, around.packets
        self._run, self._clock = around.run, around.clock
        self._control, self._journal = around.control, around.journal
        self._alarm = around.clock.new_alarm()
        self._index = system.battery_index.get(self.name, -1)

    @cached_property
    def battery(self) -> Battery:
        if self.radio.battery is None:
            raise AttributeError(f"{self.name!r} has mains power, and no battery")
        return self.radio.battery

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        """The routes that this node is on, in the order that breaks ties."""
        return tuple(route for route in self._run.system.routes if self.name in route.nodes)

    @cached_property
    def rng(self) -> np.random.Generator:
        """Its own random numbers, which the seed decides."""
        return stream(self._run.seed, self._run.replication, "program", self.name)

    @property
    def chance(self) -> float:
        """What a protocol sees as this relay's chance in the current block."""
        return self._clock.block.chances[self._index]

    @property
    def block(self) -> Block:
        """The current block."""
        return self._clock.block

    @property
    def now_s(self) -> float:
        """The time since the first measured block began."""
        return self._clock.time_s

    def next_block(self) -> simpy.Event:
        """An event that gives the next block, at its start."""
        return self._alarm.next_block()

    def wait(self, duration_s: float) -> simpy.Event:
        """An event that many seconds from now."""
        return self._clock.after(duration_s)

    def next_bit(self, kind: str) -> simpy.Event:
        """An event that gives the next bit of a kind that any node sends."""
        return self._control.next_bit(kind)

    def send_bit(self, kind: str, route: Route | None = None) -> simpy.Event:
        """Send a bit. The event gives the bit that is heard, which in a tie may be another's.

        A start bit names a route: by default the shortest that this node is on.
        """
        if kind == START and route is None:
            if not self.routes:
                raise ValueError(f"{self.name!r} is on no route, so it has none to start")
            route = self.routes[0]
        self._control.sent.append(Bit(kind, self.name, route))
        if self._journal.on and kind != START:  # a start bit is noted once it has won any tie
            noted = Kind.OUTAGE_BIT if kind == OUTAGE else Kind.BIT
            self._journal.note(self.name, noted, None, self.stored_j)
        return self._control.next_bit(kind)

    def new_burst(self, duration_s: float) -> Burst:
        """For the source: a burst of that length, with as many new packets as fit."""
        if not self._is_source:
            raise ValueError(f"only the source has packets of its own, and {self.name!r} forwards")
        if not 0.0 <= duration_s < math.inf:
            raise ValueError(f"a burst cannot last {duration_s!r} s")
        return Burst(self._journal.new_packets(duration_s), duration_s)

    def deliver(self, *copies: Burst) -> bool:
        """For the destination: combine the copies of a burst, and say whether it decodes."""
        if not isinstance(self.settings, Destination):
            raise ValueError(f"only the destination delivers, and {self.name!r} forwards")
        for each in copies:
            if not isinstance(each, Burst):
                raise TypeError(f"expected a burst to deliver, got {each!r}")
        if len(copies) > 1:
            if any(each.packets is not copies[0].packets for each in copies):
                raise ValueError("only copies of one burst can be combined")
            if len(set(map(id, copies))) < len(copies):
                raise ValueError("each copy of a burst can be combined only once")
        delivered = self._journal.judge(self.settings, copies)
        if delivered and copies and copies[0].packets.followed:
            self._packets.deliver(self.name, max(copies, key=lambda each: each.ended_s))
        return delivered

    # These are for the built-in programs, whose packets may be followed.

    def send_packets(self, burst: Burst, to: str | Sequence[str], power_w: float) -> None:
        """Send a burst, which is an attempt for each of its packets."""
        self.radio.send(burst, to, power_w)
        if self._is_source and self._run.system.follows_packets:
            self._journal.count_sent(burst.packets)
        if burst.packets.followed:
            self._packets.attempt(self.name, to if isinstance(to, str) else to[0], burst, power_w)

    def acknowledge(self, sender: str, arrived: bool) -> None:
        """Tell a node whether its burst arrived. The bit is free, and never lost."""
        self._control.sent.append(Bit(ack_for(sender), self.name, None, arrived))

    # These only tell the trace and the results why the node does nothing.

    @property
    def stored_j(self) -> float | None:
        return None if self.radio.battery is None else self.radio.battery.stored_j

    def pass_block(self, reason: Outcome) -> None:
        self._journal.pass_block(reason)

    def give_way(self, bit: Bit) -> None:
        if self._journal.on:
            self._journal.note(self.name, Kind.SILENCED, bit.sender, self.stored_j)

    def stay_silent(self, burst: Burst, to: str) -> None:
        self._journal.silent_slot()
        if self._journal.on:
            self._journal.note(self.name, Kind.SILENT, to, self.stored_j, 0.0, burst.duration_s)
