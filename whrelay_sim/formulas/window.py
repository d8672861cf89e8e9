"""The opportunistic window with the most throughput, for a lossless battery."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy

from ..model.arrays import Floats
from . import balance
from .gains import Spread
from .quadrature import subdivide, tail_sums
from .setting import Setting

Window = tuple[float, float]
# A window is at least this wide, relative to its ends, so that rounding cannot close it.
_NARROWEST = 1e-9
# A Rayleigh window any wider is open-ended: e^-800 is 0 in floating point.
_WIDEST = 800.0


def best(setting: Setting) -> Window:
    """The best window: every usable block if the income pays for that."""
    everything = setting.a, math.inf
    cost_w, delivered = balance.cost_and_yield(setting, *everything)
    if not isinstance(setting.h, Spread) or not 0.0 < setting.income_w < cost_w or not delivered:
        return everything
    if setting.rayleigh and setting.proportional:
        c = 0.0 if setting.protocol.decodes else setting.b * setting.noise_lift
        return _rayleigh(setting.a, c, setting.k)
    return _Search(setting, setting.h).best()


def _root(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function is 0, or the nearer end if it is not 0 between them."""
    if falling(low) <= 0.0:
        return low
    if falling(high) >= 0.0:
        return high
    return scipy.optimize.brentq(falling, low, high, xtol=1e-300, rtol=1e-14, disp=False)


def _rayleigh(a: float, c: float, k: float) -> Window:
    """The window that spends the income, with yield over cost the same at both ends.

    That ratio is proportional to exp(−c / (h − a)) / (h + k), which has one peak.
    """

    def width(low: float) -> float:
        def unspent(w: float) -> float:
            return math.exp(low) + (1.0 + low + k) * math.expm1(-w) + w * math.exp(-w)

        return max(_root(unspent, 0.0, _WIDEST), _NARROWEST * low)

    def upper_end_ahead(log_margin: float) -> float:
        margin = math.exp(log_margin)
        w = width(a + margin)
        return c / (margin + w) * w / margin - math.log1p(w / (a + margin + k))

    last = _root(lambda low: math.log1p(low + k) - low, a, _WIDEST)
    low = a
    if c > 0.0 and last > a:
        most = math.log(last - a)
        low += math.exp(_root(upper_end_ahead, most - 60.0, most))
    if last - low <= 1e-13 * last:
        return last, math.inf
    return low, low + width(low)


class _Search:
    """A search of all windows, for a harvester or a fading under which the ratio may have dips."""

    def __init__(self, setting: Setting, law: Spread) -> None:
        self.setting, self.law = setting, law
        coarse = law.edges(setting.cuts, setting.a)
        self.edges = subdivide(coarse, np.full(len(coarse) - 1, 8.0))
        gains, chances = law.weigh(self.edges[:-1], self.edges[1:], 8)
        # The cost and the yield of all h from each edge upwards.
        self.costs_w = tail_sums(self._costs_w(gains, chances))
        self.yields = tail_sums((chances * setting.success(gains)).sum(axis=1))

    def best(self) -> Window:
        balanced, wider = self._best_balanced(), self._best_overspending()
        if self._throughput(wider) <= self._throughput(balanced) * (1.0 + 1e-9):
            return balanced
        scale = self._throughput(wider)

        def loss(ends: Floats) -> float:
            return -self._throughput((ends[0], ends[1])) / scale

        found = scipy.optimize.minimize(
            loss,
            np.array(wider),
            method="Nelder-Mead",
            bounds=[(self.setting.a, float(self.edges[-1]))] * 2,
            options={"xatol": 1e-7, "fatol": 1e-10},
        )
        low, high = found.x.tolist()
        return low, high if high < self.edges[-1] else math.inf

    def _throughput(self, window: Window) -> float:
        return balance.discrete(self.setting, *window)

    def _costs_w(self, gains: Floats, chances: Floats) -> Floats:
        costs_w: Floats = (chances * (self.setting.net_w(gains) + self.setting.need_w)).sum(axis=1)
        return costs_w

    def _cost_above_w(self, gain: float) -> float:
        at = int(np.searchsorted(self.edges, gain))
        gains, chances = self.law.weigh(np.array([gain]), self.edges[at : at + 1], 8)
        return float(self.costs_w[at] + self._costs_w(gains, chances)[0])

    def _gain_at(self, cost_w: float) -> float:
        """The h above which IT costs `cost_w`."""
        at = min(max(int(np.searchsorted(-self.costs_w, -cost_w)), 1), len(self.edges) - 1)
        low, high = self.edges[at - 1 : at + 1].tolist()
        return _root(lambda gain: self._cost_above_w(gain) - cost_w, low, high)

    def _balanced(self, low: float) -> Window:
        left_w = self._cost_above_w(low) - self.setting.income_w
        if left_w <= 1e-12 * self.setting.income_w:
            return low, math.inf
        return low, max(self._gain_at(left_w), low * (1.0 + _NARROWEST))

    def _best_balanced(self) -> Window:
        """The best of the windows that cost exactly the income."""
        income_w, costs_w, yields = self.setting.income_w, self.costs_w, self.yields
        inside = yields - np.interp(costs_w - income_w, costs_w[::-1], yields[::-1])
        at, last = int(np.argmax(inside)), self._gain_at(income_w)
        # Edges crowd together where there is little chance, so step aside by cost as well.
        start = min(self.edges[max(at - 2, 0)], self._gain_at(costs_w[at] + 0.02 * income_w), last)
        later = self.edges[min(at + 2, len(costs_w) - 1)]
        end = min(max(later, self._gain_at(max(costs_w[at] - 0.02 * income_w, 0.0))), last)
        found = scipy.optimize.minimize_scalar(
            lambda share: -self._throughput(self._balanced(start + share * (end - start))),
            bounds=(0.0, 1.0),
            method="bounded",
        )
        lows = [self.edges[0], last, min(self.edges[at], last), start + found.x * (end - start)]
        return max((self._balanced(float(low)) for low in lows), key=self._throughput)

    def _best_overspending(self) -> Window:
        """The best of the wider windows on a grid. One can win by spanning a dip."""
        even = np.searchsorted(-self.costs_w, -np.linspace(0.0, self.costs_w[0], 256))
        ends = np.union1d(even, np.linspace(0, len(self.edges) - 1, 256).astype(np.int64))
        costs_w = self.costs_w[ends, None] - self.costs_w[ends]
        yields = self.yields[ends, None] - self.yields[ends]
        scores = yields / np.maximum(costs_w, self.setting.income_w)
        low, high = divmod(int(np.argmax(scores)), len(ends))
        return float(self.edges[ends[low]]), float(self.edges[ends[high]])
