"""Medium access: which routes are eligible in a block, and which batteries set an alarm."""

from __future__ import annotations

import copy
from operator import attrgetter

from ...errors import RunError
from ...model.laws import LATEST_START
from ...model.protocols import Protocol, avoids_outage
from ...model.records import Outcome
from ...model.selection import FirstReady
from ...model.system import System
from .control import ControlChannel
from .messages import FADED, Delivery
from .paths import Gains, Path, Seat, Station


class MediumAccess:
    """Reads batteries and gains to apply the selection rule. The ends learn only from the bit."""

    def __init__(
        self,
        system: System,
        protocol: Protocol,
        stations: list[Station],
        gains: Gains,
        control: ControlChannel,
    ) -> None:
        places = sorted({(at, route.hops) for route in system.routes for at in route.relays})
        seats = {(at, hops): Seat(stations[at], hops, system) for at, hops in places}
        self._seats = list(seats.values())
        self._paths = [
            Path(index, [seats[at, route.hops] for at in route.relays], system, protocol, gains)
            for index, route in enumerate(system.routes)
        ]
        first_seats = {path.first.station: path.first for path in self._paths}
        self._outage_senders = list(first_seats.values()) if protocol.decodes else []
        self._protocol = protocol
        self._selection = copy.deepcopy(system.selection)
        self._races = type(self._selection) is FirstReady
        self._threshold = system.snr_threshold
        self._least_snr = system.snr_threshold if avoids_outage(protocol) else 0.0
        self._latest_s = LATEST_START * system.block_s
        self._gains = gains
        self._control = control

    def open_block(self, chance: float) -> Outcome | None:
        """Set the alarms that lead to IT. If there are none, say why."""
        protocol, gains = self._protocol, self._gains.now
        for seat in self._seats:
            view = seat.view
            view.stored_j = seat.battery.stored_j
            view.harvest_w = seat.battery.harvest_w
            if seat.link is not None:
                view.gain = gain = gains[seat.link]
                view.snr = seat.snr_per_gain * gain
            seat.ready_s = ready_s = protocol.ready_at_s(view)
            if not ready_s >= 0.0:
                raise RunError(f"ready_at_s gave {ready_s!r} for relay {seat.station.name!r}")

        for seat in self._outage_senders:
            if seat.view.snr < self._threshold:
                inbox = seat.station.inbox
                Delivery(inbox.env, [inbox.hand_over], FADED, 0.0)

        eligible = []
        in_range = admitted = False
        for path in self._paths:
            last = path.first
            if last.view.snr < self._least_snr:
                continue
            in_range = True
            if not protocol.admits(last.view):
                continue
            admitted = True
            for seat in path.others:
                if seat.ready_s >= last.ready_s:
                    last = seat
            if last.ready_s < self._latest_s:
                path.start_s, path.last_ready = last.ready_s, last
                eligible.append(path)

        if not eligible:
            if admitted:
                return Outcome.CHARGING
            return Outcome.OUTSIDE_WINDOW if in_range else Outcome.RELAY_OUTAGE
        if not self._races:
            eligible = [self._pick(eligible, chance)]
        if len(eligible) == 1:
            path = eligible[0]
            path.last_ready.battery.alarm(path.start_s, path)
        else:
            self._start_race(eligible)
        return None

    def _pick(self, eligible: list[Path], chance: float) -> Path:
        picked = self._selection.pick(tuple(eligible), chance)
        if not isinstance(picked, Path) or picked not in eligible:
            raise RunError(f"pick gave {picked!r}, which is not one of its candidates")
        return picked

    def _start_race(self, eligible: list[Path]) -> None:
        # Alarms that the clock cannot tell apart ring in the order set, so set the earliest first.
        alarms = self._control.alarms
        for path in sorted(eligible, key=attrgetter("start_s")):
            seat = path.last_ready
            if seat.station not in alarms:
                alarms[seat.station] = seat.battery.alarm(path.start_s, path)
