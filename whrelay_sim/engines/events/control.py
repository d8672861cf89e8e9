"""The control channel. It carries 1-bit messages, which reach every node and take no time."""

from __future__ import annotations

from typing import NamedTuple

import simpy

from ...model.nodes import Route

START, OUTAGE, COLLISION = "start", "outage", "collision"


class Bit(NamedTuple):
    """A bit reaches every node, linked or not. Its kind says what it means."""

    kind: str
    sender: str
    # For a start bit: the route that is to carry the block.
    route: Route | None = None
    # For an acknowledgement: whether the packets arrived.
    value: bool = True


def ack_for(sender: str) -> str:
    """The kind of the bit that answers a node's burst."""
    return f"acknowledgement for {sender}"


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
            sent.sort(key=self._place)
        heard = []
        for bit in sent:
            if (event := self._next.pop(bit.kind, None)) is not None:
                event.succeed(bit)
                heard.append(bit)
        return heard

    def _place(self, bit: Bit) -> int:
        return self._order[bit.route.nodes] if bit.route else -1
