"""The control channel: 1-bit messages that take no time and no energy."""

from __future__ import annotations

from ...model.history import Event, Kind
from ...model.nodes import DESTINATION, SOURCE
from .journal import Journal
from .messages import OUTAGE_BIT, Delivery, Inbox, StartBit
from .paths import Path, Station


class ControlChannel:
    """Carries a relay's bits to the source and the destination. The other relays hear them too."""

    def __init__(self, source: Inbox, destination: Inbox, journal: Journal) -> None:
        self._env = source.env
        self._ends = [source.hand_over, destination.hand_over]
        self._journal = journal
        # Whether the source, and the destination, miss a start bit in this block.
        self.losses = False, False
        # The alarms of the batteries that are racing.
        self.alarms: dict[Station, Delivery] = {}

    def send_outage_bit(self, sender: Station) -> None:
        """Ask for a whole block of EH."""
        Delivery(self._env, self._ends.copy(), OUTAGE_BIT, 0.0)
        if self._journal.on:
            stored_j = sender.battery.stored_j
            self._journal.events.append(Event(0.0, sender.name, Kind.OUTAGE_BIT, None, stored_j))

    def send_start_bit(self, sender: Station, path: Path) -> None:
        """Start IT on a path, and stop the race."""
        Delivery(self._env, self._ends.copy(), StartBit(path, *self.losses), 0.0)
        if self._journal.on:
            self._note_start(sender, path.start_s)
        if self.alarms:
            del self.alarms[sender]
            for alarm in self.alarms.values():
                alarm.callbacks.clear()
            self.alarms.clear()

    def _note_start(self, sender: Station, at_s: float) -> None:
        note, name = self._journal.events.append, sender.name
        note(Event(at_s, name, Kind.START_BIT, None, sender.battery.level_j(at_s)))
        for end, lost in zip((SOURCE, DESTINATION), self.losses, strict=True):
            note(Event(at_s, end, Kind.BIT_LOST if lost else Kind.BIT_RECEIVED, name))
        for rival in self.alarms:
            if rival is not sender:
                note(Event(at_s, rival.name, Kind.SILENCED, name, rival.battery.level_j(at_s)))
