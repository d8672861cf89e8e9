"""The fixed protocols: harvest for a share α of the block, then spend everything."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..model import laws
from ..model.arrays import Floats
from ..model.nodes import Splitting
from .quadrature import crossings
from .setting import Figures, Setting
from .supply import NEGLIGIBLE, ratio

# Between these values of the g that a block asks for, its outcome is smooth in h.
_LEVELS: Floats = 3.0 ** np.arange(-30.0, 31.0)


def start_level_w(setting: Setting, alpha: float) -> float:
    """The budget that the node must exceed to start IT."""
    relay = setting.relay
    return (1.0 - alpha) * laws.need_rate_w(
        laws.LEAST_POWER_W, relay.active_slots * relay.circuit_w, relay.leakage_w, setting.hops
    )


def starts_whenever_it_harvests(setting: Setting, alpha: float) -> bool:
    """Whether no block is too poor to start IT, and yet leaves energy to the next."""
    relay, share = setting.relay, alpha
    if setting.proportional:
        split = 1.0 if relay.splitting is Splitting.IDEAL else relay.split
        share += split * (1.0 - alpha) / setting.hops
    return start_level_w(setting, alpha) < NEGLIGIBLE * share * setting.income_w


def budget_w(setting: Setting, alpha: float, stored_w: Floats | float, gains: Floats) -> Floats:
    """What the node holds when EH ends, and its split harvest, however small its battery."""
    held_w: Floats = np.maximum(stored_w + alpha * setting.net_w(gains), 0.0)
    return held_w + (1.0 - alpha) / setting.hops * setting.split_harvest_w(gains)


def power_w(setting: Setting, alpha: float, stored_w: Floats | float, gains: Floats) -> Floats:
    """The power that the node can afford; negative if it cannot pay its upkeep."""
    held_w = np.minimum(budget_w(setting, alpha, stored_w, gains), setting.capacity_w)
    spare_w: Floats = held_w - start_level_w(setting, alpha)
    return setting.hops * spare_w / (1.0 - alpha) + laws.LEAST_POWER_W


def block(setting: Setting, alpha: float, stored_w: float = 0.0) -> Figures:
    """The means of a block that begins with `stored_w`."""
    gains, chances = setting.h.rule(_cuts(setting, alpha, stored_w), setting.a, math.inf)
    powers_w = power_w(setting, alpha, stored_w, gains)
    starts, slot = powers_w > laws.LEAST_POWER_W, (1.0 - alpha) / setting.hops
    idle = setting.h.outside(setting.a, math.inf) + float(chances @ ~starts)
    gains, chances, powers_w = gains[starts], chances[starts], powers_w[starts]
    least_g = setting.least_g(gains, setting.b_w / powers_w)
    return Figures(
        throughput=slot * float(chances @ setting.g.at_least(least_g)),
        outage=idle + float(chances @ setting.g.below(least_g)),
        efficiency=setting.efficiency(gains, slot * chances, powers_w),
    )


def start_chances(setting: Setting, alpha: float, low: float) -> tuple[float, float]:
    """The chances that a block from empty has the power to start and an h from `low` up, or not."""
    gains, chances = setting.h.rule(_cuts(setting, alpha, 0.0), low, math.inf)
    starts = power_w(setting, alpha, 0.0, gains) > laws.LEAST_POWER_W
    return float(chances @ starts), setting.h.outside(low, math.inf) + float(chances @ ~starts)


def _cuts(setting: Setting, alpha: float, stored_w: float) -> Floats:
    """The h between which a block's outcome is smooth."""
    relay, budget = setting.relay, partial(budget_w, setting, alpha, stored_w)
    cuts = [setting.cuts]
    if relay.leakage_w:  # The budget bends where the harvest just pays for it.
        cuts.append(setting.gains_that_net(np.zeros(1)))
    levels_w = np.array([start_level_w(setting, alpha), setting.capacity_w])
    straight = setting.proportional and not (
        relay.leakage_w or relay.splitting is Splitting.SURPLUS
    )
    if straight:
        at_0_w, at_1_w = budget(np.array([0.0, 1.0])).tolist()
        cuts.append(np.array([ratio(each - at_0_w, at_1_w - at_0_w) for each in levels_w.tolist()]))
    else:
        cuts.append(crossings(budget, setting.scan, levels_w))
    # In the papers' models, the setting's own cuts follow the outcome closely enough.
    if not (straight and setting.rayleigh) or relay.circuit_w:
        grid = np.union1d(setting.scan, np.maximum(np.concatenate(cuts[1:]), 0.0))
        levels = np.append(setting.g.landmarks[::2], _LEVELS)
        cuts.append(crossings(partial(_telling_g, setting, alpha, stored_w), grid, levels))
    return np.concatenate(cuts)


def _telling_g(setting: Setting, alpha: float, stored_w: float, gains: Floats) -> Floats:
    """The g at which a block just succeeds or, at the adaptive rate, its hops are equally good."""
    powers_w = np.maximum(power_w(setting, alpha, stored_w, gains), laws.LEAST_POWER_W)
    if setting.system.adaptive:
        first_snrs = setting.first_snrs(gains) if setting.relayed else 1.0
        return first_snrs / (powers_w * setting.last_snr_per_w)
    return setting.least_g(gains, setting.b_w / powers_w)
