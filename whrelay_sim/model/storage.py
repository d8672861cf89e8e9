"""A battery's books. E(t) is piecewise linear, so it is exact at any instant."""

from __future__ import annotations

from .faults import overdraw
from .laws import advance, holds, joules
from .nodes import BatteryNode

# A shortfall below this share of a whole block's drain is rounding.
OVERDRAFT = 1e-9


class Storage:
    """Takes one span of steady flows after another. Times count from the block's start."""

    def __init__(self, settings: BatteryNode, block_s: float) -> None:
        self.name, self.label = settings.name, settings.label
        self.carry_over = settings.carry_over
        self.capacity_j = settings.capacity_j
        self.leakage_w = settings.leakage_w
        self.block_s = block_s
        # E at `since_s`.
        self.stored_j = settings.initial_j
        self.since_s = 0.0
        # Since they were last taken.
        self.harvested_j = self.spent_j = self.leaked_j = self.spilled_j = 0.0

    def book(self, until_s: float, harvest_w: float, load_w: float) -> None:
        """Go on to `until_s`, with this harvest and this load throughout."""
        if until_s != self.since_s and (harvest_w or load_w or self.leakage_w):
            span_s, before_j = until_s - self.since_s, self.stored_j
            harvest_j, load_j = joules(harvest_w, span_s), joules(load_w, span_s)
            leakage_j = joules(self.leakage_w, span_s)
            self.stored_j, spent_j, leaked_j, spilled_j = advance(
                before_j, harvest_j, load_j, leakage_j, self.capacity_j
            )
            self.harvested_j += harvest_j
            self.spent_j += spent_j
            self.leaked_j += leaked_j
            self.spilled_j += spilled_j
            short_j = load_j + leakage_j - harvest_j - before_j
            if load_w and short_j > OVERDRAFT * (load_w + self.leakage_w) * self.block_s:
                overdraw(self, load_j + leakage_j, before_j + harvest_j)
        self.since_s = until_s

    def level_j(self, at_s: float, harvest_w: float, load_w: float) -> float:
        """What `book` would leave."""
        span_s = at_s - self.since_s
        if not span_s:
            return self.stored_j
        harvest_j, load_j = joules(harvest_w, span_s), joules(load_w, span_s)
        leakage_j = joules(self.leakage_w, span_s)
        return advance(self.stored_j, harvest_j, load_j, leakage_j, self.capacity_j)[0]

    def pay(self, energy_j: float) -> None:
        """Spend an energy at once."""
        if not holds(self.stored_j, energy_j):
            overdraw(self, energy_j, self.stored_j)
        self.spent_j += min(energy_j, self.stored_j)
        self.stored_j = max(self.stored_j - energy_j, 0.0)

    def close_block(self) -> None:
        """Begin the next block, once this one is booked to its end."""
        self.since_s = 0.0
        if not self.carry_over:
            self.spilled_j += self.stored_j
            self.stored_j = 0.0

    def take_flows(self) -> tuple[float, float, float, float]:
        """The joules harvested, spent, leaked and spilled since the last call."""
        flows = self.harvested_j, self.spent_j, self.leaked_j, self.spilled_j
        self.harvested_j = self.spent_j = self.leaked_j = self.spilled_j = 0.0
        return flows
