"""One battery through one block, from what its node sent and heard."""

from __future__ import annotations

import numpy as np

from ...model.history import ENERGIES, Kind
from ...model.nodes import BatteryNode, Splitting
from ..expected import Expected
from ..hops import HARVESTED, START
from .air import State
from .energy import SPLIT_TOLERANCE
from .findings import Require, Rule


def check_battery(
    model: Expected, place: int, at: int, states: list[State], slack_j: float, require: Require
) -> None:
    """Check its ledger and each event's energy, and note in the states when it was empty."""
    system, node = model.system, model.system.batteries[place]
    ledger = model.blocks.energies[place, :, at].tolist()
    outputs_w = _outputs_w(model, node, states)
    if outputs_w is None:
        return
    ambient_w, whose = float(model.blocks.ambient_w[place, at]), node.label
    stored_j, harvested_j, spent_j, leaked_j, spilled_j = ledger[START], 0.0, 0.0, 0.0, 0.0
    for state, output_w in zip(states, outputs_w, strict=True):
        paid_j = system.bits.energy_j * sum(e.kind == Kind.BIT_SENT for e in state.events)
        for found_j in (each.energy_j for each in state.events if each.energy_j is not None):
            # In the instant of a start bit, an event comes before its payment or after it.
            gap_j = min(abs(found_j - stored_j), abs(found_j - stored_j + paid_j))
            require(Rule.FLOWS, gap_j <= slack_j, f"an event's energy_j of {whose} is not its E(t)")
        stored_j -= paid_j
        state.empty = stored_j <= slack_j
        if state.senders and not system.programs:
            _check_listening(model, node, state, require)

        span_s, load_w = state.end_s - state.begin_s, state.listening_w
        if state.sending is not None:
            load_w += (state.sending.power_w or 0.0) + node.circuit_w
        in_j, out_j = (output_w + ambient_w) * span_s, load_w * span_s
        leak_j = max(min(node.leakage_w * span_s, stored_j + in_j - out_j), 0.0)
        level_j = stored_j + in_j - out_j - leak_j
        stored_j = min(max(level_j, 0.0), node.capacity_j)
        harvested_j, spent_j = harvested_j + in_j, spent_j + out_j + paid_j
        leaked_j, spilled_j = leaked_j + leak_j, spilled_j + max(level_j - node.capacity_j, 0.0)
    spilled_j += 0.0 if node.carry_over else stored_j
    for kind, wanted_j in enumerate((harvested_j, spent_j, leaked_j, spilled_j), HARVESTED):
        if not abs(ledger[kind] - wanted_j) <= slack_j:
            found = f"{ENERGIES[kind]} of {whose} is {ledger[kind]:.10g}"
            require(Rule.FLOWS, False, f"{found}, not {wanted_j:.10g}")


def _outputs_w(model: Expected, node: BatteryNode, states: list[State]) -> list[float] | None:
    """What its harvester gives in each state. A plug-in's is noted, except while it splits."""
    shares = [0.0 if s.sending or s.sends_bit else s.split if s.senders else 1.0 for s in states]
    inputs_w = [share * sum(s.arriving_w.values()) for share, s in zip(shares, states, strict=True)]
    if model.knows_curves:
        given_w: list[float] = node.harvester.outputs_w(np.array(inputs_w)).tolist()
    else:
        given_w, noted_w = [], 0.0
        for state, input_w in zip(states, inputs_w, strict=True):
            if state.senders and input_w:
                return None
            for event in state.events:
                if event.kind in (Kind.HARVEST, Kind.IDLE):
                    noted_w = event.power_w or 0.0
            given_w.append(noted_w)
    return [out_w if in_w else 0.0 for in_w, out_w in zip(inputs_w, given_w, strict=True)]


def _check_listening(model: Expected, node: BatteryNode, state: State, require: Require) -> None:
    """Under aloha a node may draw nothing. The check of receptions asks whether it ran out."""
    allowed_w = (
        (0.0, node.circuit_w) if not model.system.access.counts_blocks else (node.circuit_w,)
    )
    require(Rule.FLOWS, state.listening_w in allowed_w, f"{node.label} listens at another power")
    preset = model.knows_offers or not model.system.access.counts_blocks
    if preset and node.splitting is not Splitting.SURPLUS and any(state.arriving_w.values()):
        wanted = 1.0 if node.splitting is Splitting.IDEAL else node.split
        close = abs(state.split - wanted) <= SPLIT_TOLERANCE
        require(Rule.FLOWS, close, f"the split of {node.label} is not the scenario's")
