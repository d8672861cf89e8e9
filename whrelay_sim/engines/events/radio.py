"""A node's radio. It sends, or receives a burst; otherwise it harvests. It knows no protocol."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import accumulate

import simpy

from ...model.channels import Channel
from ...model.flow_meter import Fate
from ...model.harvesters import checked_output_w
from ...model.laws import ROUNDING, amplified_snr
from ...model.nodes import BatteryNode, Beacon, MainsNode, noise_unit_w
from .air import Signal
from .battery import Battery
from .bursts import Burst, Inbox, require_burst
from .radio_log import RadioLog
from .receptions import Receptions, spoil
from .surroundings import Surroundings


class Radio:
    """It sets its own battery's flows. A node with mains power has none, and always listens."""

    def __init__(self, settings: BatteryNode | MainsNode, around: Surroundings) -> None:
        self._settings, self._around = settings, around
        self._threshold = around.system.snr_threshold
        self._air, self._clock, self._journal = around.air, around.clock, around.journal
        self._antenna = around.air.antennas[settings.name]
        self._antenna.on_change, self._antenna.on_end = self._settle, self._finish_receiving
        self._antenna.runs_out_now = self._runs_out_now
        self.battery, self._circuit_w = None, 0.0
        if isinstance(settings, BatteryNode):
            self._harvester, self._circuit_w = settings.harvester, settings.circuit_w
            self.battery = Battery(settings, around, self._harvest_w, self._brown_out)
        # The share of its own power that reaches its receiver. Infinite for half duplex.
        self.self_gain = math.inf
        # What it sends, the event of that burst's end, and whether it sends a bit that costs.
        self._sending: Signal | None = None
        self._end: simpy.Event | None = None
        self._sends_bit = False
        # When that signal began, and the energy of all before it.
        self._sending_since, self._radiated_j = around.clock.tick, 0.0
        self._listening = self._always_listens = self.battery is None
        self._receptions = Receptions(settings, self._threshold, self._antenna)
        # Its harvester's share while it monitors the air, and else None.
        self._monitors: float | None = None
        # Whether its bare energy interferes. Only a scheme lets a beacon's meet data, unless it is
        # always on.
        self._disturbs = not isinstance(settings, Beacon) or (
            settings.disturbs if around.system.scheme is None else settings.interferes
        )
        self._quiet: simpy.Event | None = None
        self._gives_up_at_end = False
        self.inbox = Inbox(around.clock.env)
        self._log = RadioLog(settings.name, self.battery, self._antenna, around)

    # What it senses.

    @property
    def on_air_w(self) -> float:
        """The power that reaches its antenna. A burst that ends in this instant is over."""
        after_s = self._clock.now_s * (1.0 + ROUNDING)
        arriving = self._antenna.arriving_w.items()
        return math.fsum(power_w for signal, power_w in arriving if signal.ends_s > after_s)

    def levels(self) -> dict[str, tuple[float, float]]:
        """By sender: each signal that reaches it, and all that interferes, over its noise."""
        signals, links = self._antenna.arriving_w, self._antenna.inward
        levels = [links[each.sender].snr(each.power_w) for each in signals]
        loud = [level * each.disturbs for each, level in zip(signals, levels, strict=True)]
        # Taking a strong signal off the total would lose the digits of the weak ones.
        before, after = ([0.0, *accumulate(each)] for each in (loud, loud[::-1]))
        return {
            each.sender: (levels[at], before[at] + after[-2 - at])
            for at, each in enumerate(signals)
        }

    def link_from(self, node: str) -> Channel | None:
        """The link from a node in the current block, if there is one."""
        return self._antenna.inward.get(node)

    def link_to(self, node: str) -> Channel | None:
        """The link to a node in the current block, if there is one."""
        return self._antenna.outward.get(node)

    def reaches(self, node: str) -> bool:
        """Whether a data link leads to a node."""
        return node in self._antenna.carries_data_to

    # Sending.

    @property
    def sending(self) -> bool:
        """Whether it has a signal on the air."""
        return self._sending is not None

    @property
    def radiates(self) -> bool:
        """Whether that signal is bare energy, which lasts until it is stopped."""
        return self._sending is not None and self._end is None

    @property
    def radiated_j(self) -> float:
        """The energy of all that it has sent so far."""
        if self._sending is None:
            return self._radiated_j
        return self._radiated_j + self._sending.power_w * self._clock.since_s(self._sending_since)

    def radiate(self, power_w: float) -> None:
        """Send energy without data, until the next `send` or `radiate`. A power of 0 stops it."""
        self._make_way(power_w)
        if power_w:
            signal = Signal(self._settings.name, power_w)
            signal.disturbs = self._disturbs
            self._begin(signal)

    def send(self, burst: Burst, to: str | Iterable[str], power_w: float) -> simpy.Event:
        """Send a burst to one node or several. The event is its end.

        A burst that was received, and not decoded, is amplified with its noise.
        """
        name, linked = self._settings.name, self._antenna.carries_data_to
        names = (to,) if isinstance(to, str) else tuple(to)
        if not (names and linked.issuperset(names)):
            raise ValueError(f"{name!r} has no data link to {to!r}")
        require_burst(burst, "send")
        ends = burst.packets.flow.destinations
        if len(ends) > 1 and not set(ends).isdisjoint(names):  # any of them may take it
            names += tuple(each for each in ends if each in linked)
        self._make_way(power_w)
        signal = Signal(name, power_w, burst, tuple(dict.fromkeys(names)) if names[1:] else names)
        signal.ends_s = self._clock.now_s + burst.duration_s
        self._begin(signal)
        self._journal.data_on_air()
        if self._journal.on:
            self._log.sends(signal)
        self._around.packets.attempt(name, names[0], burst, power_w)
        self._end = end = self._clock.after(burst.duration_s)
        end.callbacks.append(self._finish_sending)
        if not burst.packets.followed:
            return end
        # The addressees must have taken the packets before their sender can let them go.
        taken = simpy.Event(self._clock.env)
        end.callbacks.append(taken.trigger)
        return taken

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

    def _make_way(self, power_w: float) -> None:
        """Before a new signal, stop radiating."""
        if not 0.0 <= power_w < math.inf:
            raise ValueError(f"cannot send at a power of {power_w!r} W")
        if self._end is not None:
            raise ValueError(f"{self._settings.name!r} is still sending another burst")
        if self._sending is not None:
            self._stop(self._sending)

    def _begin(self, signal: Signal) -> None:
        self._sending, self._sending_since = signal, self._clock.tick
        self._air.begin(self._antenna, signal)
        if self.battery is not None:
            self.battery.note_caller()

    def _finish_sending(self, end: simpy.Event) -> None:
        if end is self._end and self._sending is not None:  # a brown-out may have come first
            self._stop(self._sending)

    def _stop(self, signal: Signal) -> None:
        self._radiated_j += signal.power_w * self._clock.since_s(self._sending_since)
        self._sending = self._end = None
        self._air.end(signal)
        if signal.burst is not None and not signal.heard:
            spoil(signal, Fate.BUSY)
            if not signal.burst.senders:  # no one can answer, and silence says that it is lost
                self._around.control.acknowledge(signal.sender, False)

    # Receiving.

    @property
    def split(self) -> float:
        """The share of what arrives that its harvester gets while it receives."""
        return self._receptions.split

    @split.setter
    def split(self, share: float) -> None:
        if share != self._receptions.split:
            if not 0.0 <= share < 1.0:
                raise ValueError(f"a split is at least 0 and below 1, not {share!r}")
            self._receptions.split = share
            self._air.touch(self._antenna)

    @property
    def receiving(self) -> bool:
        """Whether a burst for it is arriving. One that begins in this instant is not noticed."""
        return bool(self._receptions.worst)

    def quiet(self) -> simpy.Event:
        """An event for the first instant at which it is not receiving, which may be now."""
        if not self.receiving:
            return self._clock.after(0.0)
        if self._quiet is None:
            self._quiet = simpy.Event(self._clock.env)
        return self._quiet

    def listen(self) -> None:
        """Listen for every burst that is addressed to this node, until `harvest`."""
        self._listening = self._always_listens = True

    def receive(self, this_block: bool = False) -> simpy.Event:
        """Listen for one burst that is addressed to this node. The event gives it when it ends.

        The radio harvests until the burst begins. If the program is not waiting when it ends, the
        next call gives it. With `this_block`, the event gives None if the block ends before a
        burst begins.
        """
        self._listening = self._always_listens or not self.inbox.unread
        self._gives_up_at_end = this_block
        if this_block:
            self._clock.at_block_end.append(self._stop_waiting)
        if self.battery is not None:
            self.battery.note_caller()
        return self.inbox.next_burst()

    def monitor(self, split: float = 0.0) -> None:
        """Keep the receiver on until `harvest`, whatever is on the air. It takes in no burst."""
        if not 0.0 <= split <= 1.0:
            raise ValueError(f"a split is from 0 to 1, not {split!r}")
        self._monitors = split
        self._air.touch(self._antenna)
        if self.battery is not None:
            self.battery.note_caller()

    def collect(self) -> list[Burst]:
        """Take every burst that has arrived, and that `receive` has not given."""
        return self.inbox.take_all()

    def harvest(self) -> None:
        """Stop listening. A burst that is arriving is lost, and its energy harvested."""
        self._listening = self._always_listens = self.battery is None
        self._monitors = None
        if self.receiving and self._journal.on:
            self._log.stops_listening()
        self._receptions.worst.clear()
        self._antenna.offered.clear()
        self._air.touch(self._antenna)
        self._tell_if_quiet()

    def decode(self, burst: Burst) -> Burst | None:
        """A clean copy of a burst, or None if its SNR is under the threshold."""
        require_burst(burst, "decode")
        if burst.snr < self._threshold:
            return None
        weakest = min(burst.snr, burst.weakest_snr)
        return Burst(burst.packets, burst.duration_s, math.inf, burst.senders, weakest)

    def _stop_waiting(self) -> None:
        if self._gives_up_at_end and not self.receiving and self.inbox.give_nothing():
            self._listening = self._always_listens

    def _finish_receiving(self, signal: Signal) -> None:
        sinr, sent = self._receptions.worst.pop(signal, None), signal.burst
        if sinr is None or sent is None:
            if signal in self._antenna.offered:  # it took no time
                self._antenna.offered.remove(signal)
            return
        self._tell_if_quiet()
        if signal.cut_short:
            sinr = 0.0
        if not (sinr or self._threshold) and (signal.cut_short or self._receptions.given_up):
            return  # at the adaptive rate, whatever arrives is decoded
        signal.heard = True
        snr = sinr if sent.snr == math.inf else amplified_snr(sent.snr, sinr)
        senders = *sent.senders, signal.sender
        self.inbox.put(
            Burst(sent.packets, sent.duration_s, snr, senders, sent.weakest_snr, self._clock.time_s)
        )
        self._listening = self._always_listens
        if self._journal.on:
            self._log.received(signal, sinr)

    def _tell_if_quiet(self) -> None:
        if self._quiet is not None and not self.receiving:
            self._quiet.succeed()
            self._quiet = None

    # Energy.

    def _harvest_w(self) -> float:
        """What the harvester gives at this instant."""
        if self._sending is not None or self._sends_bit:
            return 0.0
        share = 1.0 if self._monitors is None else self._monitors
        if self._receptions.worst:
            share = self._receptions.share
        input_w = share * sum(self._antenna.arriving_w.values()) if share else 0.0
        return checked_output_w(self._harvester, input_w) if input_w else 0.0

    def _listening_w(self) -> float:
        """What it draws for the bursts that are arriving."""
        pauses = self._always_listens and self.sending and self.self_gain == math.inf
        return 0.0 if pauses or self._receptions.given_up else self._circuit_w

    def _settle(self) -> None:
        """Take the state in which the radio will spend the time ahead."""
        offered, sending, receptions = self._antenna.offered, self._sending, self._receptions
        if offered:
            if self._listening:
                receptions.begin(offered)
            offered.clear()
        if receptions.worst:
            own_w = sending.power_w if sending is not None else 0.0
            echo = own_w * self.self_gain / noise_unit_w(self._settings) if own_w else 0.0
            receptions.follow(self._clock.block.number, echo)
        harvest_w = listening_w = 0.0
        if self.battery is not None:
            load_w, until_s = 0.0, math.inf
            if receptions.worst:
                self.battery.split = receptions.share
                load_w = listening_w = self._listening_w()
                until_s = next(iter(receptions.worst)).ends_s
            elif self._monitors is not None:
                self.battery.split = self._monitors
                load_w = listening_w = self._circuit_w
            if sending is not None:
                load_w += sending.power_w + self._circuit_w
                until_s = min(until_s, sending.ends_s)
            harvest_w = self._harvest_w()
            self.battery.set_flows(harvest_w, load_w, until_s)
        if self._journal.on:
            state = harvest_w, listening_w, self._sends_bit, self._monitors
            self._log.settles(sending, receptions, *state)

    def _runs_out_now(self) -> bool:
        """Whether it sends on an empty battery. If so, its brown-out is set for this instant."""
        battery, sending = self.battery, self._sending
        if battery is None or sending is None or not battery.may_brown_out:
            return False
        load_w = sending.power_w + self._circuit_w
        if battery.stored_j > load_w * ROUNDING * self._clock.block_s:
            return False
        battery.pay(battery.stored_j)  # what rounding has left
        battery.set_flows(0.0, load_w, sending.ends_s)
        return battery.runs_out

    def _brown_out(self) -> None:
        """The battery is empty. What the radio sends or receives is lost."""
        self._receptions.give_up()
        self._monitors = None
        if (signal := self._sending) is not None:
            if signal.burst is not None:
                sent_s = self._clock.since_s(self._sending_since)
                signal.burst, signal.cut_short = signal.burst._replace(duration_s=sent_s), True
                spoil(signal, Fate.NO_ENERGY)
            self._stop(signal)
