"""A protocol: send with the least power that the destination can decode."""

from dataclasses import dataclass

from whrelay_sim import NEVER, Protocol, RelayView

# Rounding must not leave the SNR just under the threshold.
MARGIN = 1.0 + 1e-9


@dataclass
class LeastPower(Protocol):
    """DF that forwards if the battery can pay for that power, and else harvests all the block.

    `threshold_db` is the SNR that it aims for: give it the scenario's `snr_threshold`.
    """

    name = "df-least-power"
    decodes = True

    threshold_db: float = 60.0

    def ready_at_s(self, relay: RelayView) -> float:
        best_snr = relay.affordable_power_w(0.0) * relay.onward_snr_per_w
        return 0.0 if best_snr >= self.target_snr() else NEVER

    def power_w(self, relay: RelayView, start_s: float) -> float:
        return self.target_snr() / relay.onward_snr_per_w

    def target_snr(self) -> float:
        return MARGIN * 10.0 ** (self.threshold_db / 10.0)
