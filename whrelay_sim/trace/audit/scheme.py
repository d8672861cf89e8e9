"""Goes through a scheme's slots again, from the orders and the gains that its events give.

Slots may take no time, so it is the order of the events that says to which slot each belongs.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

import numpy as np

from ...model.history import ENERGIES, Event, Kind
from ...model.laws import AT_THE_END, PACKET_SLACK
from ...model.nodes import BatteryNode
from ...model.outcomes import Outcome
from ..expected import Expected
from ..hops import END, HARVESTED, SPENT, START
from .energy import slack_j
from .findings import TOLERANCE, Findings, Rule

_ORDERS = Kind.TRANSMIT, Kind.LISTEN, Kind.CANNOT_LISTEN
# The scheme does these between slots. All other events tell of the slot before them.
_BETWEEN_SLOTS = Kind.GAIN, Kind.PAY, Kind.DELIVERED, Kind.SPILL
_IN_A_SLOT = *_ORDERS, Kind.RADIATE, Kind.HARVEST, Kind.IDLE, Kind.SPLIT, Kind.RECEIVE
# The numbers that each kind of event must have. None may be negative.
_NUMBERS = {
    Kind.SLOT: ("duration_s",),
    Kind.TRANSMIT: ("duration_s", "power_w"),
    Kind.LISTEN: ("duration_s", "power_w", "split"),
    Kind.CANNOT_LISTEN: ("duration_s", "energy_j", "split"),
    Kind.RECEIVE: ("duration_s", "snr"),
    Kind.GAIN: ("gain",),
    Kind.PAY: ("energy_j", "paid_j"),
    Kind.DELIVERED: ("duration_s", "rate", "packets"),
    **dict.fromkeys((Kind.RADIATE, Kind.HARVEST, Kind.IDLE, Kind.SPLIT), ("power_w",)),
    **dict.fromkeys((Kind.FULL, Kind.EMPTY, Kind.SPILL), ("energy_j",)),
}
# In one slot: each node's order, and the powers that arrive, by receiver and then by sender.
Orders = dict[str, Event]
Arriving = dict[str, dict[str, float]]


class BrokenError(Exception):
    """Its arguments: the rule, and how a block breaks it. The rest of that block is not judged."""


def check(model: Expected, events: Iterable[tuple[int, Event]], findings: Findings) -> None:
    """`events` are those of the model's blocks, each after its block's number."""
    replay, first = Replay(model), model.blocks.first
    unseen = set(range(first, first + len(model.blocks)))
    for block, own in groupby(events, itemgetter(0)):
        unseen.discard(block)
        try:
            replay.play_block(block - first, [event for _, event in own])
        except BrokenError as broken:
            findings.note(broken.args[0], block, broken.args[1])
    if unseen:
        findings.note(Rule.TIME, min(unseen), "the block has no slot")


def _require(holds: object, rule: Rule, message: str) -> None:
    if not holds:
        raise BrokenError(rule, message)


def _require_close(found: float, wanted: float, slack: float, rule: Rule, what: str) -> None:
    if not abs(found - wanted) <= slack:
        raise BrokenError(rule, f"{what} is {found:.10g}, not {wanted:.10g}")


def _number(event: Event, name: str) -> float:
    value = getattr(event, name)
    if value is None or not 0.0 <= value <= (1.0 if name == "split" else math.inf):
        raise BrokenError(Rule.AGREE, f"an event `{event.kind}` cannot have the {name} {value}")
    return float(value)


class Battery:
    """One battery in one block. Behind a plug-in harvester, only its spending can be checked."""

    def __init__(self, model: Expected, place: int, at: int, slack_j: float) -> None:
        self.node: BatteryNode = model.system.batteries[place]
        self._recorded_j = model.blocks.energies[place, :, at].tolist()
        self._ambient_w = float(model.blocks.ambient_w[place, at])
        self._known, self._slack_j = model.knows_curves, slack_j
        # A slot's end is rounded to the digits of the block's time, however short the slot is.
        self._blur_s = 2.0 * AT_THE_END * model.system.block_s
        self.stored_j: float = self._recorded_j[START]
        # Harvested, spent, leaked and spilled.
        self._flows_j = [0.0] * 4
        # In the present slot: the harvester's output, and the radio's load.
        self.output_w = self.load_w = 0.0

    def harvest(self, input_w: float) -> None:
        self.output_w = 0.0
        if input_w and self._known:
            self.output_w = float(self.node.harvester.outputs_w(np.array([input_w]))[0])

    def level_j(self, after_s: float) -> float:
        """E that long into the slot, if it had no limits."""
        net_w = self.output_w + self._ambient_w - self.load_w - self.node.leakage_w
        return self.stored_j + net_w * after_s

    def require_carried(self, duration_s: float, carried: bool) -> None:
        """Its load must, or must not, be one that it can pay for so long."""
        blur_s = TOLERANCE * duration_s + self._blur_s
        slack_j = self._slack_j + (self.load_w + self.node.leakage_w) * blur_s
        if self._known and carried and self.load_w:
            message = f"{self.node.label} spends energy that it does not hold"
            _require(self.level_j(duration_s) >= -slack_j, Rule.BOUNDS, message)
        if not carried:
            short = self.load_w and (self.level_j(duration_s) < slack_j or not self._known)
            _require(short, Rule.FLOWS, f"{self.node.label} could have paid for listening")

    def require_stored(self, event: Event, after_s: float = 0.0) -> None:
        """The time at which it reaches a limit is rounded like a slot's end."""
        if self._known:
            wanted_j = min(max(self.level_j(after_s), 0.0), self.node.capacity_j)
            blur_s = self._blur_s if event.kind in (Kind.FULL, Kind.EMPTY) else 0.0
            slack_j = self._slack_j + abs(self.level_j(blur_s) - self.stored_j)
            what = f"an event's energy_j of {self.node.label}"
            _require_close(_number(event, "energy_j"), wanted_j, slack_j, Rule.FLOWS, what)

    def require_output(self, found_w: float) -> None:
        if self._known:
            what = f"the power that {self.node.label} harvests"
            _require_close(found_w, self.output_w, TOLERANCE * self.output_w, Rule.FLOWS, what)

    def advance(self, duration_s: float) -> None:
        level_j, leak_j = self.level_j(duration_s), self.node.leakage_w * duration_s
        self._flows_j[0] += (self.output_w + self._ambient_w) * duration_s
        # A battery that runs empty gives only what it had, and to its leakage first.
        lacking_j, load_j = max(-level_j, 0.0), self.load_w * duration_s
        self._flows_j[1] += max(load_j - lacking_j, 0.0) if self._known else load_j
        self._flows_j[2] += leak_j - max(lacking_j - load_j, 0.0)
        self._flows_j[3] += max(level_j - self.node.capacity_j, 0.0)
        self.stored_j = min(max(level_j, 0.0), self.node.capacity_j)

    def pay(self, energy_j: float) -> None:
        holds = energy_j <= self.stored_j + self._slack_j or not self._known
        _require(holds, Rule.BOUNDS, f"{self.node.label} pays energy that it does not hold")
        self._flows_j[1] += energy_j
        self.stored_j = max(self.stored_j - energy_j, 0.0)

    def close(self) -> None:
        self._flows_j[3] += 0.0 if self.node.carry_over else self.stored_j
        for kind in range(HARVESTED, END) if self._known else (SPENT,):
            found_j, wanted_j = self._recorded_j[kind], self._flows_j[kind - HARVESTED]
            what = f"{ENERGIES[kind]} of {self.node.label}"
            _require_close(found_j, wanted_j, self._slack_j, Rule.FLOWS, what)


