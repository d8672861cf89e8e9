"""Gives each node its hardware and its program, and takes them through time."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable

import numpy as np
import simpy

from ...model.arrays import Floats
from ...model.flow_meter import FlowTally
from ...model.history import ENERGIES, Blocks, Event
from ...model.outcomes import Outcome
from ...model.planner import Planner
from ...model.records import Run
from ...model.streams import stream
from .air import Air
from .clock import Clock
from .control import START, ControlChannel
from .costly_bits import CostlyChannel
from .inputs import Inputs
from .journal import LINE, Journal
from .node import Node, Surroundings
from .packets import PacketLog
from .processes import watched
from .programs.casting import built_in_processes
from .programs.coordinator import Coordinator
from .queues import traffic
from .radio import Radio

# All queues together hold this many packets in about 200 MB.
MOST_HELD = 1_000_000

# Takes a block's number, its outcome, its α and its events, as soon as the block ends.
BlockListener = Callable[[int, Outcome, float, list[Event]], None]


class World:
    """A run's nodes in one SimPy environment, which begins with `first_block`."""

    def __init__(self, run: Run, first_block: int) -> None:
        self._run, self._system = run, run.system
        system = run.system
        self._planner = Planner(system)
        self.clock = clock = Clock(system.block_s, first_block)
        self._journal = journal = Journal(system, clock)
        self.packets = PacketLog(run, clock, journal)
        radios: dict[str, Radio] = {}
        self._control = ControlChannel(clock.env, system.routes)
        if system.bits_cost and system.access.counts_blocks:
            self._control = CostlyChannel(system, clock, journal, radios)
        self._air = Air(list(system.links_from), system.links, self._planner.channels)
        around = Surroundings(run, clock, self._air, self._control, journal, self.packets)
        # A block wakes them in this order, so that the coordinator finds the packets in their
        # queues, and a battery finds the energy signals on the air.
        self._traffic_alarms = {name: clock.new_alarm() for name in system.flow_named}
        nodes = [Node(settings, around) for settings in system.beacons]
        nodes += [Node(settings, around) for settings in system.sources]
        self._coordinator = Coordinator(system, self._planner, clock, journal)
        nodes += [Node(settings, around) for settings in system.relays]
        nodes += [Node(settings, around) for settings in system.destinations]
        self.nodes = {node.name: node for node in nodes}
        radios |= {node.name: node.radio for node in nodes}
        self._batteries = [self.nodes[name].battery for name in system.battery_index]
        self._has_ambient = any(each.has_ambient for each in system.batteries)
        self._packets_sent = 0
        self._stored_j = np.array([settings.initial_j for settings in system.batteries])

    def start(self) -> None:
        """Begin each node's processes."""
        run, system, clock = self._run, self._system, self.clock
        for name, flow in system.flow_named.items():
            if not flow.traffic.saturated:
                times_s = flow.traffic.arrivals_s(
                    stream(run.seed, run.replication, "traffic", name)
                )
                clock.env.process(
                    traffic(self.nodes[name].queue, times_s, clock, self._traffic_alarms[name])
                )
        for owner, steps in built_in_processes(system, self.nodes, self._coordinator):
            if owner not in system.programs:
                unread = self.nodes[owner].radio.unread if owner else deque()
                clock.env.process(watched(clock, steps, None, unread))
        for name, node in self.nodes.items():
            if (own := copy.deepcopy(system.programs.get(name))) is not None:
                clock.env.process(watched(clock, own.run(node), own, node.radio.unread))
        self._run_block()  # the instant before the first block, in which each takes its first step
        for battery in self._batteries:
            battery.open_books()

    def play(self, inputs: Inputs, listener: BlockListener | None) -> Blocks:
        """Run the next blocks, or until `overflows`. Events are recorded if someone listens."""
        clock, journal = self.clock, self._journal
        journal.on = listener is not None
        tables = inputs.gains, inputs.losses, inputs.chances, inputs.ambient_w
        for gains, losses, chances, ambient in zip(*(t.T.tolist() for t in tables), strict=True):
            if self._has_ambient:
                for battery, power_w in zip(self._batteries, ambient, strict=True):
                    battery.ambient_w = power_w
            journal.losses = losses
            self.packets.before_block(clock.block.number + 1)
            self._air.fade(gains, clock.block_s)
            clock.begin_block(chances, chances[-1])
            if self._air.signals and any(signal.burst for signal in self._air.signals):
                journal.data_on_air()
            self._run_block()
            for battery in self._batteries:
                battery.close_block()
            if self._planner.observes:
                snr = journal.snr if journal.route >= 0 else 0.0
                ending = journal.outcome, journal.route, journal.alpha, journal.throughput
                self._planner.end_block(*ending, snr)
            if listener is not None:
                listener(clock.block.number, journal.outcome, journal.alpha, journal.take_events())
            journal.close_block()
            if self.overflows:
                break
        return self._collect(inputs.part(inputs.first, clock.block.number + 1))

    @property
    def overflows(self) -> bool:
        return self.packets.held > MOST_HELD

    def finish(self) -> tuple[FlowTally, ...]:
        """End the packets that are still queued."""
        queued = [packet for node in self.nodes.values() for packet in node.queue.packets]
        return self.packets.finish(queued)

    def _run_block(self) -> None:
        """Step SimPy through the block, one instant after another."""
        clock, env = self.clock, self.clock.env
        while True:
            while env.peek() <= clock.instant_ends:
                env.step()
            if self._control.sent:
                self._release_bits()
            elif clock.tick != clock.end_tick:
                self._air.settle()  # which may set a battery's timer
                if (due := env.peek()) > clock.end_tick:
                    due = clock.end_tick
                    simpy.Timeout(env, due - env.now)
                clock.move_to(due)
                env.step()
            elif not clock.block.end.triggered:
                clock.block.end.succeed()
                env.step()
            else:
                return

    def _release_bits(self) -> None:
        for bit in self._control.release():
            if bit.kind == START:
                stored_j = self.nodes[bit.sender].stored_j if self._journal.on else None
                self._journal.start_bit_heard(bit, stored_j)

    def _collect(self, inputs: Inputs) -> Blocks:
        """Turn the numbers that the journal and the batteries kept into arrays."""
        line = dict(zip(LINE, _drain(self._journal.lines, len(inputs)), strict=True))
        energies = np.empty((len(self._batteries), len(ENERGIES), len(inputs)))
        split = np.empty((len(self._batteries), len(inputs)))
        for at, battery in enumerate(self._batteries):
            *energies[at, 1:], split[at] = _drain(battery.ledger, len(inputs))
        energies[:, 0, 0], energies[:, 0, 1:] = self._stored_j, energies[:, -1, :-1]
        self._stored_j = energies[:, -1, -1]

        sent, started = line["packets"].astype(np.int64), line["started"] > 0.0
        first_packet = self._packets_sent + np.cumsum(sent) - sent
        if inputs.first >= 0:
            self._packets_sent += int(sent.sum())
        return Blocks(
            first=inputs.first,
            gains=inputs.gains,
            energies=energies,
            ambient_w=inputs.ambient_w,
            split=split,
            outcome=line["outcome"].astype(np.int64),
            route=line["route"].astype(np.int64),
            alpha=line["alpha"],
            throughput=line["throughput"],
            efficiency=line["efficiency"],
            snr=line["snr"],
            packets=sent,
            packets_delivered=line["packets_delivered"].astype(np.int64),
            first_packet=first_packet,
            lost_at_source=inputs.losses[0] & started,
            lost_at_destination=inputs.losses[1] & started,
        )


def _drain(numbers: list[float], blocks: int) -> Floats:
    """Empty a list of some numbers a block into an array with a column a block."""
    table = np.fromiter(numbers, np.float64, len(numbers)).reshape(blocks, -1).T
    numbers.clear()
    return table
