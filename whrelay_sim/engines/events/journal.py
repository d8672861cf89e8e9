"""Where the processes write down what happens."""

from __future__ import annotations

from operator import itemgetter

from ...model.history import Event


class Journal:
    """The current block's number and, while `on`, its events."""

    def __init__(self) -> None:
        self.block = 0
        self.on = False
        self.events: list[Event] = []
        # Five numbers a block: outcome, route, start, SNR at the destination, packets.
        self.endings: list[float] = []

    def take_events(self) -> list[Event]:
        """The block's events in time order. A battery notes full and empty when it next settles."""
        events, self.events = self.events, []
        events.sort(key=itemgetter(0))
        return events
