"""A protocol: send with the least power that the destination can decode."""

from whrelay_sim import NEVER, Protocol, RelayView

# Rounding must not leave the SNR just under the threshold.
MARGIN = 1.0 + 1e-9


class LeastPower(Protocol):
    """DF that forwards if the battery can pay for that power, and else harvests all the block."""

    name = "df-least-power"
    decodes = True

    def ready_at_s(self, relay: RelayView) -> float:
        best_snr = relay.affordable_power_w(0.0) * relay.onward_snr_per_w
        return 0.0 if best_snr >= MARGIN * relay.snr_threshold else NEVER

    def power_w(self, relay: RelayView, start_s: float) -> float:
        return MARGIN * relay.snr_threshold / relay.onward_snr_per_w
