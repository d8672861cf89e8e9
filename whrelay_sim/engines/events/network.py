"""Wires the processes together, and runs the block clock."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np
import simpy

from ...model.arrays import Floats
from ...model.history import ENERGIES, Blocks, Event, Kind
from ...model.nodes import SOURCE
from ...model.records import Outcome
from ...model.system import System
from .access import MediumAccess
from .air import Air
from .control import ControlChannel
from .destination import destination
from .inputs import Inputs
from .journal import Journal
from .messages import Delivery, Inbox, Process
from .paths import Gains, Station
from .relay import relay
from .source import source

# Takes a block's number, its outcome, its α and its events, as soon as the block ends.
BlockListener = Callable[[int, Outcome, float, list[Event]], None]


class Network:
    """A system's nodes in one SimPy environment."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.env = env = simpy.Environment()
        self.journal = journal = Journal()
        self._clock, source_inbox, destination_inbox = Inbox(env), Inbox(env), Inbox(env)
        self._gains = Gains()
        self._packets_sent = 0
        protocol = copy.deepcopy(system.protocol)
        stations = [Station(env, settings, system, journal) for settings in system.relays]
        self._batteries = [station.battery for station in stations]
        self._control = ControlChannel(source_inbox, destination_inbox, journal)
        self._access = MediumAccess(system, protocol, stations, self._gains, self._control)
        air = Air(system, stations, self._gains, destination_inbox, self._clock, journal)

        env.process(source(source_inbox, air))
        for station in stations:
            env.process(relay(station, protocol, self._control, air))
        env.process(destination(destination_inbox, system, journal))

    def play(self, inputs: Inputs, listener: BlockListener | None) -> Blocks:
        """Run the next blocks. Events are recorded only if someone listens."""
        start_j = [battery.stored_j for battery in self._batteries]
        self.journal.on = listener is not None
        self.env.run(self.env.process(self._tick(inputs, listener)))
        return self._collect(inputs, start_j)

    def _tick(self, inputs: Inputs, listener: BlockListener | None) -> Process:
        journal, batteries, clock = self.journal, self._batteries, self._clock
        gains, control, open_block = self._gains, self._control, self._access.open_block
        block_s = self.system.block_s
        for journal.block, gains.now, harvests_w, control.losses, chance in zip(
            range(inputs.first, inputs.first + len(inputs.chances)),
            zip(*inputs.gains.tolist(), strict=True),
            zip(*inputs.harvests_w.tolist(), strict=True),
            zip(*inputs.losses.tolist(), strict=True),
            inputs.chances.tolist(),
            strict=True,
        ):
            for at, battery in enumerate(batteries):
                battery.harvest_w = harvests_w[at]
            if listener is not None:
                self._note_harvests()

            if (no_start := open_block(chance)) is not None:
                journal.endings += no_start, -1, block_s, math.nan, 0
                Delivery(self.env, [clock.hand_over], None, block_s)
            yield clock  # with IT, the last slot's end wakes the clock

            for battery in batteries:
                battery.close_block()
            if listener is not None:
                outcome, _, start_s = journal.endings[-5:-2]
                events = journal.take_events()
                listener(journal.block, Outcome(int(outcome)), start_s / block_s, events)

    def _note_harvests(self) -> None:
        for battery in self._batteries:
            if (SOURCE, battery.name) in self.system.link_index:
                battery.note(Kind.HARVEST, SOURCE)
            else:
                battery.note(Kind.IDLE, None)

    def _collect(self, inputs: Inputs, start_j: list[float]) -> Blocks:
        """Turn the numbers that the journal and the batteries kept into arrays."""
        count = len(inputs.chances)
        outcome, route, start_s, snr, packets = _drain(self.journal.endings, count)
        energies = np.empty((len(self._batteries), len(ENERGIES), count))
        for battery, rows in zip(self._batteries, energies, strict=True):
            rows[1:] = _drain(battery.ledger, count)
        energies[:, 0, 0], energies[:, 0, 1:] = start_j, energies[:, -1, :-1]

        routes, sent = route.astype(np.int64), packets.astype(np.int64)
        hops = np.array([each.hops for each in self.system.routes])[routes]
        alpha = start_s / self.system.block_s
        first_packet = self._packets_sent + np.cumsum(sent) - sent
        if inputs.first >= 0:
            self._packets_sent += int(sent.sum())
        return Blocks(
            first=inputs.first,
            gains=inputs.gains,
            energies=energies,
            outcome=outcome.astype(np.int64),
            route=routes,
            alpha=alpha,
            throughput=np.where(outcome == Outcome.DELIVERED, (1.0 - alpha) / hops, 0.0),
            snr=snr,
            packets=sent,
            first_packet=first_packet,
            lost_at_source=inputs.losses[0] & (routes >= 0),
            lost_at_destination=inputs.losses[1] & (routes >= 0),
        )


def _drain(numbers: list[float], blocks: int) -> Floats:
    """Empty a list of some numbers a block into an array with a column a block."""
    table = np.fromiter(numbers, np.float64, len(numbers)).reshape(blocks, -1).T
    numbers.clear()
    return table
