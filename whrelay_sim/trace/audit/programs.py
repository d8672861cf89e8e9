"""The rules for a run whose nodes ran users' programs.

No model says what such a node should do. But its events say what it sent and when it listened, and
from those and the gains follow every battery's flows and every reception's SINR.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa

from ...model.history import ENERGIES, Event, Kind
from ...model.nodes import DESTINATION, Relay, Splitting
from ...model.outcomes import Outcome
from ..expected import Expected
from ..hops import END, HARVESTED, START
from ..schema import EVENT_FIELDS
from .energy import slack_j
from .findings import TOLERANCE, Findings, Rule
from .radio import SNR_TOLERANCE

_ENDED_BY = {Kind.RADIATE: (Kind.RADIATE, Kind.TRANSMIT), Kind.LISTEN: (Kind.HARVEST, Kind.IDLE)}


@dataclass(frozen=True)
class _Activity:
    """A node sends, or listens, for a part of one block."""

    event: Event
    end_s: float

    def covers(self, at_s: float) -> bool:
        return self.event.offset_s <= at_s < self.end_s


def check(model: Expected, table: pa.Table, findings: Findings) -> None:
    rows = zip(*table.select(["block", *EVENT_FIELDS]).to_pydict().values(), strict=True)
    by_block = {
        block: [Event(*row[1:]) for row in own] for block, own in groupby(rows, lambda row: row[0])
    }
    slacks_j = slack_j(model)
    for at in range(len(model.blocks)):
        block = _Block(model, at, by_block.get(model.blocks.first + at, []), findings)
        for place, relay in enumerate(model.system.batteries):
            block.check_battery(relay, model.blocks.energies[place, :, at], slacks_j[place, at])
        block.check_receptions()
        block.check_deliveries()


class _Block:
    def __init__(self, model: Expected, at: int, events: list[Event], findings: Findings) -> None:
        self.model, self.system, self.at, self.events = model, model.system, at, events
        self._findings = findings
        self.sending = self._activities(Kind.TRANSMIT, Kind.RADIATE)
        self.listening = self._activities(Kind.LISTEN)
        ends_s = (each.end_s for each in (*self.sending, *self.listening))
        starts_s = (event.offset_s for event in events)
        self.edges_s = sorted({0.0, self.system.block_s, *ends_s, *starts_s})

    def _require(self, rule: Rule, holds: bool, message: str) -> None:
        if not holds:
            self._findings.note(rule, self.model.blocks.first + self.at, message)

    def _activities(self, *kinds: Kind) -> list[_Activity]:
        found = []
        for at, event in enumerate(self.events):
            if event.kind in kinds and (event.power_w or event.kind != Kind.RADIATE):
                later = (each for each in self.events[at + 1 :] if each.node == event.node)
                cuts_s = [e.offset_s for e in later if e.kind in _ENDED_BY.get(event.kind, ())]
                own_s = math.inf if event.duration_s is None else event.offset_s + event.duration_s
                found.append(_Activity(event, min(own_s, self.system.block_s, *cuts_s[:1])))
        return found

    def _arriving_w(self, node: str, at_s: float) -> dict[str, float]:
        """By sender, the power that reaches a node."""
        system, arriving_w = self.system, {}
        for each in self.sending:
            link = system.link_index.get((each.event.node, node))
            if link is not None and each.covers(at_s):
                gain = system.links[link].path_gain * self.model.blocks.gains[link, self.at]
                arriving_w[each.event.node] = (each.event.power_w or 0.0) * gain
        return arriving_w

    def _flows_w(self, relay: Relay, at_s: float) -> tuple[float, float]:
        """A battery's harvest and its load."""
        sent, heard = (
            [e.event for e in activities if e.event.node == relay.name and e.covers(at_s)]
            for activities in (self.sending, self.listening)
        )
        load_w = sum((each.power_w or 0.0) + relay.circuit_w for each in sent)
        load_w += relay.circuit_w * bool(heard)
        ambient_w = float(self.model.blocks.ambient_w[self.model.place[relay.name], self.at])
        share = 0.0 if sent else self._split(relay.name, at_s) if heard else 1.0
        input_w = share * sum(self._arriving_w(relay.name, at_s).values())
        if not input_w:
            return ambient_w, load_w
        if self.model.knows_curves:
            return float(relay.harvester.outputs_w(np.array([input_w]))[0]) + ambient_w, load_w
        if heard:
            return math.nan, load_w
        return self._last_power_w(relay.name, at_s, Kind.HARVEST, Kind.IDLE) + ambient_w, load_w

    def _last_power_w(self, node: str, at_s: float, *kinds: Kind) -> float:
        noted = [e for e in self.events if e.node == node and e.kind in kinds]
        return [0.0, *(e.power_w or 0.0 for e in noted if e.offset_s <= at_s)][-1]

    def _split(self, node: str, at_s: float) -> float:
        """The share that a listening node gives to its harvester, by its own events."""
        resting = [
            e.offset_s for e in self.events if e.node == node and e.kind in _ENDED_BY[Kind.LISTEN]
        ]
        since_s = max((each for each in resting if each <= at_s), default=0.0)
        noted = [e for e in self.events if e.node == node and e.kind == Kind.SPLIT]
        inputs_w = [e.power_w or 0.0 for e in noted if since_s <= e.offset_s <= at_s]
        all_w = sum(self._arriving_w(node, at_s).values())
        return min(inputs_w[-1] / all_w, 1.0) if inputs_w and all_w else 0.0

    def _sinr(self, name: str, sender: str, at_s: float) -> float:
        system, arriving_w = self.system, self._arriving_w(name, at_s)
        if name not in system.noise_w:
            return 0.0
        node = (
            system.destination if name == DESTINATION else system.relays[system.relay_index[name]]
        )
        splitting = node.splitting if isinstance(node, Relay) else Splitting.SHARE
        kept = 1.0 - self._split(name, at_s) if splitting is Splitting.SHARE else 1.0
        harmless = {sender, *(each.name for each in system.beacons if not each.disturbs)}
        noise_w = node.noise_w + sum(w for other, w in arriving_w.items() if other not in harmless)
        sinr = (
            kept * arriving_w.get(sender, 0.0) / (kept * noise_w + node.conversion_noise_w or 1.0)
        )
        return min(sinr, system.snr_threshold) if splitting is Splitting.SURPLUS else sinr

    def check_battery(self, relay: Relay, ledger: np.ndarray, slack: float) -> None:
        stored_j, flows_j = float(ledger[START]), np.zeros(END - HARVESTED)
        levels_j = {0.0: stored_j}
        for begin_s, end_s in pairwise(self.edges_s):
            harvest_w, load_w = self._flows_w(relay, (begin_s + end_s) / 2.0)
            if math.isnan(harvest_w):  # a plug-in harvester's output for a split
                return
            in_j, out_j = harvest_w * (end_s - begin_s), load_w * (end_s - begin_s)
            leaked_j = max(min(relay.leakage_w * (end_s - begin_s), stored_j + in_j - out_j), 0.0)
            level_j = stored_j + in_j - out_j - leaked_j
            levels_j[end_s] = stored_j = min(max(level_j, 0.0), relay.capacity_j)
            flows_j += in_j, out_j, leaked_j, max(level_j - relay.capacity_j, 0.0)
        flows_j[-1] += 0.0 if relay.carry_over else stored_j
        whose = relay.label
        for kind, wanted_j in enumerate(flows_j, HARVESTED):
            message = f"{ENERGIES[kind]} of {whose} is {ledger[kind]:.10g}, not {wanted_j:.10g}"
            self._require(Rule.FLOWS, abs(ledger[kind] - wanted_j) <= slack, message)
        for event in self.events:
            if event.node == relay.name and event.energy_j is not None:
                close = abs(event.energy_j - levels_j[event.offset_s]) <= slack
                self._require(Rule.FLOWS, close, f"an event's energy_j of {whose} is not its E(t)")

    def check_receptions(self) -> None:
        """A burst that began in an earlier block, or met the node's own signal, may fare worse."""
        slack_s = TOLERANCE * self.system.block_s
        for event in (each for each in self.events if each.kind == Kind.RECEIVE):
            begin_s, worst = event.offset_s - (event.duration_s or 0.0), math.inf
            exact = begin_s >= -slack_s
            for left_s, right_s in pairwise(self.edges_s):
                if left_s >= begin_s - slack_s and left_s + slack_s < right_s <= event.offset_s:
                    at_s = (left_s + right_s) / 2.0
                    worst = min(worst, self._sinr(event.node, event.peer or "", at_s))
                    own = (each for each in self.sending if each.event.node == event.node)
                    exact &= not any(each.covers(at_s) for each in own)
            least = worst * (1.0 - SNR_TOLERANCE) if exact and worst < math.inf else 0.0
            sound = event.snr is not None and least <= event.snr <= worst * (1.0 + SNR_TOLERANCE)
            message = f"{event.node!r} received at an SINR of {event.snr}, not {worst:.10g}"
            self._require(Rule.OUTAGE, sound, message)

    def check_deliveries(self) -> None:
        blocks, at = self.model.blocks, self.at
        decoded = [each for each in self.events if each.kind == Kind.DELIVERED]
        strong = all((each.snr or 0.0) >= self.system.snr_threshold for each in decoded)
        self._require(Rule.OUTAGE, strong, "a burst under the threshold was delivered")
        agree = bool(decoded) == (blocks.outcome[at] == Outcome.DELIVERED)
        agree &= blocks.packets_delivered[at] <= sum(each.packets or 0 for each in decoded)
        agree &= bool(decoded) or blocks.throughput[at] == 0.0
        self._require(Rule.AGREE, agree, "the events end the block in another way")
