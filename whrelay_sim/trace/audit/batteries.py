"""Each battery's flows and E(t) follow from what its node sent and heard."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.history import Kind
from ...model.nodes import BatteryNode, Splitting
from ...model.protocols import defines
from ..hops import START
from .air import Air
from .energy import SPLIT_TOLERANCE, require_flows, slack_j
from .findings import Rule

_MODES = Kind.HARVEST, Kind.IDLE, Kind.LISTEN, Kind.TRANSMIT, Kind.RADIATE, Kind.BIT_SENT


def check(air: Air) -> Flags:
    """Gives, for each state, whether its battery may be empty as it begins."""
    noted, model = air.noted, air.noted.model
    batteries, require, slacks_j = model.system.batteries, noted.findings.require, slack_j(model)
    # The batteries' states come first, so these are the first entries of each of the air's arrays.
    edges = np.searchsorted(air.node, np.arange(len(batteries) + 1))
    stored_j, slack = np.zeros((2, len(air.keys)))
    paid_j = np.zeros(len(air.keys) + 1)  # the last takes the bits of nodes with mains power
    np.add.at(paid_j, air.state[noted.rows(Kind.BIT_SENT)], model.system.bits.energy_j)
    noted_w = None if model.knows_curves else air.last_power_w(Kind.HARVEST, Kind.IDLE)
    for place, node in enumerate(batteries):
        own = slice(edges[place], edges[place + 1])
        slack[own] = slacks_j[place, air.at[own]]
        stored_j[own] = _follow(air, place, own, paid_j[own], noted_w, slacks_j[place])
        if node.name not in model.system.programs:
            _check_listening(air, node, own)

    rows = np.flatnonzero(noted.node < len(batteries))
    rows = rows[noted.of(*_MODES)[rows] | ~np.isnan(noted.energy_j[rows])]
    found_j, place, state = noted.energy_j[rows], noted.node[rows], air.state[rows]
    fits = (found_j >= 0.0) & (found_j <= model.capacity_j[place, 0])
    require(Rule.BOUNDS, fits, noted.block[rows], "an event's energy is out of bounds")
    # In the instant of a start bit, an event comes before its payment or after it.
    gaps_j = np.abs(found_j - stored_j[state] + [0.0 * found_j, paid_j[state]]).min(axis=0)
    require(
        Rule.FLOWS,
        (gaps_j <= slack[state]) | np.isnan(stored_j[state]),
        noted.block[rows],
        lambda at: f"an event's energy_j of {batteries[place[at]].label} is not its E(t)",
    )
    opening = rows[noted.offset_s[rows] == 0.0]
    opened = np.zeros(slacks_j.shape, dtype=np.bool_)
    opened[noted.node[opening], noted.at[opening]] = True
    message = "no event begins the block with each battery's start_j"
    require(Rule.AGREE, np.asarray(opened.all(axis=0)), model.blocks.first, message)
    return ~(stored_j - paid_j[:-1] > slack)


def _follow(
    air: Air, place: int, own: slice, paid_j: Floats, noted_w: Floats | None, slack: Floats
) -> Floats:
    """Check one battery's ledger. Gives E as each of its states begins, or NaN if it is unknown."""
    model = air.noted.model
    node, at, span_s = model.system.batteries[place], air.at[own], air.span_s[own]
    share = np.where(air.listens[own], air.split[own], 1.0)
    input_w = np.where(air.sends[own] | air.sends_bit[own], 0.0, share * air.arriving_w[own])
    if noted_w is None:
        output_w = node.harvester.outputs_w(input_w)
    else:  # what a plug-in gives is noted, except while the node splits
        output_w = np.where(air.listens[own], np.nan, noted_w[own])
    in_j = (np.where(input_w > 0.0, output_w, 0.0) + model.blocks.ambient_w[place, at]) * span_s
    radio_w = air.listening_w[own] + air.sending_w[own] + node.circuit_w * air.sends[own]
    out_j = (radio_w + air.spending_w[own]) * span_s + paid_j
    leak_j = node.leakage_w * span_s

    starts_j = np.where(air.opens[own], model.blocks.energies[place, START, at], -1.0)
    stored_j = _levels(starts_j, in_j - out_j - leak_j, node.capacity_j)
    # A battery that runs empty leaks only what it had.
    leaked_j = np.clip(stored_j + in_j - out_j, 0.0, leak_j)
    spilled_j = np.maximum(stored_j + in_j - out_j - leaked_j - node.capacity_j, 0.0)
    if not node.carry_over:
        spilled_j += stored_j * np.roll(air.opens[own], -1)
    flows_j = np.array([np.bincount(at, e) for e in (in_j, out_j, leaked_j, spilled_j)], float)
    if noted_w is not None:
        slack = np.where(np.isnan(flows_j[0]), np.inf, slack)
        flows_j = np.nan_to_num(flows_j)
    require_flows(model, air.noted.findings, place, flows_j, slack)
    return stored_j


def _levels(starts_j: Floats, changes_j: Floats, capacity_j: float) -> Floats:
    """E before each change. `starts_j` has it where a block begins, and is negative elsewhere."""
    levels_j, level_j = [], 0.0
    for start_j, change_j in zip(starts_j.tolist(), changes_j.tolist(), strict=True):
        level_j = level_j if start_j < 0.0 else start_j
        levels_j.append(level_j)
        level_j += change_j
        level_j = 0.0 if level_j < 0.0 else capacity_j if level_j > capacity_j else level_j
    return np.array(levels_j)


def _check_listening(air: Air, node: BatteryNode, own: slice) -> None:
    """A listener may draw nothing. The check of receptions asks whether it had run out."""
    model, require = air.noted.model, air.noted.findings.require
    block, power_w = model.blocks.first + air.at[own], air.listening_w[own]
    allowed = (power_w == 0.0) | (power_w == node.circuit_w)
    require(Rule.FLOWS, allowed, block, f"{node.label} listens at another power")
    chosen = defines(model.system.protocol, "split") or model.system.has_users_programs
    if not chosen and node.splitting is not Splitting.SURPLUS:
        wanted = 1.0 if node.splitting is Splitting.IDEAL else node.split
        splits = air.listens[own] & (air.arriving_w[own] > 0.0)
        close = ~splits | (np.abs(air.split[own] - wanted) <= SPLIT_TOLERANCE)
        require(Rule.FLOWS, close, block, f"the split of {node.label} is not the scenario's")
