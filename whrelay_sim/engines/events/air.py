"""The radio channel: it carries each slot's burst, and charges the relays that overhear it."""

from __future__ import annotations

from ...model.history import Event, Kind
from ...model.laws import amplified_snr
from ...model.nodes import DESTINATION, SOURCE
from ...model.system import System
from .inputs import check_harvest
from .journal import Journal
from .messages import Burst, Delivery, Inbox
from .paths import Gains, Station


class _Hop:
    """A link as a slot uses it."""

    def __init__(self, link: int, system: System, stations: dict[str, Station]) -> None:
        self.link = link
        self.snr_per_w = system.snr_per_w[link]
        self.ends = system.links[link].sender, system.links[link].receiver
        self.sender, self.receiver = (stations.get(name) for name in self.ends)
        self.overheard_on = {
            stations[other.receiver]: at
            for at, other in enumerate(system.links)
            if other.sender == self.ends[0] and other.receiver not in (self.ends[1], DESTINATION)
        }


class _Hops(dict[int, _Hop]):
    """Builds a hop when a slot first uses it, as a large mesh never uses most."""

    def __init__(self, system: System, stations: list[Station]) -> None:
        self._system = system
        self._stations = {station.name: station for station in stations}

    def __missing__(self, link: int) -> _Hop:
        self[link] = _Hop(link, self._system, self._stations)
        return self[link]


class Air:
    """One node transmits at a time. What it sends arrives when its slot ends."""

    def __init__(
        self,
        system: System,
        stations: list[Station],
        gains: Gains,
        destination: Inbox,
        clock: Inbox,
        journal: Journal,
    ) -> None:
        self.system = system
        self.journal = journal
        self._env = clock.env
        self._gains = gains
        self._hops = _Hops(system, stations)
        self._decodes = system.protocol.decodes
        self._direct_link = system.direct_link
        self._destination = destination
        # The last slot ends with the block: the destination acts first, and then the clock.
        self._block_end = [destination.hand_over, clock.hand_over]

    def transmit(self, burst: Burst, power_w: float) -> None:
        """Send the burst over its next hop."""
        hop = self._hops[burst.path.route.links[burst.hop]]
        at_s, gains = burst.time_s, self._gains.now
        snr = power_w * hop.snr_per_w * gains[hop.link]
        if hop.sender is None:  # the source, from which the other relays just go on harvesting
            burst.snr = snr
            if self._direct_link is not None:
                self._reach_destination(burst, power_w, self._direct_link)
        else:
            burst.snr = snr if self._decodes else amplified_snr(burst.snr, snr)
            hop.sender.battery.switch(at_s, 0.0, power_w + hop.sender.settings.circuit_w)
            self._end_previous_slot(burst, hop)
            if hop.overheard_on:
                self._charge_bystanders(hop, at_s, power_w)
        if hop.receiver is not None:
            hop.receiver.battery.switch(at_s, 0.0, hop.receiver.settings.circuit_w)
        if self.journal.on:
            self._note_slot(burst, hop, power_w, snr)
        self._carry(burst, hop)

    def pass_in_silence(self, burst: Burst) -> None:
        """Let the burst's next slot go by unused."""
        hop = self._hops[burst.path.route.links[burst.hop]]
        assert hop.sender is not None
        if not burst.silent:
            self._idle(hop.sender, burst.time_s)
            self._end_previous_slot(burst, None)
        burst.silent, burst.snr = True, 0.0
        if self.journal.on:
            level_j = hop.sender.battery.level_j(burst.time_s)
            sender, receiver = hop.ends
            self.journal.events.append(
                Event(burst.time_s, sender, Kind.SILENT, receiver, level_j, 0.0, burst.slot_s)
            )
        self._carry(burst, hop)

    def _carry(self, burst: Burst, hop: _Hop) -> None:
        burst.hop += 1
        burst.time_s += burst.slot_s
        to = self._block_end.copy() if hop.receiver is None else [hop.receiver.inbox.hand_over]
        Delivery(self._env, to, burst, burst.slot_s)

    def _end_previous_slot(self, burst: Burst, hop: _Hop | None) -> None:
        """Idle the relays that harvested in the slot before, unless `hop` gives them work."""
        previous = self._hops[burst.path.route.links[burst.hop - 1]]
        for station in previous.overheard_on:
            if hop is None or not (station is hop.receiver or station in hop.overheard_on):
                self._idle(station, burst.time_s)
        if (done := previous.sender) is not None and (hop is None or done not in hop.overheard_on):
            self._idle(done, burst.time_s)

    def _idle(self, station: Station, at_s: float) -> None:
        station.battery.switch(at_s, 0.0, 0.0)
        if self.journal.on:
            station.battery.note(Kind.IDLE, None)

    def _charge_bystanders(self, hop: _Hop, at_s: float, power_w: float) -> None:
        for station, link in hop.overheard_on.items():
            input_w = power_w * self.system.links[link].path_gain * self._gains.now[link]
            harvest_w = station.settings.harvester.output_w(input_w)
            check_harvest(input_w, harvest_w)
            station.battery.switch(at_s, harvest_w, 0.0)
            if self.journal.on:
                station.battery.note(Kind.HARVEST, hop.ends[0])

    def _reach_destination(self, burst: Burst, power_w: float, link: int) -> None:
        snr = power_w * self.system.snr_per_w[link] * self._gains.now[link]
        Delivery(self._env, [self._destination.hand_over], snr, burst.slot_s)
        if self.journal.on:
            self._note_arrival(burst, SOURCE, DESTINATION, burst.time_s + burst.slot_s, snr)

    def _note_slot(self, burst: Burst, hop: _Hop, power_w: float, snr: float) -> None:
        sender, receiver = hop.ends
        stored_j = None if hop.sender is None else hop.sender.battery.stored_j
        what = stored_j, power_w, burst.slot_s, None, burst.first, burst.packets
        self.journal.events.append(Event(burst.time_s, sender, Kind.TRANSMIT, receiver, *what))
        if hop.receiver is None:
            self._note_arrival(burst, sender, receiver, self.system.block_s, snr)
        else:
            hop.receiver.battery.note(Kind.LISTEN, sender, burst.slot_s)
            self._note_arrival(burst, sender, receiver, burst.time_s + burst.slot_s, snr)

    def _note_arrival(self, burst: Burst, sender: str, to: str, at_s: float, snr: float) -> None:
        what = None, None, burst.slot_s, snr, burst.first, burst.packets
        self.journal.events.append(Event(at_s, to, Kind.RECEIVE, sender, *what))
