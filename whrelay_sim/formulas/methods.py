"""The choice of method for a setting: an exact form where there is one, and otherwise the chain."""

from __future__ import annotations

import math

from ..model import laws
from ..model.protocols import AfFixed, Continuous
from . import balance, baseline, chain, cycles
from .chain import Estimate
from .gains import Spread
from .setting import Setting

BALANCE = "energy balance"
CHAIN = "Markov chain"
CYCLE = "charge cycle"
_TOO_SMALL = Estimate(0.0), "battery too small for IT"
# An energy under this share of another does not count beside it.
_NEGLIGIBLE = 1e-9


def solve(setting: Setting) -> tuple[Estimate, str]:
    """The throughput before lost bits, and the method's name."""
    if not (setting.lossless and setting.proportional) and not _mean_rise_w(setting):
        return Estimate(0.0), "battery never charges"
    if isinstance(setting.protocol, AfFixed):
        return _fixed(setting, setting.protocol.eh_fraction)
    if isinstance(setting.protocol, Continuous):
        return _continuous(setting)
    return _discrete(setting)


def _fixed(setting: Setting, alpha: float) -> tuple[Estimate, str]:
    start_w = baseline.start_level_w(setting, alpha)
    if setting.capacity_w <= start_w:
        return _TOO_SMALL
    if start_w < _NEGLIGIBLE * alpha * setting.income_w:
        return Estimate(baseline.block_throughput(setting, alpha)), BALANCE
    return _stepwise(setting, start_w)


def _continuous(setting: Setting) -> tuple[Estimate, str]:
    if setting.lossless:
        return Estimate(balance.continuous(setting, balance.carried_w(setting))), BALANCE
    if not setting.capacity_w:
        return _TOO_SMALL
    if not (setting.protocol.decodes and isinstance(setting.h, Spread)):
        # No outage block leaves energy to a block of IT, so each begins empty.
        return Estimate(balance.continuous(setting, 0.0)), BALANCE
    return _preset(setting)


def _discrete(setting: Setting) -> tuple[Estimate, str]:
    if setting.lossless:
        return Estimate(balance.discrete(setting, *setting.window)), BALANCE
    return _preset(setting) if laws.holds(setting.capacity_w, setting.need_w) else _TOO_SMALL


def _preset(setting: Setting) -> tuple[Estimate, str]:
    """A lossy battery at the preset power. It may still grow without end, and never run short."""
    cost_w, delivered = balance.cost_and_yield(setting, *setting.window)
    grows = setting.capacity_w == math.inf and setting.income_w - setting.relay.leakage_w >= cost_w
    if grows or not delivered:
        return Estimate(delivered), BALANCE
    return _stepwise(setting, setting.need_w)


def _stepwise(setting: Setting, threshold_w: float) -> tuple[Estimate, str]:
    """Follow the stored energy, where a block of IT takes `threshold_w` or more."""
    if (most := _mean_rise_w(setting) / threshold_w) < _NEGLIGIBLE:
        # Such steps are lost in rounding, and the share of time that they pay for bounds the error.
        return Estimate(0.0, most), BALANCE
    if isinstance(setting.h, Spread):
        return chain.solve(setting), CHAIN
    if isinstance(setting.protocol, AfFixed):
        return cycles.fixed(setting, setting.protocol.eh_fraction), CYCLE
    return cycles.discrete(setting), CYCLE


def _mean_rise_w(setting: Setting) -> float:
    rises_w, chances = setting.rises
    return float(chances @ rises_w)
