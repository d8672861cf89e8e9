"""The audit's rules, and what it found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from ...model.arrays import Flags, Ints

TOLERANCE = 1e-9


class Rule(StrEnum):
    CONSERVED = "energy-conserved"
    BOUNDS = "energy-bounds"
    FLOWS = "energy-flows"
    TIME = "time-order"
    START_BIT = "start-bit"
    ONE_TRANSMITTER = "one-transmitter"
    PACKETS = "packets-end-once"
    ALPHA = "alpha"
    SELECTION = "selection"
    OUTAGE = "outage"
    RECEPTION = "reception"
    LITTLE = "littles-law"
    AGREE = "tables-agree"


RULES = {
    Rule.CONSERVED: "each battery's energy is conserved",
    Rule.BOUNDS: "it stays between empty and full",
    Rule.FLOWS: "harvest, spending and E(t) follow from the gains",
    Rule.TIME: "time never runs back",
    Rule.START_BIT: "no data flows before a start bit",
    Rule.ONE_TRANSMITTER: "one node transmits at a time",
    Rule.PACKETS: "each packet ends exactly once",
    Rule.ALPHA: "α follows from the gains and energies",
    Rule.SELECTION: "the route is the one that the rule picks",
    Rule.OUTAGE: "SNR, outage and throughput follow from the gains",
    Rule.RECEPTION: "each reception follows from what was on the air",
    Rule.LITTLE: "the queues' lengths add up to the packets' times in them",
    Rule.AGREE: "the tables agree with each other",
}


@dataclass(frozen=True)
class Violation:
    """The first block that breaks a rule."""

    rule: str
    block: int
    message: str


@dataclass(frozen=True)
class Audit:
    """One run's audit. `left_out` says which rules were not checked in full, and why."""

    folder: str
    finished: bool
    blocks: int
    violations: list[Violation]
    left_out: dict[str, str]
    # Those that apply to this kind of system.
    rules: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not self.violations


class Findings:
    """Keeps the earliest violation of each rule."""

    def __init__(self) -> None:
        self._first: dict[Rule, Violation] = {}

    def note(self, rule: Rule, block: int, message: str) -> None:
        if rule not in self._first or block < self._first[rule].block:
            self._first[rule] = Violation(str(rule), int(block), message)

    def require(
        self, rule: Rule, holds: Flags, blocks: Ints | int, message: str | Callable[[Any], str]
    ) -> None:
        """`holds` has an entry for each of `blocks`, or for each block from that one on."""
        if not holds.all():
            broken = np.flatnonzero(~holds)
            at = broken[0] if isinstance(blocks, int) else broken[np.argmin(blocks[broken])]
            block = blocks + at if isinstance(blocks, int) else blocks[at]
            self.note(rule, block, message if isinstance(message, str) else message(at))

    def require_close(
        self, rule: Rule, found: Any, wanted: Any, slack: Any, blocks: Ints | int, what: str
    ) -> None:
        """Two arrays must agree to within `slack`, or both be null."""
        holds = (np.abs(found - wanted) <= slack) | (np.isnan(found) & np.isnan(wanted))
        self.require(
            rule, holds, blocks, lambda at: f"{what} is {found[at]:.10g}, not {wanted[at]:.10g}"
        )

    def in_order(self) -> list[Violation]:
        return [self._first[rule] for rule in Rule if rule in self._first]