class Replay:
    def __init__(self, model: Expected) -> None:
        self._model, self._system = model, model.system
        system = model.system
        self._slacks_j, self._slack_s = slack_j(model), TOLERANCE * system.block_s
        self._nodes = {node.name: node for node in system.everyone}
        self._standing_w = {each.name: each.power_w for each in system.beacons if each.always}
        self._cancelled = {each.name for each in system.beacons if not each.interferes}
        # In the current block.
        self._gains: list[float]
        self._batteries: dict[str, Battery]
        self._deliveries: list[Event]
        self._now_s = self._listening_s = 0.0

    def play_block(self, at: int, events: list[Event]) -> None:
        model = self._model
        self._gains, self._deliveries = model.blocks.gains[:, at].tolist(), []
        _require(all(gain >= 0.0 for gain in self._gains), Rule.RECEPTION, "a gain is below 0")
        self._batteries = {
            name: Battery(model, place, at, float(self._slacks_j[place, at]))
            for name, place in self._system.battery_index.items()
        }
        self._now_s = self._listening_s = 0.0
        for event in events:
            _require(event.kind in _NUMBERS, Rule.AGREE, f"a scheme has no event `{event.kind}`")
            for name in _NUMBERS[event.kind]:
                _number(event, name)

        slots = [place for place, event in enumerate(events) if event.kind == Kind.SLOT]
        for begin, end in zip([0, *slots], [*slots, len(events)], strict=True):
            during = [each for each in events[begin:end] if each.kind not in _BETWEEN_SLOTS]
            if during:
                _require(during[0].kind == Kind.SLOT, Rule.TIME, "an event belongs to no slot")
                self._play_slot(during[0], during[1:])
            for event in (each for each in events[begin:end] if each.kind in _BETWEEN_SLOTS):
                self._between_slots(event)
        self._require_time(self._now_s, self._system.block_s, "the end of the last slot")
        for battery in self._batteries.values():
            battery.close()
        self._check_sums(at)

    def _require_time(self, found_s: float, wanted_s: float, what: str) -> None:
        _require_close(found_s, wanted_s, self._slack_s, Rule.TIME, what)

    def _battery_of(self, event: Event) -> Battery:
        if event.node not in self._batteries:
            raise BrokenError(Rule.AGREE, f"{event.node!r} has no battery for `{event.kind}`")
        return self._batteries[event.node]

    def _between_slots(self, event: Event) -> None:
        self._require_time(event.offset_s, self._now_s, f"the time of an event `{event.kind}`")
        if event.kind == Kind.DELIVERED:
            self._deliveries.append(event)
        elif event.kind == Kind.GAIN:
            link = self._system.link_index.get((event.node, str(event.peer)))
            if link is None:
                raise BrokenError(Rule.AGREE, "a gain is replaced where there is no link")
            self._gains[link] = _number(event, "gain")
        else:
            battery = self._battery_of(event)
            battery.require_stored(event)
            if event.kind == Kind.PAY:
                battery.pay(_number(event, "paid_j"))

    def _play_slot(self, slot: Event, events: list[Event]) -> None:
        begin_s, duration_s = slot.offset_s, _number(slot, "duration_s")
        self._require_time(begin_s, self._now_s, "a slot's start")
        for event in (each for each in events if each.kind in _IN_A_SLOT):
            due_s = begin_s + (duration_s if event.kind == Kind.RECEIVE else 0.0)
            self._require_time(event.offset_s, due_s, f"the time of an event `{event.kind}`")
            if event.duration_s is not None:
                self._require_time(event.duration_s, duration_s, f"the length of `{event.kind}`")
        given = [each for each in events if each.kind in _ORDERS]
        orders = {each.node: each for each in given if each.node not in self._standing_w}
        _require(len(orders) == len(given), Rule.AGREE, "a node has an order too many")

        arriving_w = self._arriving_w(orders)
        for battery in self._batteries.values():
            name = battery.node.name
            _set_flows(battery, orders.get(name), sum(arriving_w[name].values()), duration_s)
        for event in events:
            self._check_event(event, begin_s, orders, arriving_w)
        self._check_hearings(orders, arriving_w, events)
        for battery in self._batteries.values():
            battery.advance(duration_s)
        self._now_s = begin_s + duration_s
        if any(each.kind != Kind.TRANSMIT for each in given):
            self._listening_s += duration_s

    def _arriving_w(self, orders: Orders) -> Arriving:
        system = self._system
        sending_w = {n: _number(e, "power_w") for n, e in orders.items() if e.kind == Kind.TRANSMIT}
        arriving_w: Arriving = {name: {} for name in self._nodes}
        for sender, power_w in (self._standing_w | sending_w).items():
            for at in system.links_from[sender] if power_w else ():
                link = system.links[at]
                arriving_w[link.receiver][sender] = power_w * link.path_gain * self._gains[at]
        return arriving_w

    def _check_event(
        self, event: Event, begin_s: float, orders: Orders, arriving_w: Arriving
    ) -> None:
        """What an event says of a power or a battery must be what the orders lead to."""
        node, order = event.node, orders.get(event.node)
        if event.energy_j is not None:
            self._battery_of(event).require_stored(event, event.offset_s - begin_s)
        wanted_w = None
        if event.kind in (Kind.HARVEST, Kind.IDLE):
            self._battery_of(event).require_output(_number(event, "power_w"))
        elif event.kind == Kind.RADIATE:
            wanted_w = self._standing_w.get(node, 0.0)
        elif event.kind == Kind.LISTEN:
            wanted_w = getattr(self._nodes[node], "circuit_w", 0.0)
        elif event.kind == Kind.SPLIT:
            wanted_w = ((order and order.split) or 0.0) * sum(arriving_w[node].values())
        if wanted_w is not None:
            what, found_w = f"power_w of `{event.kind}` at {node!r}", _number(event, "power_w")
            _require_close(found_w, wanted_w, TOLERANCE * wanted_w, Rule.FLOWS, what)

    def _check_hearings(self, orders: Orders, arriving_w: Arriving, events: list[Event]) -> None:
        """A listener hears each link whose sender sends, and no one hears anything else."""
        heard = [each for each in events if each.kind == Kind.RECEIVE]
        listeners = [name for name, order in orders.items() if order.kind == Kind.LISTEN]
        due = sorted((name, sender) for name in listeners for sender in arriving_w[name])
        same = sorted((each.node, str(each.peer)) for each in heard) == due
        _require(same, Rule.RECEPTION, "the receptions are not those of the slot's listeners")
        for event in heard:
            node, signals_w = self._nodes[event.node], arriving_w[event.node]
            others = signals_w.keys() - self._cancelled - {event.peer}
            kept = 1.0 - _number(orders[node.name], "split")
            noise_w = kept * (node.noise_w + sum(signals_w[each] for each in others))
            signal_w = kept * signals_w[str(event.peer)]
            sinr = signal_w / (noise_w + node.conversion_noise_w) if signal_w else 0.0
            what = f"the SINR of {event.peer!r} at {node.name!r}"
            _require_close(_number(event, "snr"), sinr, TOLERANCE * sinr, Rule.RECEPTION, what)

    def _check_sums(self, at: int) -> None:
        """The block's row must be what its slots and its deliveries add up to."""
        blocks, system, throughput, efficiency = self._model.blocks, self._system, 0.0, 0.0
        for each in self._deliveries:
            duration_s = _number(each, "duration_s")
            throughput += duration_s / system.block_s
            efficiency += duration_s / system.block_s * _number(each, "rate")
        for what, found, wanted in (
            ("the throughput", blocks.throughput[at], throughput),
            ("the spectral efficiency", blocks.efficiency[at], efficiency),
        ):
            _require_close(found, wanted, TOLERANCE * wanted, Rule.OUTAGE, what)
        outcome = Outcome.DELIVERED if self._deliveries else Outcome.NO_ARRIVAL
        message = f"the outcome should be {outcome.name.lower()}"
        _require(blocks.outcome[at] == outcome, Rule.OUTAGE, message)
        counts = [each.packets or 0 for each in self._deliveries]
        rooms = [_number(each, "duration_s") / system.packet_s for each in self._deliveries]
        fit = counts == np.floor(np.add(rooms, PACKET_SLACK)).tolist()
        message = "the packets are not those that fit the deliveries"
        _require(fit and sum(counts) == blocks.packets[at], Rule.PACKETS, message)
        alpha = 1.0 - self._listening_s / system.block_s
        _require_close(blocks.alpha[at], alpha, TOLERANCE, Rule.ALPHA, "α")


def _set_flows(battery: Battery, order: Event | None, arriving_w: float, duration_s: float) -> None:
    if order is not None:
        sends = order.kind == Kind.TRANSMIT
        battery.harvest(0.0 if sends else _number(order, "split") * arriving_w)
        battery.load_w = battery.node.circuit_w + (_number(order, "power_w") if sends else 0.0)
        battery.require_carried(duration_s, carried=order.kind != Kind.CANNOT_LISTEN)
    if order is None or order.kind == Kind.CANNOT_LISTEN:
        battery.harvest(arriving_w)
        battery.load_w = 0.0
