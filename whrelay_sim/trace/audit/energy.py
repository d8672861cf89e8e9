"""The rules on each relay's ledger."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.history import ENERGIES
from ..expected import END, HARVESTED, LEAKED, SPENT, SPILLED, START, Expected
from .findings import TOLERANCE, Findings, Rule


def slack_j(model: Expected) -> Floats:
    """The rounding allowed for each relay in each block."""
    system, energies = model.system, model.blocks.energies
    needs_j = np.array([[relay.need_rate_w(2) * system.block_s] for relay in system.relays])
    # Rounding grows with the store, but far more slowly than a share of it that matters.
    flows_j = np.abs(energies[:, HARVESTED]) + np.abs(energies[:, SPENT]) + needs_j
    slack: Floats = TOLERANCE * flows_j + 1e-13 * np.abs(energies[:, START])
    return np.nan_to_num(slack, posinf=0.0)


def check(model: Expected, findings: Findings) -> None:
    first, ledgers, slacks = model.blocks.first, model.blocks.energies, slack_j(model)
    wanted = _ledgers(model)
    for at, (relay, ledger) in enumerate(zip(model.system.relays, ledgers, strict=True)):
        whose = f"relay {relay.name!r}"
        balance_j = ledger[START] + ledger[HARVESTED] - ledger[SPENT:END].sum(axis=0)
        findings.require_close(
            Rule.CONSERVED, ledger[END], balance_j, slacks[at], first, f"end_j of {whose}"
        )
        for energy, values in zip(ENERGIES, ledger, strict=True):
            findings.require(Rule.BOUNDS, values >= 0.0, first, f"{energy} of {whose} is below 0")
        fits = ledger[[START, END]].max(axis=0) <= relay.capacity_j
        findings.require(Rule.BOUNDS, fits, first, f"{whose} holds more than its capacity")
        for kind in range(HARVESTED, END) if model.knows_harvest else ():
            what = f"{ENERGIES[kind]} of {whose}"
            findings.require_close(
                Rule.FLOWS, ledger[kind], wanted[at, kind], slacks[at], first, what
            )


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
    return ledgers
