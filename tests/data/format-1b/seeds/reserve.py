"""A protocol: spend more while the battery is well filled."""

from dataclasses import dataclass

from whrelay_sim import NEVER, Protocol, RelayView


@dataclass
class Reserve(Protocol):
    """Discrete DF that transmits at `boost` times its power once it holds `blocks` in reserve."""

    name = "df-reserve"
    decodes = True

    blocks: float = 3.0
    boost: float = 2.0

    def ready_at_s(self, relay: RelayView) -> float:
        return 0.0 if relay.stored_j >= relay.need_j() else NEVER

    def power_w(self, relay: RelayView, start_s: float) -> float:
        preset_w = relay.settings.power_w
        if relay.stored_j < self.blocks * relay.need_j():
            return preset_w
        # Spending more than the battery holds would stop the run.
        return min(self.boost * preset_w, relay.affordable_power_w(start_s))
