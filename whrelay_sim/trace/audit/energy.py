"""The rules on each battery's ledger."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.history import ENERGIES
from ..expected import Expected
from ..hops import END, HARVESTED, LEAKED, SPENT, SPILLED, START
from .findings import TOLERANCE, Findings, Rule

# A surplus split rests on the difference between a signal and its threshold.
SPLIT_TOLERANCE = 1e-6


def slack_j(model: Expected) -> Floats:
    """The rounding allowed for each battery in each block."""
    system, energies = model.system, model.blocks.energies
    needs_j = np.array([node.need_rate_w(2) for node in system.batteries])[:, None] * system.block_s
    # Rounding grows with the store, but far more slowly than a share of it that matters.
    flows_j = np.abs(energies[:, HARVESTED]) + np.abs(energies[:, SPENT]) + needs_j
    slack: Floats = TOLERANCE * flows_j + 1e-13 * np.abs(energies[:, START])
    return np.nan_to_num(slack, posinf=0.0)


def check(model: Expected, findings: Findings) -> None:
    first, ledgers, slacks = model.blocks.first, model.blocks.energies, slack_j(model)
    wanted = _ledgers(model) if model.knows_harvest else None
    for at, (relay, ledger) in enumerate(zip(model.system.batteries, ledgers, strict=True)):
        whose = relay.label
        balance_j = ledger[START] + ledger[HARVESTED] - ledger[SPENT:END].sum(axis=0)
        findings.require_close(
            Rule.CONSERVED, ledger[END], balance_j, slacks[at], first, f"end_j of {whose}"
        )
        for energy, values in zip(ENERGIES, ledger, strict=True):
            findings.require(Rule.BOUNDS, values >= 0.0, first, f"{energy} of {whose} is below 0")
        fits = ledger[[START, END]].max(axis=0) <= relay.capacity_j
        findings.require(Rule.BOUNDS, fits, first, f"{whose} holds more than its capacity")
        ambient_w = model.blocks.ambient_w[at]
        steady = ambient_w >= 0.0 if relay.ambient_replay else ambient_w == relay.ambient_w
        findings.require(Rule.FLOWS, steady, first, f"ambient_w of {whose} is not the scenario's")
        if wanted is not None:
            require_flows(model, findings, at, wanted[at, HARVESTED:END], slacks[at])
    if model.knows_harvest:
        _check_splits(model, findings)


def require_flows(
    model: Expected, findings: Findings, place: int, wanted_j: Floats, slack: Floats
) -> None:
    """One battery must have harvested, spent, leaked and spilled this much in each block."""
    blocks, whose = model.blocks, model.system.batteries[place].label
    for kind, flow_j in enumerate(wanted_j, HARVESTED):
        what, found_j = f"{ENERGIES[kind]} of {whose}", blocks.energies[place, kind]
        findings.require_close(Rule.FLOWS, found_j, flow_j, slack, blocks.first, what)


def _check_splits(model: Expected, findings: Findings) -> None:
    system, slots, first = model.system, model.slots, model.blocks.first
    for at, relay in enumerate(system.relays if system.splits or model.blocks.split.any() else ()):
        inward = [index for index, link in enumerate(system.links) if link.receiver == relay.name]
        found, wanted = model.blocks.split[at], (slots.split * np.isin(slots.link, inward)).sum(0)
        what = f"the split of {relay.label}"
        findings.require_close(Rule.FLOWS, found, wanted, SPLIT_TOLERANCE, first, what)
        findings.require(Rule.BOUNDS, (found >= 0.0) & (found <= 1.0), first, f"{what} is no share")


def _ledgers(model: Expected) -> Floats:
    ledgers = np.zeros_like(model.blocks.energies)
    for phase in model.phases():
        stored_j, spilled_j = model.advance(phase, phase.span_s)
        harvested_j, spent_j = phase.harvest_w * phase.span_s, phase.load_w * phase.span_s
        ledgers[:, HARVESTED] += harvested_j
        ledgers[:, SPENT] += spent_j
        ledgers[:, SPILLED] += spilled_j
        # A battery that runs empty leaks only what it had.
        had_j = phase.stored_j + harvested_j - spent_j
        ledgers[:, LEAKED] += np.where(stored_j > 0.0, model.leakage_w * phase.span_s, had_j)
    for node, ledger, left_j in zip(model.system.batteries, ledgers, stored_j, strict=True):
        ledger[SPILLED] += 0.0 if node.carry_over else left_j
    return ledgers
