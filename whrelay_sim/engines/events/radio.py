"""A node's radio. It sends, or receives a burst; otherwise it harvests."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable

import simpy

from ...model.channels import Channel
from ...model.harvesters import checked_output_w
from ...model.laws import amplified_snr
from ...model.nodes import BatteryNode, Beacon, MainsNode, noise_unit_w
from ...model.receivers import Receiver
from .air import Air, Signal
from .battery import Battery
from .bursts import Burst
from .clock import Clock
from .journal import Journal
from .radio_log import RadioLog

# Of more bursts than this that a program has not taken, the oldest are dropped.
MOST_UNREAD = 1000


class Radio:
    """It sets its own battery's flows. A node with mains power has none, and always listens."""

    def __init__(
        self,
        settings: BatteryNode | MainsNode,
        threshold: float,
        air: Air,
        clock: Clock,
        journal: Journal,
    ) -> None:
        self._settings, self._threshold = settings, threshold
        self._air, self._clock, self._journal = air, clock, journal
        self._antenna = air.antennas[settings.name]
        self._antenna.on_change, self._antenna.on_end = self._settle, self._finish_receiving
        self.battery, self._circuit_w = None, 0.0
        if isinstance(settings, BatteryNode):
            self._harvester, self._circuit_w = settings.harvester, settings.circuit_w
            self.battery = Battery(settings, clock, journal, self._harvest_w)
        # The share of its own power that reaches its receiver. Infinite for half duplex.
        self.self_gain = math.inf
        self._receiver = Receiver(settings, threshold)
        self._split = self._receiver.split
        self._sending: Signal | None = None
        # When that signal began, and the energy of all before it.
        self._sending_since, self._radiated_j = clock.tick, 0.0
        self._sends_bit = False
        self._listening = self._always_listens = self.battery is None
        # Each burst that is arriving, with its worst SINR so far.
        self._receiving: dict[Signal, float] = {}
        # The harvester's share while they do.
        self._share = 0.0
        self.unread: deque[Burst] = deque(maxlen=MOST_UNREAD)
        self._arrival: simpy.Event | None = None
        # A built-in source's and destination's modes follow from the block's other events.
        self._is_logged = journal.tells_all or isinstance(settings, BatteryNode | Beacon)
        self._log = RadioLog(settings.name, self.battery, air, clock, journal)

    @property
    def split(self) -> float:
        """The share of what arrives that its harvester gets while it receives."""
        return self._split

    @split.setter
    def split(self, share: float) -> None:
        if share != self._split:
            if not 0.0 <= share < 1.0:
                raise ValueError(f"a split is at least 0 and below 1, not {share!r}")
            self._split = share
            self._air.touch(self._antenna)

    @property
    def radiated_j(self) -> float:
        """The energy of all that it has sent so far."""
        if self._sending is None:
            return self._radiated_j
        return self._radiated_j + self._sending.power_w * self._clock.since_s(self._sending_since)

    def link_from(self, node: str) -> Channel | None:
        """The link from a node in the current block, if there is one."""
        return self._antenna.inward.get(node)

    def link_to(self, node: str) -> Channel | None:
        """The link to a node in the current block, if there is one."""
        return self._antenna.outward.get(node)

    def reaches(self, node: str) -> bool:
        """Whether a data link leads to a node."""
        return node in self._antenna.carries_data_to

    def radiate(self, power_w: float) -> None:
        """Send energy without data, until the next `send` or `radiate`. A power of 0 stops it."""
        signal = Signal(self._settings.name, power_w)
        signal.disturbs = not isinstance(self._settings, Beacon) or self._settings.disturbs
        self._begin(signal)
        if not power_w:
            self._stop_sending()

    def send(self, burst: Burst, to: str | Iterable[str], power_w: float) -> simpy.Event:
        """Send a burst to one node or several. The event is its end.

        A burst that was received, and not decoded, is amplified with its noise.
        """
        names = (to,) if isinstance(to, str) else tuple(to)
        if not (names and self._antenna.carries_data_to.issuperset(names)):
            raise ValueError(f"{self._settings.name!r} has no data link to {to!r}")
        if not isinstance(burst, Burst):
            raise TypeError(f"expected a burst to send, got {burst!r}")
        signal = Signal(self._settings.name, power_w, burst, names)
        signal.ends_s = self._clock.now_s + burst.duration_s
        self._begin(signal)
        self._journal.data_on_air()
        if self._journal.on:
            self._log.sends(signal)
        end = self._clock.after(burst.duration_s)
        end.callbacks.append(self._stop_sending)
        return end

    def receive(self) -> simpy.Event:
        """Listen for one burst that is addressed to this node. The event gives it when it ends.

        The radio harvests until the burst begins. If the program is not waiting when it ends, the
        next call gives it.
        """
        if self._arrival is None or self._arrival.processed:
            self._arrival = simpy.Event(self._clock.env)
            if self.unread:
                self._arrival.succeed(self.unread[0])
        self._listening = self._always_listens or not self.unread
        return self._arrival

    def collect(self) -> list[Burst]:
        """Take every burst that has arrived, and that `receive` has not given."""
        bursts = list(self.unread)
        self.unread.clear()
        return bursts

    def harvest(self) -> None:
        """Stop listening. A burst that is arriving is lost, and its energy harvested."""
        self._listening = self._always_listens
        if self._receiving and self._journal.on:
            self._log.stops_listening()
        self._receiving.clear()
        self._antenna.offered.clear()
        self._air.touch(self._antenna)

    def decode(self, burst: Burst) -> Burst | None:
        """A clean copy of a burst, or None if its SNR is under the threshold."""
        if burst.snr < self._threshold:
            return None
        weakest = min(burst.snr, burst.weakest_snr)
        return Burst(burst.packets, burst.duration_s, math.inf, burst.senders, weakest)

    def send_costly_bit(self, duration_s: float, energy_j: float) -> simpy.Event:
        """For the control channel: pay for a bit, and harvest nothing until the event."""
        if self._journal.on:
            self._log.sends_bit(duration_s)
        if self.battery is not None:
            self.battery.pay(energy_j)
        self._set_sends_bit(True)
        end = self._clock.after(duration_s)
        end.callbacks.append(lambda _: self._set_sends_bit(False))
        return end

    def _set_sends_bit(self, sends: bool) -> None:
        self._sends_bit = sends
        self._air.touch(self._antenna)

    def _begin(self, signal: Signal) -> None:
        if not 0.0 <= signal.power_w < math.inf:
            raise ValueError(f"cannot send at a power of {signal.power_w!r} W")
        if self._sending is not None:
            if self._sending.burst is not None:
                raise ValueError(f"{signal.sender!r} is still sending another burst")
            self._radiated_j = self.radiated_j
            self._air.end(self._sending)
        self._sending, self._sending_since = signal, self._clock.tick
        self._air.begin(signal)

    def _stop_sending(self, _: object = None) -> None:
        self._radiated_j = self.radiated_j
        signal, self._sending = self._sending, None
        assert signal is not None
        self._air.end(signal)

    def _harvest_w(self) -> float:
        """What the harvester gives at this instant."""
        if self._sending is not None or self._sends_bit:
            return 0.0
        share = self._share if self._receiving else 1.0
        input_w = share * self._air.power_w(self._antenna) if share else 0.0
        return checked_output_w(self._harvester, input_w) if input_w else 0.0

    def _settle(self) -> None:
        """Take the state in which the radio will spend the time ahead."""
        offered, sending, receiving = self._antenna.offered, self._sending, self._receiving
        if offered:
            if self._listening:
                receiving.update(dict.fromkeys(offered, math.inf))
            offered.clear()
        if receiving:
            self._follow_sinrs()
        harvest_w = listening_w = 0.0
        if self.battery is not None:
            load_w = listening_w = self._listening_w() if receiving else 0.0
            if sending is not None:
                load_w += sending.power_w + self._circuit_w
            harvest_w = self._harvest_w()
            self.battery.set_flows(harvest_w, load_w)
            if receiving:
                self.battery.split = self._share
        if self._journal.on and self._is_logged:
            self._log.settles(
                sending, receiving, harvest_w, listening_w, self._share, self._sends_bit
            )

    def _listening_w(self) -> float:
        """What it draws for the bursts that are arriving."""
        return self._circuit_w

    def _follow_sinrs(self) -> None:
        """With several bursts at once, the splitter serves the one that can spare the least."""
        echo, self._share = 0.0, 1.0
        if self._sending is not None and self._sending.power_w:
            echo = self._sending.power_w * self.self_gain / noise_unit_w(self._settings)
        for signal, worst in self._receiving.items():
            level, interference = self._air.levels(self._antenna, signal)
            heard = level, interference + echo, self._split
            self._receiving[signal] = min(worst, self._receiver.sinr(*heard))
            self._share = min(self._share, self._receiver.harvested_share(*heard))

    def _finish_receiving(self, signal: Signal) -> None:
        if signal not in self._receiving:
            if signal in self._antenna.offered:  # it took no time
                self._antenna.offered.remove(signal)
            return
        sinr, sent = self._receiving.pop(signal), signal.burst
        assert sent is not None
        snr = sinr if sent.snr == math.inf else amplified_snr(sent.snr, sinr)
        senders = *sent.senders, signal.sender
        self.unread.append(
            Burst(sent.packets, sent.duration_s, snr, senders, sent.weakest_snr, self._clock.time_s)
        )
        self._listening = self._always_listens
        if self._arrival is not None and not self._arrival.triggered:
            self._arrival.succeed(self.unread[0])
        if self._journal.on:
            self._log.received(signal, sinr)
