"""What a protocol sees: one relay at a block's start, and how the block then ended."""

from __future__ import annotations

from dataclasses import dataclass

from . import laws
from .channels import Channel, Receiver
from .harvesters import checked_output_w
from .nodes import BatteryNode
from .outcomes import Outcome


@dataclass(slots=True, eq=False)
class RelayView:
    """One relay at a block's start, for routes of `hops` hops. Times count from that start.

    A source that harvests has such a view too. Read the attributes; the engine sets them.
    """

    settings: BatteryNode
    # The relay's place among all relays, which are in the order of their names. A source that
    # harvests comes after them.
    index: int
    hops: int
    block_s: float
    need_w: float
    # The start bit's duration, all the energy that it takes of this node, and whether it sends it.
    bit_s: float
    _bit_j: float
    _sends_bit: bool
    _source_w: float
    _from_source: Channel
    _receiver: Receiver
    _onward: Channel
    _destination: Receiver
    stored_j: float = 0.0
    # During EH, ambient power included.
    harvest_w: float = 0.0
    # What its harvester will get in its receive slot. Known only while `power_w` is asked.
    split_input_w: float = 0.0
    # A random number on [0, 1), for this relay and this block.
    chance: float = 0.0

    def __repr__(self) -> str:
        return self.settings.label

    @property
    def gain(self) -> float:
        """The fading gain of the link from the source."""
        return self._from_source.gain

    @property
    def snr(self) -> float:
        """The SNR of the source's signal, at the preset power and split."""
        return self.snr_at(self._receiver.split)

    @property
    def snr_threshold(self) -> float:
        """The SNR at which a receiver decodes. 0 at the adaptive rate."""
        return self._receiver.threshold

    def snr_at(self, split: float) -> float:
        """The same, if the harvester took this share."""
        receiver = self._receiver
        return receiver.sinr(self._from_source.snr(self._source_w), receiver.interference(), split)

    @property
    def onward_gain(self) -> float:
        """The fading gain of the link to the destination."""
        return self._onward.gain

    @property
    def onward_snr_per_w(self) -> float:
        """The SNR that one watt would give the destination."""
        receiver = self._destination
        return receiver.sinr(self._onward.snr(1.0), receiver.interference(), 0.0)

    def need_j(self, at_s: float = 0.0) -> float:
        """The energy needed at `at_s` for the start bit, and then for IT at the preset power."""
        return self.need_w * (self.block_s - at_s - self.bit_s) + self._bit_j

    def holds_need(self) -> bool:
        """Whether the battery can pay for a whole block of IT, allowing for rounding."""
        return laws.holds(self.stored_j, self.need_j(0.0))

    def stored_at_j(self, at_s: float) -> float:
        """The energy held at `at_s`, if the relay harvests until then."""
        relay = self.settings
        harvest_j, leakage_j = self.harvest_w * at_s, laws.joules(relay.leakage_w, at_s)
        return laws.advance(self.stored_j, harvest_j, 0.0, leakage_j, relay.capacity_j)[0]

    def affordable_power_w(self, at_s: float) -> float:
        """The transmit power that spends all the relay holds, if IT starts at `at_s`."""
        relay, left_s, budget_j = self.settings, self.block_s - at_s, self.stored_at_j(at_s)
        if self._sends_bit:  # it harvests nothing meanwhile
            budget_j = self.stored_at_j(at_s - self.bit_s) - self._bit_j
            if budget_j < 0.0:
                return 0.0
        if self.split_input_w:
            split_j = checked_output_w(relay.harvester, self.split_input_w) * (left_s / self.hops)
            budget_j = min(budget_j + split_j, relay.capacity_j)
        circuits_w = relay.active_slots * relay.circuit_w
        return laws.affordable_power_w(budget_j, circuits_w, relay.leakage_w, self.hops, left_s)

    def time_to_need_s(self) -> float:
        """The first instant at which the relay holds its need. It may lie past the block's end."""
        relay = self.settings
        net_w = self.harvest_w - relay.leakage_w
        stored_j, room_j = self.stored_j - self._bit_j, relay.capacity_j - self._bit_j
        return laws.time_to_need_s(stored_j, net_w, room_j, self.need_w, self.block_s - self.bit_s)


@dataclass(slots=True, eq=False)
class Feedback:
    """How a block ended. The engine reuses the object, so copy what you want to keep."""

    cause: Outcome = Outcome.NO_ARRIVAL
    # Whether the relay that is being told was on the block's route.
    used: bool = False
    alpha: float = 1.0
    throughput: float = 0.0
    # At the destination; 0 without IT.
    snr: float = 0.0

    @property
    def delivered(self) -> bool:
        """Whether the destination decoded, whichever route carried the block."""
        return self.cause == Outcome.DELIVERED
