"""Gives each node its hardware and its program, and takes them through time."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import simpy

from ...model.arrays import Floats
from ...model.flow_meter import FlowTally
from ...model.history import ENERGIES, OF_ONE_PACKET, Blocks, Event, Kind
from ...model.meters import METER_SUMS, MeterKind
from ...model.outcomes import Outcome
from ...model.records import Run, States
from ...model.setups import Readers
from ...model.states import state_of, states_of
from ...model.streams import stream
from .doubts import warn_of_loose_ends
from .inputs import Inputs
from .journal import LINE
from .node import Node
from .processes import ProcessError
from .queues import traffic
from .stage import SimPyStage
from .surroundings import Surroundings

# All queues together hold this many packets in about 200 MB.
MOST_HELD = 1_000_000

# Takes a block's number, its outcome, its α and its events, as soon as the block ends.
BlockListener = Callable[[int, Outcome, float, list[Event]], None]


class World:
    """A run's nodes in one SimPy environment, which begins with `first_block`."""

    def __init__(self, run: Run, first_block: int) -> None:
        self._around = around = Surroundings(run, first_block)
        self.clock, self.packets, system = around.clock, around.packets, run.system
        # A block wakes them in this order, so that each node finds the packets in their queues,
        # and a battery finds the energy signals on the air.
        self._traffic_alarms = {name: self.clock.new_alarm() for name in system.flow_named}
        self.nodes = {settings.name: Node(settings, around) for settings in system.everyone}
        around.control.radios = {name: node.radio for name, node in self.nodes.items()}
        self.batteries = [self.nodes[name].battery for name in system.battery_index]
        self._has_ambient = any(each.has_ambient for each in system.batteries)
        self._packets_sent = 0
        self._stored_j = np.array([settings.initial_j for settings in system.batteries])
        self._programs = {name: copy.deepcopy(each) for name, each in system.programs.items()}
        self._stage: SimPyStage | None = None
        self._readers: Readers
        # For each meter, its METER_SUMS of one block after another.
        self._readings: dict[MeterKind, list[float]] = defaultdict(list)

    def meet_access(self) -> None:
        self._around.access.begin_run(self._around.system, self.nodes)

    def set_up(self) -> None:
        """Call `setup` of the scheme, the rules and the observers."""
        around, access = self._around, self._around.access
        if around.system.scheme is not None:
            self._stage = SimPyStage(self.nodes, around)
            access.orders = self._stage.orders  # type: ignore[attr-defined]
        rules = access.copied_rules()
        self._readers = Readers(around.system, around.air.channels, around.meters, rules)

    def start(self) -> None:
        """Begin the traffic, and each node's program: its own, or else the medium access's."""
        run, clock, access = self._around.run, self.clock, self._around.access
        for name, flow in run.system.flow_named.items():
            if not flow.traffic.saturated:
                rng = stream(run.seed, run.replication, "traffic", name)
                queue, alarm = self.nodes[name].queue, self._traffic_alarms[name]
                clock.env.process(traffic(queue, flow.traffic.arrivals_s(rng), clock, alarm))
        for name, node in self.nodes.items():
            own = self._programs.get(name)
            program = getattr(access, run.system.role_of(name)) if own is None else own.run
            try:
                node.start(program(node))
            except Exception as error:
                raise ProcessError(error, name) from None
        # Each takes its first step in the instant before the first block. What it did there to its
        # packets belongs to that block.
        journal = self._around.journal
        journal.on = True
        self._run_block()
        early = (
            each
            for each in journal.events
            if each.kind in (*OF_ONE_PACKET, Kind.SHORT, Kind.TRANSMIT)
        )
        journal.events = [each._replace(offset_s=0.0) for each in early]
        self._around.control.close_block()
        for battery in self.batteries:
            battery.open_books()

    def play(self, inputs: Inputs, listener: BlockListener | None) -> Blocks:
        """Run the next blocks, or until `overflows`. Events are recorded if someone listens."""
        around, readers = self._around, self._readers
        clock, air, journal = around.clock, around.air, around.journal
        journal.on = listener is not None
        if not journal.on:
            journal.events, self.packets.records = [], []
        tables = inputs.gains, inputs.losses, inputs.chances, inputs.ambient_w
        for gains, losses, chances, ambient in zip(*(t.T.tolist() for t in tables), strict=True):
            if self._has_ambient:
                for battery, power_w in zip(self.batteries, ambient, strict=True):
                    battery.ambient_w = power_w
            journal.losses = losses
            self.packets.before_block(clock.block.number + 1)
            air.fade(gains, clock.block_s)
            clock.begin_block(chances, chances[-1])
            if air.signals and any(signal.burst for signal in air.signals):
                journal.data_on_air()
            if self._stage is not None:
                self._stage.play(gains)
            self._run_block()
            for battery in self.batteries:
                battery.close_block()
            around.control.close_block()
            snr = journal.snr if journal.route >= 0 else 0.0
            ending = journal.outcome, journal.route, journal.alpha, journal.throughput, snr
            if readers.batteries:
                for view, battery in zip(readers.batteries, self.batteries, strict=True):
                    view.show_store(battery.closed_with_j)
            around.access.end_block(ending)
            if readers.observers and around.access.counts_blocks:
                readers.end_block(journal.outcome, journal.alpha, journal.throughput, snr)
            for kind, meter in around.meters.items():
                self._readings[kind] += meter.take()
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
        return self.packets.finish(each for node in self.nodes.values() for each in node.queue.held)

    def warnings(self) -> tuple[str, ...]:
        """What the user should know of the programs or the scheme, once the run is over."""
        if self._around.system.has_users_programs:
            for node in self.nodes.values():
                warn_of_loose_ends(node, self._around)
        of_scheme = () if self._stage is None else self._stage.controller.warnings()
        return self._around.journal.warnings + of_scheme

    def states(self) -> States:
        """What the plug-ins and the programs hold, once the run is over."""
        access = self._around.access
        scheme = [] if self._stage is None else [self._stage.controller.scheme]
        parts = access, *scheme, *access.copied_rules(), *self._readers.observers
        programs = {name: state_of(each) for name, each in self._programs.items()}
        return states_of(self._around.system, parts) | programs

    def _run_block(self) -> None:
        """Step SimPy through the block, one instant after another."""
        around, clock, env = self._around, self.clock, self.clock.env
        air, control, logged = around.air, around.control, around.journal.on
        while True:
            while env.peek() <= clock.instant_ends:
                env.step()
            if control.busy:
                control.release()
            elif clock.tick != clock.end_tick:
                air.settle(logged)  # which may set a battery's timer
                if (due := env.peek()) > clock.end_tick:
                    due = clock.end_tick
                    simpy.Timeout(env, due - env.now)
                clock.move_to(due)
                env.step()
            elif not clock.block.end.triggered:
                clock.block.end.succeed()
                env.step()
            elif clock.at_block_end:
                while clock.at_block_end:
                    clock.at_block_end.pop()()
            else:
                return

    def _collect(self, inputs: Inputs) -> Blocks:
        """Turn the numbers that the journal and the batteries kept into arrays."""
        line = dict(zip(LINE, _drain(self._around.journal.lines, len(inputs)), strict=True))
        energies = np.empty((len(self.batteries), len(ENERGIES), len(inputs)))
        split = np.empty((len(self.batteries), len(inputs)))
        for at, battery in enumerate(self.batteries):
            *energies[at, 1:], split[at] = _drain(battery.ledger, len(inputs))
        energies[:, 0, 0], energies[:, 0, 1:] = self._stored_j, energies[:, -1, :-1]
        self._stored_j = energies[:, -1, -1]

        sent, started = line["packets"].astype(np.int64), line["started"] > 0.0
        first_packet = self._packets_sent + np.cumsum(sent) - sent
        if inputs.first >= 0:
            self._packets_sent += int(sent.sum())
        for numbers in self._readings.values():  # a meter may have been made in a later block
            numbers[:0] = [0.0] * (len(METER_SUMS) * len(inputs) - len(numbers))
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
            meters={kind: _drain(each, len(inputs)) for kind, each in self._readings.items()},
        )


def _drain(numbers: list[float], blocks: int) -> Floats:
    """Empty a list of some numbers a block into an array with a column a block."""
    table = np.fromiter(numbers, np.float64, len(numbers)).reshape(blocks, -1).T
    numbers.clear()
    return table
