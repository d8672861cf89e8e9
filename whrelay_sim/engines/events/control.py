"""The control channel. It carries 1-bit messages, which take no time and no energy."""

from __future__ import annotations

from typing import NamedTuple

import simpy

from ...model.nodes import Route

START, OUTAGE = "start", "outage"


class Bit(NamedTuple):
    """A bit reaches every node, linked or not. Its kind says what it means."""

    kind: str
    sender: str
    # For a start bit: the route that is to carry the block.
    route: Route | None = None


class ControlChannel:
    """Of the bits of one kind that are sent in one instant, the first in route order is heard."""

    def __init__(self, env: simpy.Environment, routes: tuple[Route, ...]) -> None:
        self._env = env
        self._order = {route.nodes: at for at, route in enumerate(routes)}
        self._next: dict[str, simpy.Event] = {}
        # Sent in this instant, and not yet heard.
        self.sent: list[Bit] = []

    def next_bit(self, kind: str) -> simpy.Event:
        """An event that gives the next bit of a kind."""
        if kind not in self._next:
            self._next[kind] = simpy.Event(self._env)
        return self._next[kind]

    def release(self) -> list[Bit]:
        """Nothing else is due in this instant: let the bits be heard. Gives those that are."""
        sent, self.sent = self.sent, []
        if len(sent) > 1:
            sent.sort(key=lambda bit: self._order[bit.route.nodes] if bit.route else -1)
        heard = []
        for bit in sent:
            if (event := self._next.pop(bit.kind, None)) is not None:
                event.succeed(bit)
                heard.append(bit)
        return heard
