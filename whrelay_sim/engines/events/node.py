"""A node as its program sees it: a clock, a battery, a radio, a queue and control bits."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import simpy

from ...model.history import Kind
from ...model.meters import Meter
from ...model.nodes import BatteryNode, Destination, MainsNode, Route
from ...model.outcomes import Outcome
from ...model.programs import Process
from ...model.streams import stream
from .battery import Battery
from .bursts import Burst, require_burst
from .clock import Block
from .control import START, Bit
from .processes import watched
from .queues import Queue, require_answer
from .radio import Radio
from .surroundings import Surroundings


class Node:
    """All that a program can sense and do. docs/programs.md lists what is public."""

    def __init__(self, settings: BatteryNode | MainsNode, around: Surroundings) -> None:
        system = around.system
        self.name = settings.name
        # What these two have depends on the node's role, and on the kind of access.
        self.settings: Any = settings
        self.access: Any = around.access
        self.block_s, self.packet_s = system.block_s, system.packet_s
        self.snr_threshold, self.backoff_s = system.snr_threshold, system.bits.backoff_s
        self.radio, self.queue = Radio(settings, around), Queue(self.name, around)
        self.has_battery = self.radio.battery is not None
        self._around, self._clock = around, around.clock
        self._control, self._journal = around.control, around.journal
        self._alarm = around.clock.new_alarm()
        self._index = system.battery_index.get(self.name, -1)
        # For the warnings: its processes that have not ended, when it last began to wait for an
        # acknowledgement, and whether it has judged a burst.
        self.running, self.ack_asked_s, self.has_judged = 0, math.nan, False

    @cached_property
    def battery(self) -> Battery:
        if self.radio.battery is None:
            raise AttributeError(f"{self.name!r} has mains power, and no battery")
        return self.radio.battery

    @cached_property
    def rng(self) -> np.random.Generator:
        """Its own random numbers, which the seed decides."""
        run = self._around.run
        return stream(run.seed, run.replication, "program", self.name)

    @property
    def chance(self) -> float:
        """What a protocol sees as this relay's chance in the current block."""
        return self._clock.block.chances[self._index]

    # Time.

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

    def spend(self, power_w: float, duration_s: float) -> simpy.Event:
        """Draw on the battery, as for sensing. The event is the end, or a brown-out before it."""
        if not 0.0 <= power_w < math.inf:
            raise ValueError(f"cannot spend a power of {power_w!r} W")
        return (
            self.battery.spend(power_w, duration_s) if self.has_battery else self.wait(duration_s)
        )

    def start(self, steps: Process) -> simpy.Event:
        """Run another generator on this node, beside its program. The event is its end."""
        self._clock.count_event()
        self.running += 1
        steps = watched(steps, self.name, self._around, self.radio.inbox, self._note_end)
        return self._clock.env.process(steps)

    # Bits.

    def next_bit(self, kind: str, this_block: bool = False) -> simpy.Event:
        """An event that gives the next bit of a kind, or None if `this_block` ends first."""
        return self._control.bits.event(kind, this_block)

    def send_bit(self, kind: str, route: Route | None = None, after_s: float = 0.0) -> simpy.Event:
        """Send a bit. The event gives the bit that is heard, which in a tie may be another's.

        One that is to be sent `after_s` is called off by another of its kind, or the block's end.
        A start bit names a route: by default the shortest that this node is on.
        """
        if kind == START and route is None:
            if not self.routes:
                raise ValueError(f"{self.name!r} is on no route, so it has none to start")
            route = self.routes[0]
        if route is not None and not isinstance(route, Route):
            raise TypeError(f"expected one of me.routes, got {route!r}")
        self._control.send(Bit(kind, self.name, route), after_s)
        return self._control.bits.event(kind, False)

    def acknowledge(self, sender: str, arrived: bool) -> None:
        """Tell a node whether its burst arrived. The bit is free, and never lost."""
        if sender not in self._control.radios:
            raise ValueError(f"there is no node {sender!r} to acknowledge")
        require_answer(arrived)
        self._control.acknowledge(sender, bool(arrived))

    def next_ack(self, this_block: bool = False) -> simpy.Event:
        """An event that gives the next answer to this node, or None if `this_block` ends first."""
        self.ack_asked_s = self._clock.time_s
        return self._control.acks.event(self.name, this_block)

    # Packets.

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        """The routes that this node is on, in the order that breaks ties."""
        return tuple(route for route in self._around.system.routes if self.name in route.nodes)

    @property
    def next_hop(self) -> str:
        """The node after this one on the first route of its oldest packet's flow."""
        if not self._next_hops:
            raise ValueError(f"no route leads on from {self.name!r}")
        flow, first = self.queue.flow, next(iter(self._next_hops.values()))
        return first if flow is None else self._next_hops.get(flow.name, first)

    @cached_property
    def _next_hops(self) -> dict[str, str]:
        """By flow."""
        hops: dict[str, str] = {}
        for nodes in (route.nodes for route in self.routes if route.nodes[-1] != self.name):
            hops.setdefault(nodes[0], nodes[nodes.index(self.name) + 1])
        return hops

    def new_burst(self, duration_s: float) -> Burst:
        """For a saturated source: a burst of that length, with as many new packets as fit."""
        if self.name not in self._around.system.flow_named:
            raise ValueError(f"only the source has packets of its own, and {self.name!r} forwards")
        return self.queue.renew(duration_s)

    def deliver(self, *copies: Burst) -> bool:
        """For a destination: combine the copies of a burst, and say whether it decodes."""
        if not isinstance(self.settings, Destination):
            raise ValueError(f"only the destination delivers, and {self.name!r} forwards")
        for each in copies:
            require_burst(each, "deliver")
            self.has_judged = True
        if len(copies) > 1:
            if any(each.packets is not copies[0].packets for each in copies):
                raise ValueError("only copies of one burst can be combined")
            if len(set(map(id, copies))) < len(copies):
                raise ValueError("each copy of a burst can be combined only once")
        return self._around.packets.judge(self.settings, copies)

    # These only tell the trace, the results and the user what the node has to say.

    def meter(self, name: str, unit: str = "", better: str = "higher") -> Meter:
        """The run's meter of that name, which all nodes share."""
        return self._around.meters.named(name, unit, better)

    def pass_block(self, reason: Outcome) -> None:
        """Give a reason why the block has no IT. Of several, the first in `Outcome` stands."""
        self._journal.pass_block(reason)

    def stay_silent(self, burst: Burst, to: str) -> None:
        """Say that this relay has nothing to send in its slot."""
        self._journal.silent_slot()
        if self._journal.on:
            stored_j = self.battery.stored_j if self.has_battery else None
            details = {"energy_j": stored_j, "power_w": 0.0, "duration_s": burst.duration_s}
            self._journal.note(self.name, Kind.SILENT, to, **details)

    def warn(self, message: str) -> None:
        """Add a warning to the run's result."""
        self._journal.warn(self.name, str(message))

    def _note_end(self) -> None:
        """A user's program that ends has often lost its loop, unless it leaves a signal on."""
        self.running -= 1
        is_users = self.name in self._around.system.programs
        if is_users and not (self.running or self.radio.radiates):
            block = self._clock.begun_block
            self.warn(
                f"its program ended in block {block}, and the node did nothing after that. If it "
                "should go on, put its steps in `while True:`"
            )
