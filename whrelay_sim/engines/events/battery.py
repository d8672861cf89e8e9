"""A relay's battery: E(t) is piecewise linear, so it is exact at any instant."""

from __future__ import annotations

from ...model.history import Event, Kind
from ...model.laws import advance
from ...model.nodes import Relay
from .journal import Journal
from .messages import Delivery, Inbox

# A shortfall below this share of a whole block's drain is rounding.
OVERDRAFT = 1e-9


class OverdrawnError(Exception):
    """A load outlasted the battery. Its arguments: the relay, the joules asked for and held."""


class Battery:
    """Integrates harvest, load and leakage between changes of flow, and keeps the ledger.

    Times are offsets within the block, because the clock loses digits as it grows.
    """

    def __init__(self, relay: Relay, block_s: float, owner: Inbox, journal: Journal) -> None:
        self.name = relay.name
        self.capacity_j = relay.capacity_j
        self.leakage_w = relay.leakage_w
        self._block_s = block_s
        self._owner = owner
        self._journal = journal
        # E at `_since_s`, and the flows from then on.
        self.stored_j = relay.initial_j
        self._since_s = 0.0
        self.harvest_w = 0.0
        self._load_w = 0.0
        self._harvested_j = self._spent_j = self._leaked_j = self._spilled_j = 0.0
        # Five numbers a block: harvested, spent, leaked, spilled, and stored at its end.
        self.ledger: list[float] = []

    def level_j(self, at_s: float) -> float:
        """E(t), for any t since the flow last changed."""
        flows = self.harvest_w, self._load_w, self.leakage_w
        return advance(self.stored_j, *flows, self.capacity_j, at_s - self._since_s)[0]

    def alarm(self, at_s: float, message: object) -> Delivery:
        """At a block's start: wake the owner at the instant when the threshold is reached."""
        return Delivery(self._owner.env, [self._owner.hand_over], message, at_s)

    def switch(self, at_s: float, harvest_w: float, load_w: float) -> None:
        """Book the flow that ends at `at_s`, and begin another."""
        if self.harvest_w or self._load_w or self.leakage_w:
            span_s = at_s - self._since_s
            before_j = self.stored_j
            self.stored_j, spent_j, leaked_j, spilled_j = advance(
                before_j, self.harvest_w, self._load_w, self.leakage_w, self.capacity_j, span_s
            )
            self._harvested_j += self.harvest_w * span_s
            self._spent_j += spent_j
            self._leaked_j += leaked_j
            self._spilled_j += spilled_j
            if spent_j < self._load_w * span_s:
                drain_w = self._load_w + self.leakage_w
                if drain_w * span_s - before_j > OVERDRAFT * drain_w * self._block_s:
                    raise OverdrawnError(self.name, drain_w * span_s, before_j)
            if self._journal.on and self.stored_j != before_j:
                self._note_limit(before_j, at_s)
        self._since_s = at_s
        self.harvest_w = harvest_w
        self._load_w = load_w

    def close_block(self) -> None:
        """Settle up to the block's end, and write its line of the ledger."""
        self.switch(self._block_s, 0.0, 0.0)
        line = self._harvested_j, self._spent_j, self._leaked_j, self._spilled_j, self.stored_j
        self.ledger += line
        self._since_s = self._harvested_j = self._spent_j = self._leaked_j = self._spilled_j = 0.0

    def note(self, kind: Kind, peer: str | None, duration_s: float | None = None) -> None:
        """Record the mode that the last `switch` began."""
        power_w = self.harvest_w or self._load_w
        self._journal.events.append(
            Event(self._since_s, self.name, kind, peer, self.stored_j, power_w, duration_s)
        )

    def _note_limit(self, before_j: float, until_s: float) -> None:
        if self.stored_j == 0.0 or self.stored_j == self.capacity_j:
            net_w = self.harvest_w - self.leakage_w
            at_s = until_s  # a load that emptied the battery any sooner was an overdraft
            if net_w and not self._load_w:
                at_s = min(until_s, self._since_s + (self.stored_j - before_j) / net_w)
            kind = Kind.FULL if self.stored_j else Kind.EMPTY
            self._journal.events.append(Event(at_s, self.name, kind, None, self.stored_j))
