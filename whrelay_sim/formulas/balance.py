"""Exact throughputs at a preset power, from the balance of energy in and energy out."""

from __future__ import annotations

import math

import numpy as np

from .setting import HOPS, Setting

# Harvests, in needs, between which a block's share of IT is smooth.
_SHARE_LEVELS = np.append(0.0, 3.0 ** np.arange(-1.0, 30.0))


def cost_and_yield(setting: Setting, low: float, high: float) -> tuple[float, float]:
    """What IT in every block with h in [low, high] would cost and deliver, per block of the run.

    Its cost is the need plus the harvest forgone.
    """
    gains, chances = setting.rule(low, high)
    cost_w = chances @ (setting.net_w(gains) + setting.need_w)
    return float(cost_w), float(chances @ setting.success(gains)) / HOPS


def discrete(setting: Setting, low: float, high: float) -> float:
    """Whole blocks of IT at an h in [low, high], from a lossless battery."""
    cost_w, delivered = cost_and_yield(setting, low, high)
    return delivered if cost_w <= setting.income_w else delivered * (setting.income_w / cost_w)


def carried_w(setting: Setting) -> float:
    """E min(stored, need) under continuous EH: all that outage blocks harvest is spent later."""
    low, _ = setting.window
    gains, chances = setting.rule(0.0, low)
    saved_w = float(chances @ (setting.harvest_w(gains) * (gains < low)))
    allowed = float(setting.h.at_least(np.array([low]))[0])
    return saved_w / allowed if saved_w < allowed * setting.need_w else setting.need_w


def continuous(setting: Setting, stored_w: float) -> float:
    """Continuous EH, if each block begins with `stored_w`, which is at most the need.

    From a lossless battery the share of IT is linear in the store, so its mean will do.
    """
    need_w = setting.need_w
    most = min(setting.capacity_w / need_w, 1.0)
    levels_w = need_w * _SHARE_LEVELS - stored_w
    if most < 1.0:
        levels_w = np.append(levels_w, (most * need_w - stored_w) / (1.0 - most))
    cuts = np.append(setting.cuts, setting.gains_that_net(levels_w))
    gains, chances = setting.h.rule(cuts, setting.a, math.inf)
    usable_w = np.maximum(setting.net_w(gains) + stored_w, 0.0)
    shares = np.minimum(usable_w / np.maximum(usable_w + (need_w - stored_w), 1e-300), most)
    if stored_w >= need_w:
        shares = np.ones_like(shares)
    return float(chances @ (shares * setting.success(gains))) / HOPS
