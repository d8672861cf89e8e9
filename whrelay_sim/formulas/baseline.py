"""The fixed-fraction baseline: harvest for a share α of the block, then spend everything."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..model import laws
from ..model.arrays import Floats
from .quadrature import crossings
from .setting import HOPS, Setting


def start_level_w(setting: Setting, alpha: float) -> float:
    """The store that the relay must exceed, when EH ends, to start IT."""
    relay = setting.relay
    return (1.0 - alpha) * laws.need_rate_w(
        laws.LEAST_POWER_W, 2.0 * relay.circuit_w, relay.leakage_w, HOPS
    )


def power_w(setting: Setting, alpha: float, stored_w: Floats | float, gains: Floats) -> Floats:
    """The power that the relay can afford when EH ends; negative if it cannot pay its upkeep."""
    held_w = np.minimum(stored_w + alpha * setting.net_w(gains), setting.capacity_w)
    return HOPS * (held_w - start_level_w(setting, alpha)) / (1.0 - alpha) + laws.LEAST_POWER_W


def _least_g(setting: Setting, alpha: float, stored_w: float, gains: Floats) -> Floats:
    powers_w = power_w(setting, alpha, stored_w, gains)
    with np.errstate(divide="ignore", over="ignore"):
        b = setting.b_w / np.where(powers_w > laws.LEAST_POWER_W, powers_w, 0.0)
        return setting.least_g(gains, b)


def block_throughput(setting: Setting, alpha: float, stored_w: float = 0.0) -> float:
    """The mean throughput of a block that begins with `stored_w`."""
    least_g = partial(_least_g, setting, alpha, stored_w)
    levels_w = np.array([start_level_w(setting, alpha), setting.capacity_w]) - stored_w
    with np.errstate(over="ignore"):
        cuts = [setting.cuts, setting.gains_that_net(levels_w / alpha)]
    if not setting.in_paper:
        levels = np.append(setting.g.landmarks[::2], 3.0 ** np.arange(-12.0, 0.0))
        cuts.append(crossings(least_g, np.union1d(setting.scan, cuts[1]), levels))
    gains, chances = setting.h.rule(np.concatenate(cuts), setting.a, math.inf)
    return (1.0 - alpha) / HOPS * float(chances @ setting.g.at_least(least_g(gains)))
