"""Exact figures at a preset power, from the balance of energy in and energy out."""

from __future__ import annotations

import math

import numpy as np

from ..model import laws
from ..model.arrays import Floats
from .setting import Figures, Setting
from .supply import HOPS

# A smaller share of IT is rounding, and no start.
_LEAST_SHARE = 1.0 - laws.LATEST_START
# Harvests, in needs, between which a block's share of IT is smooth.
_SHARE_LEVELS = np.append([0.0, _LEAST_SHARE], 3.0 ** np.arange(-1.0, 30.0))
# The outage is withheld if the blocks that may or may not start have a greater chance.
_MOST_DOUBT = 1e-7


def cost_and_yield(setting: Setting, low: float, high: float) -> tuple[float, float]:
    """What IT in every block with h in [low, high] would cost and deliver, per block of the run.

    Its cost is the need plus the harvest forgone.
    """
    gains, chances = setting.rule(low, high)
    cost_w = chances @ (setting.net_w(gains) - setting.it_harvest_w(gains) + setting.need_w)
    return float(cost_w), float(chances @ setting.success(gains)) / HOPS


def discrete(setting: Setting, low: float, high: float) -> float:
    """The throughput of whole blocks of IT at an h in [low, high], from a lossless battery."""
    cost_w, delivered = cost_and_yield(setting, low, high)
    return delivered if cost_w <= setting.income_w else delivered * (setting.income_w / cost_w)


def whole_blocks(setting: Setting, throughput: float, error: float = 0.0) -> Figures:
    """All the figures that go with a throughput, where IT fills any block that has it.

    Whether a block begins charged does not depend on its gains, so one chance scales them all.
    """
    gains, chances = setting.rule(*setting.window)
    _, most = cost_and_yield(setting, *setting.window)
    charged = min(throughput / most, 1.0) if most else 0.0
    fails = setting.h.outside(*setting.window) + float(chances @ setting.failure(gains))
    efficiency = setting.efficiency(gains, charged * chances / HOPS, setting.relay.power_w)
    return Figures(throughput, (1.0 - charged) + charged * fails, efficiency, error)


def carried_w(setting: Setting) -> float:
    """E min(stored, need) under continuous EH: all that a block leaves behind is spent later."""
    low, _ = setting.window
    gains, chances = setting.rule(0.0, low)
    saved_w = float(chances @ (setting.harvest_w(gains) * (gains < low)))
    allowed = float(setting.h.at_least(np.array([low]))[0])
    if setting.harvests_in_it:
        # A block leaves what it harvests during IT, whose share is linear in the store.
        gains, chances = _rule(setting, 0.0, low)
        harvests_w = setting.harvest_w(gains)
        returns = chances * setting.it_harvest_w(gains) / (harvests_w + setting.need_w)
        saved_w, allowed = saved_w + float(returns @ harvests_w), allowed - float(returns.sum())
    return saved_w / allowed if saved_w < allowed * setting.need_w else setting.need_w


def continuous(setting: Setting, stored_w: float) -> Figures:
    """Continuous EH, if each block begins with `stored_w`, which is at most the need.

    From a lossless battery the share of IT is linear in the store, so its mean will do.
    """
    need_w = setting.need_w
    gains, chances = _rule(setting, stored_w, setting.a)
    nets_w, successes = setting.net_w(gains), chances * setting.success(gains)
    usable_w = np.maximum(nets_w + stored_w, 0.0)
    shares = usable_w / np.maximum(usable_w + (need_w - stored_w), 1e-300)
    shares = np.minimum(shares, setting.capacity_w / need_w)
    outage = setting.h.outside(setting.a, math.inf) + float(chances @ setting.failure(gains))
    doubt = 0.0
    if stored_w >= need_w:
        shares = np.ones_like(shares)
    else:
        # Whether a block with next to no harvest starts hangs on the store, and not on its mean.
        idle = (nets_w <= 0.0) & (stored_w == 0.0)
        outage += float(successes @ idle)
        doubt = float(successes @ ((nets_w < _LEAST_SHARE * need_w) & ~idle))
    return Figures(
        throughput=float(successes @ shares) / HOPS,
        outage=outage if doubt <= _MOST_DOUBT else None,
        efficiency=setting.efficiency(gains, chances * shares / HOPS, setting.relay.power_w),
    )


def _rule(setting: Setting, stored_w: float, low: float) -> tuple[Floats, Floats]:
    """Values of h from `low` up, and their chances, for means that hold the share of IT."""
    need_w = setting.need_w
    levels_w = need_w * _SHARE_LEVELS - stored_w
    if (most := setting.capacity_w / need_w) < 1.0:
        levels_w = np.append(levels_w, (most * need_w - stored_w) / (1.0 - most))
    return setting.h.rule(np.append(setting.cuts, setting.gains_that_net(levels_w)), low, math.inf)
