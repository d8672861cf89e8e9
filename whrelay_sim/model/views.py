"""What a protocol sees: one relay at a block's start, and how the block then ended."""

from __future__ import annotations

from . import laws
from .nodes import Relay
from .outcomes import Outcome


class Channel:
    """A link in the current block. Where there is no link, all three numbers are 0."""

    __slots__ = ("gain", "path_gain", "snr_per_w")

    def __init__(self, path_gain: float = 0.0, snr_per_w: float = 0.0) -> None:
        self.path_gain = path_gain
        # The SNR that one watt gives at a fading gain of 1.
        self.snr_per_w = snr_per_w
        self.gain = 0.0

    def received_w(self, power_w: float) -> float:
        """What arrives of a power that is sent."""
        return power_w * self.path_gain * self.gain

    def snr(self, power_w: float) -> float:
        """Its ratio to the receiver's noise."""
        return power_w * self.snr_per_w * self.gain


class RelayView:
    """One relay at a block's start, for routes of `hops` hops. Times count from that start.

    Read the attributes; the engine sets them.
    """

    __slots__ = (
        "_from_source",
        "_onward",
        "_source_w",
        "block_s",
        "chance",
        "harvest_w",
        "hops",
        "index",
        "need_w",
        "settings",
        "stored_j",
    )

    def __init__(
        self,
        settings: Relay,
        index: int,
        hops: int,
        block_s: float,
        source_w: float,
        from_source: Channel,
        onward: Channel,
    ) -> None:
        self.settings = settings
        # The relay's place among all relays, which are in the order of their names.
        self.index = index
        self.hops = hops
        self.block_s = block_s
        self.need_w = settings.need_rate_w(hops)
        self._source_w, self._from_source, self._onward = source_w, from_source, onward
        self.stored_j = 0.0
        self.harvest_w = 0.0
        # A random number on [0, 1), for this relay and this block.
        self.chance = 0.0

    def __repr__(self) -> str:
        return f"relay {self.settings.name!r}"

    @property
    def gain(self) -> float:
        """The fading gain of the link from the source."""
        return self._from_source.gain

    @property
    def snr(self) -> float:
        """The SNR of the source's signal."""
        return self._from_source.snr(self._source_w)

    @property
    def onward_gain(self) -> float:
        """The fading gain of the link to the destination."""
        return self._onward.gain

    @property
    def onward_snr_per_w(self) -> float:
        """The SNR that one watt would give the destination."""
        return self._onward.snr(1.0)

    def need_j(self, at_s: float = 0.0) -> float:
        """The energy needed to start IT at `at_s` with the preset power."""
        return self.need_w * (self.block_s - at_s)

    def holds_need(self) -> bool:
        """Whether the battery can pay for a whole block of IT, allowing for rounding."""
        return laws.holds(self.stored_j, self.need_w * self.block_s)

    def stored_at_j(self, at_s: float) -> float:
        """The energy held at `at_s`, if the relay harvests until then."""
        relay = self.settings
        harvest_j, leakage_j = self.harvest_w * at_s, laws.joules(relay.leakage_w, at_s)
        return laws.advance(self.stored_j, harvest_j, 0.0, leakage_j, relay.capacity_j)[0]

    def affordable_power_w(self, at_s: float) -> float:
        """The transmit power that spends all the relay holds, if IT starts at `at_s`."""
        relay = self.settings
        return laws.affordable_power_w(
            self.stored_at_j(at_s), relay.circuit_w, relay.leakage_w, self.hops, self.block_s - at_s
        )

    def time_to_need_s(self) -> float:
        """The first instant at which the relay holds its need. It may lie past the block's end."""
        relay = self.settings
        net_w = self.harvest_w - relay.leakage_w
        return laws.time_to_need_s(
            self.stored_j, net_w, relay.capacity_j, self.need_w, self.block_s
        )


class Feedback:
    """How a block ended. The engine reuses the object, so copy what you want to keep."""

    __slots__ = ("alpha", "cause", "snr", "throughput", "used")

    def __init__(self) -> None:
        self.cause = Outcome.NO_ARRIVAL
        # Whether the relay that is being told was on the block's route.
        self.used = False
        self.alpha = 1.0
        self.throughput = 0.0
        # At the destination; 0 without IT.
        self.snr = 0.0

    @property
    def delivered(self) -> bool:
        """Whether the destination decoded, whichever route carried the block."""
        return self.cause == Outcome.DELIVERED
