"""The paper's lower bounds for DF. a, b and k are as in `Setting`."""

from __future__ import annotations

import math

import numpy as np
import scipy

from . import balance
from .setting import Setting
from .supply import HOPS


def theorem_3(setting: Setting) -> float:
    """Protocol 3 if the energy left after each pattern were dropped."""
    share = outage_savings(setting.a, setting.k) / setting.k
    return balance.continuous(setting, min(max(share, 0.0), 1.0) * setting.need_w).throughput


def theorem_4(setting: Setting) -> float:
    """Protocol 4 if a charged relay harvested nothing in outage."""
    decodes = math.exp(-setting.a)
    return decodes * math.exp(-setting.b) / (1.0 + setting.k * decodes) / HOPS


def outage_savings(a: float, k: float) -> float:
    """E min(S, k), where S is the sum of the gains in a run of Rayleigh blocks below a.

    With q = e^-a, S has the Laplace transform q (p + 1) / (p + q e^(-a p)). Expanding it in powers
    of q gives a finite alternating series. Where that cancels, k is so many times a that only the
    transform's nearest pole is left. Neither way counts blocks, of which a run has e^a.
    """
    q = math.exp(-a)
    if k <= 12.0 * a or q * k <= 4.0:
        j = np.arange(min(k // a + 1.0, 40.0))
        left = np.maximum(k - j * a, 0.0)
        terms = (q * left) ** (j + 1.0) / scipy.special.gamma(j + 2.0) * (1.0 + left / (j + 2.0))
        return k - float((-1.0) ** j @ terms)
    return float(scipy.special.gammainc(2.0, a)) / q - _excess(a, k)


def _excess(a: float, k: float) -> float:
    """E (S − k)⁺ from the pole at p = −θ, where e^((θ − 1) h) integrates to 1 over [0, a]."""
    if a < 0.005:  # θ k is then above 5000
        return 0.0
    if a > 2.0:
        theta = -float(scipy.special.lambertw(-a * math.exp(-a)).real) / a
    else:  # Lambert's W loses half its digits at a = 1
        theta = (
            1.0
            + scipy.optimize.brentq(lambda z: a * scipy.special.exprel(z) - 1.0, -2, 9, xtol=1e-15)
            / a
        )
    slope = a * a / 2.0 * float(scipy.special.hyp1f1(2.0, 3.0, (theta - 1.0) * a))
    return math.exp(-a - theta * k - 2.0 * math.log(theta)) / slope
