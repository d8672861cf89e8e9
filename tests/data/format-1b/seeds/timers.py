"""A protocol: relays race on timers, after Bletsas, Khisti, Reed and Lippman (2006)."""

from dataclasses import dataclass

from whrelay_sim import NEVER, Protocol, RelayView


@dataclass
class Timers(Protocol):
    """Discrete DF, in which the relay with the best channels sends its start bit first."""

    name = "df-timers"
    decodes = True

    # The wait of a relay whose weaker hop has a gain of 1.
    wait_s: float = 0.01

    def ready_at_s(self, relay: RelayView) -> float:
        return 0.0 if relay.holds_need() else NEVER

    def backoff_s(self, relay: RelayView) -> float:
        weaker = min(relay.gain, relay.onward_gain)
        return self.wait_s / weaker if weaker else NEVER
