"""The live counterparts of a system's relays and routes, wired once before a run."""

from __future__ import annotations

import math
from collections.abc import Sequence

import simpy

from ...model.nodes import SOURCE, Relay, Route
from ...model.protocols import Protocol, RelayView
from ...model.selection import Candidate
from ...model.system import System
from .battery import Battery
from .journal import Journal
from .messages import Inbox


class Station:
    """A relay's hardware: its inbox and its battery."""

    def __init__(self, env: simpy.Environment, relay: Relay, system: System, journal: Journal):
        self.name = relay.name
        self.settings = relay
        self.inbox = Inbox(env)
        self.battery = Battery(relay, system.block_s, self.inbox, journal)
        self.source_link = system.link_index.get((SOURCE, relay.name))


class Seat:
    """A relay's place on the routes of one length, which all ask the same of its battery."""

    __slots__ = ("battery", "link", "ready_s", "snr_per_gain", "station", "view")

    def __init__(self, station: Station, hops: int, system: System) -> None:
        self.station = station
        self.battery = station.battery
        self.view = RelayView(station.settings, hops, system.block_s)
        self.link = station.source_link
        self.snr_per_gain = (
            0.0 if self.link is None else system.source_power_w * system.snr_per_w[self.link]
        )
        self.ready_s = math.inf


class Gains:
    """The fading gain of each link in the current block."""

    __slots__ = ("now",)
    now: Sequence[float]


class Path(Candidate):
    """A route, with its start in the current block and the relay that is ready last."""

    def __init__(
        self, index: int, seats: list[Seat], system: System, protocol: Protocol, gains: Gains
    ) -> None:
        self.index = index
        self.route: Route = system.routes[index]
        self.hops = self.route.hops
        self.seats = seats
        self.first, self.others = seats[0], seats[1:]
        self.relays = tuple(seat.view for seat in seats)
        self.start_s = math.inf
        self.last_ready = seats[0]
        self._snr_per_w = system.snr_per_w
        self._protocol = protocol
        self._gains = gains

    def hop_snrs(self) -> list[float]:
        snrs = [self.first.view.snr]
        for view, link in zip(self.relays, self.route.links[1:], strict=True):
            power_w = self._protocol.power_w(view, self.start_s)
            snrs.append(power_w * self._snr_per_w[link] * self._gains.now[link])
        return snrs
