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
from ...model.nodes import Relay
from ...model.outcomes import Outcome
from ..expected import END, HARVESTED, START, Expected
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
    rows = zip(*table.select(["block", *Event._fields]).to_pydict().values(), strict=True)
    by_block = {
        block: [Event(*row[1:]) for row in own] for block, own in groupby(rows, lambda row: row[0])
    }
    slacks_j = slack_j(model)
    for at in range(len(model.blocks)):
        block = _Block(model, at, by_block.get(model.blocks.first + at, []), findings)
        for place, relay in enumerate(model.system.relays):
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
        """A relay's harvest and its load."""
        sent, heard = (
            [
                each.event
                for each in activities
                if each.event.node == relay.name and each.covers(at_s)
            ]
            for activities in (self.sending, self.listening)
        )
        if sent or heard:
            sent_w = sum((each.power_w or 0.0) + relay.circuit_w for each in sent)
            return 0.0, sent_w + relay.circuit_w * bool(heard)
        if self.model.knows_curves:
            input_w = sum(self._arriving_w(relay.name, at_s).values())
            return float(relay.harvester.outputs_w(np.array([input_w]))[0]), 0.0
        modes = (Kind.HARVEST, Kind.IDLE)
        noted = [e for e in self.events if e.node == relay.name and e.kind in modes]
        return [0.0, *(e.power_w or 0.0 for e in noted if e.offset_s <= at_s)][-1], 0.0

    def check_battery(self, relay: Relay, ledger: np.ndarray, slack: float) -> None:
        stored_j, flows_j = float(ledger[START]), np.zeros(END - HARVESTED)
        levels_j = {0.0: stored_j}
        for begin_s, end_s in pairwise(self.edges_s):
            harvest_w, load_w = self._flows_w(relay, (begin_s + end_s) / 2.0)
            in_j, out_j = harvest_w * (end_s - begin_s), load_w * (end_s - begin_s)
            leaked_j = max(min(relay.leakage_w * (end_s - begin_s), stored_j + in_j - out_j), 0.0)
            level_j = stored_j + in_j - out_j - leaked_j
            levels_j[end_s] = stored_j = min(max(level_j, 0.0), relay.capacity_j)
            flows_j += in_j, out_j, leaked_j, max(level_j - relay.capacity_j, 0.0)
        whose = f"relay {relay.name!r}"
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
                    others_w = self._arriving_w(event.node, at_s)
                    wanted_w = others_w.pop(event.peer or "", 0.0)
                    noise_w = self.system.noise_w.get(event.node, math.nan)
                    worst = min(worst, wanted_w / (noise_w + sum(others_w.values())))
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
