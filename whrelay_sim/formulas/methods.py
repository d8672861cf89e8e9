"""The choice of method for a setting: an exact form where there is one, and otherwise the chain."""

from __future__ import annotations

import math

from ..model import laws
from ..model.protocols import Continuous, Fixed
from . import balance, baseline, chain
from .chain import Estimate
from .gains import Spread
from .setting import NOTHING, DirectLink, Figures, Setting
from .supply import HOPS, NEGLIGIBLE

BALANCE = "energy balance"
CHAIN = "Markov chain"
CYCLE = "charge cycle"
HARVEST_USE = "harvest-use"
_TOO_SMALL = NOTHING, "battery too small for IT"


def solve(setting: Setting | DirectLink) -> tuple[Figures, str]:
    """The figures before lost bits, and the method's name."""
    if isinstance(setting, DirectLink):
        return setting.figures(), "direct link"
    charges = (setting.lossless and setting.proportional) or setting.harvests_in_it
    if not (charges or _mean_rise_w(setting)):
        return NOTHING, "battery never charges"
    if isinstance(setting.protocol, Fixed):
        return _fixed(setting, setting.protocol.eh_fraction)
    if isinstance(setting.protocol, Continuous):
        return _continuous(setting)
    return _discrete(setting)


def _fixed(setting: Setting, alpha: float) -> tuple[Figures, str]:
    start_w = baseline.start_level_w(setting, alpha)
    if setting.capacity_w <= start_w:
        return _TOO_SMALL
    if not setting.relay.carry_over:
        return baseline.block(setting, alpha), HARVEST_USE
    if baseline.starts_whenever_it_harvests(setting, alpha):
        # The budget leaves out the ambient power that comes during IT, so the next block has it.
        return baseline.block(setting, alpha, (1.0 - alpha) * setting.relay.ambient_w), BALANCE
    (value, error), method = _stepwise(setting, start_w)
    return Figures(value, max(1.0 - HOPS * value / (1.0 - alpha), 0.0), None, error), method


def _continuous(setting: Setting) -> tuple[Figures, str]:
    if setting.lossless:
        return balance.continuous(setting, balance.carried_w(setting)), BALANCE
    if not setting.capacity_w:
        return _TOO_SMALL
    if not setting.relay.carry_over:
        return balance.continuous(setting, 0.0), HARVEST_USE
    if not setting.waits_out_outages:
        # No outage block leaves energy to a block of IT, so each begins empty.
        return balance.continuous(setting, 0.0), BALANCE
    return _preset(setting)


def _discrete(setting: Setting) -> tuple[Figures, str]:
    if setting.lossless:
        return balance.whole_blocks(setting, balance.discrete(setting, *setting.window)), BALANCE
    return _preset(setting) if laws.holds(setting.capacity_w, setting.need_w) else _TOO_SMALL


def _preset(setting: Setting) -> tuple[Figures, str]:
    """A lossy battery at the preset power. It may still grow without end, and never run short."""
    cost_w, delivered = balance.cost_and_yield(setting, *setting.window)
    grows = setting.capacity_w == math.inf and setting.income_w - setting.relay.leakage_w >= cost_w
    if grows or not delivered:
        return balance.whole_blocks(setting, delivered), BALANCE
    (value, error), method = _stepwise(setting, setting.need_w)
    if isinstance(setting.protocol, Continuous):
        # Blocks differ in their share of IT, so the throughput does not tell how many deliver.
        return Figures(value, None, None, error), method
    return balance.whole_blocks(setting, value, error), method


def _stepwise(setting: Setting, threshold_w: float) -> tuple[Estimate, str]:
    """Follow the stored energy, where a block of IT takes `threshold_w` or more."""
    if (most := _mean_rise_w(setting) / threshold_w) < NEGLIGIBLE:
        # Such steps are lost in rounding, and the share of time that they pay for bounds the error.
        return Estimate(0.0, most), BALANCE
    if isinstance(setting.h, Spread):
        return chain.solve(setting), CHAIN
    if isinstance(setting.protocol, Fixed):
        return chain.fixed_cycle(setting, setting.protocol.eh_fraction), CYCLE
    return chain.discrete_cycle(setting), CYCLE


def _mean_rise_w(setting: Setting) -> float:
    rises_w, chances = setting.rises
    return float(chances @ rises_w)
