"""Plug-ins that use what the second release added: feedback, chances, a split and both hops."""

import numpy as np

from whrelay_sim import NEVER, Protocol, Selection


class Adaptive(Protocol):
    name = "df-adaptive"
    decodes = True

    def __init__(self, step: float = 1.1):
        self.step, self.boost = step, 1.0

    def ready_at_s(self, relay):
        lazy = relay.chance < 0.1 * min(relay.onward_gain, 1.0)
        return 0.0 if relay.stored_j >= self.boost * relay.need_j() and not lazy else NEVER

    def power_w(self, relay, start_s):
        return self.boost * relay.settings.power_w

    def split(self, relay, start_s):
        return 0.5 if relay.snr_at(0.5) > 2 * relay.snr_threshold else 0.0

    def observe(self, relay, outcome):
        if outcome.used:
            self.boost *= self.step**-0.25 if outcome.delivered else self.step


class Picky(Selection):
    name = "picky"

    def pick(self, candidates, chance):
        if chance < 0.1:
            return None
        weakest = [min(each.hop_snrs()) for each in candidates]
        return candidates[np.argmax(np.array(weakest))]
