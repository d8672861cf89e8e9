"""Parallel relays that keep nothing from one block to the next, so that each block stands alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model import laws
from ...model.nodes import Splitting
from ...model.selection import BestFirstHop, FirstReady, MaxEnergy, MaxMin
from ...model.system import name_of
from .. import baseline
from ..gains import Spread
from ..scope import first_present
from ..setting import Figures, Setting
from ..supply import HOPS
from .network import Network, Solution


def obstacle(network: Network) -> str | None:
    system, relays = network.system, network.relays
    rule, name = type(system.selection), name_of(system.selection)
    if network.is_chain:
        return f"a chain under {name_of(system.protocol)}"
    return first_present(
        {
            "several relays that carry energy over under a fixed protocol": any(
                each.carry_over for each in relays
            ),
            "AF relays under max-min": rule is MaxMin and not system.protocol.decodes,
            f"relays that differ under {name}": rule is not MaxMin and not network.are_alike,
            # It gives every relay that can decode the same SNR.
            "a surplus splitter under best-first-hop": rule is BestFirstHop
            and relays[0].splitting is Splitting.SURPLUS,
        }
    )


def solve(network: Network, alpha: float) -> Solution | str:
    if alpha >= laws.LATEST_START:
        return "an EH fraction of 1"
    if type(network.system.selection) is MaxMin:
        return _max_min(network, alpha)
    return _blind(network, alpha) if network.is_blind else _best_first_hop(network, alpha)


def _max_min(network: Network, alpha: float) -> Solution:
    """Under DF the pick delivers if any relay would."""
    delivers, outage, slot = 0.0, 1.0, (1.0 - alpha) / HOPS
    for own in network.for_each(lambda setting: baseline.block(setting, alpha)):
        delivers += outage * own.throughput
        outage *= own.outage or 0.0
    exact, one, shares = Figures(min(delivers, slot), outage), network.settings[0], None
    # Ties would favour the first relay.
    no_ties = one.relay.splitting is not Splitting.SURPLUS and _fades(one)
    if network.are_alike and no_ties and not network.system.selects_from_charged:
        _, ineligible = baseline.start_chances(one, alpha, one.window[0])
        shares = network.evenly(1.0 - ineligible ** len(network.relays))
    return Solution(exact, exact, "harvest-use, max-min", shares)


def _best_first_hop(network: Network, alpha: float) -> Solution | str:
    """One relay, whose first hop has the largest of all the gains."""
    best = replace(network.settings[0], best_of=len(network.relays))
    starts = baseline.power_w(best, alpha, 0.0, best.scan) > laws.LEAST_POWER_W
    if (starts[:-1] & ~starts[1:]).any():
        return "best-first-hop with a harvester that gives too little at high inputs"
    exact = baseline.block(best, alpha)
    eligible, _ = baseline.start_chances(best, alpha, best.window[0])
    shares = network.evenly(eligible) if isinstance(best.h, Spread) else None
    return Solution(exact, exact, "harvest-use, best first hop", shares)


def _blind(network: Network, alpha: float) -> Solution:
    """The pick is like any one relay, given that the rule was offered that relay."""
    system, one, count = network.system, network.settings[0], len(network.relays)
    alone = baseline.block(one, alpha)
    eligible, _ = baseline.start_chances(one, alpha, one.window[0])
    least_offered = 0.0 if system.selects_from_charged else one.window[0]
    _, absent = baseline.start_chances(one, alpha, least_offered)
    # For each relay in turn, the chance that none before it is offered.
    turns = absent ** np.arange(count)
    gain = float(turns.sum())
    lost = max((alone.outage or 0.0) - absent, 0.0)
    exact = Figures(gain * alone.throughput, absent**count + gain * lost)
    # All batteries begin a block empty, and all routes start together, so these two take the first.
    if type(system.selection) in (FirstReady, MaxEnergy):
        shares = network.by_relay((eligible * turns).tolist())
    else:
        shares = network.evenly(eligible * gain)
    return Solution(exact, exact, "harvest-use, blind choice", shares)


def _fades(setting: Setting) -> bool:
    return isinstance(setting.h, Spread) and isinstance(setting.g, Spread)
