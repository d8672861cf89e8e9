"""A first hop without fading: every block harvests the same, so the battery runs in a cycle."""

from __future__ import annotations

import math

import numpy as np

from ..model import laws
from . import balance, baseline
from .chain import Estimate
from .setting import Setting

_MOST_CHARGES = 20_000


def discrete(setting: Setting) -> Estimate:
    """Follow a full battery until it is full again. Any other start joins that cycle, or ties."""
    step_w, need_w, capacity_w = _step_w(setting), setting.need_w, setting.capacity_w
    delivered = balance.cost_and_yield(setting, *setting.window)[1]
    unspilled = delivered * step_w / (step_w + need_w)
    if capacity_w >= need_w + step_w:
        return Estimate(unspilled)
    enough_w = need_w * (1.0 - laws.ROUNDING)
    stored_w, sending, charging = capacity_w, 0, 0
    for _ in range(_MOST_CHARGES):
        sends = max(int((stored_w - enough_w) / need_w), 0) + 1
        stored_w = max(stored_w - sends * need_w, 0.0)
        charges = math.ceil((enough_w - stored_w) / step_w)
        stored_w += charges * step_w
        sending, charging = sending + sends, charging + charges
        if laws.holds(stored_w, capacity_w):
            return Estimate(delivered * sending / (sending + charging))
    # A longer cycle still spills less than one block's harvest.
    return Estimate(unspilled, unspilled / charging)


def fixed(setting: Setting, alpha: float) -> Estimate:
    """Whole blocks of EH from empty, then the one block that can start."""
    step_w = _step_w(setting)
    waits = max(math.floor(baseline.start_level_w(setting, alpha) / step_w - alpha) + 1, 0)
    stored_w = min(waits * step_w, setting.capacity_w)
    return Estimate(baseline.block(setting, alpha, stored_w).throughput / (waits + 1))


def _step_w(setting: Setting) -> float:
    return float(setting.net_w(np.ones(1))[0])
