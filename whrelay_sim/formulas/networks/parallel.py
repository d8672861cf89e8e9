"""Parallel relays under a discrete protocol and a blind rule, from the balance of their batteries.

a and k are as in `Setting`, and K is the number of relays.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.selection import FirstReady
from ...model.system import name_of
from ..gains import Exponential
from ..scope import first_present
from ..setting import NOTHING, Figures, Setting
from ..supply import HOPS
from .network import Network, Solution

BALANCE, BOUNDS = "balance of parallel relays", "bounds for parallel relays"


class Pick(NamedTuple):
    """Means over the blocks in which a blind rule picks a relay."""

    # The chances that its first hop allows IT, that it delivers, and that it does not.
    usable: float
    delivers: float
    fails: float
    # What it would have harvested in a block that it carries.
    forgone_w: float


def obstacle(network: Network) -> str | None:
    system, one = network.system, network.settings[0]
    if not network.is_blind:
        return f"{name_of(system.selection)}, which reads the gains, unless relays are harvest-use"
    if not system.protocol.decodes:
        return None
    names = {each.name for each in network.relays}
    overhear = any(names.issuperset((link.sender, link.receiver)) for link in system.links)
    bounded = not system.selects_from_charged
    return first_present(
        {
            "DF relays that differ": not network.are_alike,
            "DF relays that hear each other": overhear,
            "several DF relays without Rayleigh fading": bounded and one.h != Exponential(),
            "several DF relays with a nonlinear harvester": bounded and not one.proportional,
        }
    )


def solve(network: Network) -> Solution | str:
    system = network.system
    if system.protocol.decodes and not system.selects_from_charged:
        return _from_the_decoding_set(network)
    return _picked_blindly(network)


def _pick(setting: Setting) -> Pick:
    gains, chances = setting.rule(*setting.window)
    usable = float(chances.sum())
    return Pick(
        usable=usable,
        delivers=float(chances @ setting.success(gains)),
        fails=setting.h.outside(*setting.window) + float(chances @ setting.failure(gains)),
        forgone_w=float(chances @ setting.harvest_w(gains)) / usable if usable else 0.0,
    )


def _picked_blindly(network: Network) -> Solution | str:
    """The pick does not depend on the block's gains, so each battery's balance is linear."""
    settings, relays = network.settings, network.relays
    usable, delivers, fails, forgone_w = np.array(network.for_each(_pick)).T
    if not usable[0]:  # only like relays can be barred, so that holds for all
        return Solution(NOTHING, NOTHING, BALANCE)
    incomes_w = np.array([each.income_w for each in settings])
    # Row i, column j: what battery i loses in a block that j carries, against half a block of EH.
    costs_w = np.diag(np.array([each.need_w for each in settings]) + forgone_w - incomes_w / HOPS)
    costs_w -= np.array([[network.harvest_w(to, by.name) for by in relays] for to in relays]) / HOPS
    if costs_w.sum(axis=0).min() <= 0.0:
        return "relays that harvest more from each other than they spend"
    weights = np.linalg.solve(costs_w, incomes_w)
    shares = weights / (1.0 + weights.sum() / HOPS)

    if shares.sum() < usable[0]:
        picked = shares / usable
        exact = Figures(float(picked @ delivers) / HOPS, float(1.0 - picked.sum() + picked @ fails))
        return Solution(exact, exact, BALANCE, network.by_relay(shares.tolist()))
    # Some battery is always charged, and the rule decides the shares.
    order = np.lexsort((-fails, delivers))
    worst, best = (Figures(float(delivers[at]) / HOPS, float(fails[at])) for at in order[[0, -1]])
    fair = network.are_alike and not np.any(costs_w - np.diag(costs_w.diagonal()))
    known = _even_shares(network, float(usable[0])) if fair else None
    return Solution(worst, best, BALANCE if worst == best else BOUNDS, known)


def _from_the_decoding_set(network: Network) -> Solution:
    """The sum of all balances has one unknown, the share of blocks with one eligible relay."""
    one, count = network.settings[0], len(network.relays)
    [decoded], [lost] = one.success(np.ones(1)).tolist(), one.failure(np.ones(1)).tolist()

    def figures(charged: int, forgone: float) -> Figures:
        """IT needs one of so many relays to decode, and is paid for out of the income."""
        none_decodes = (-math.expm1(-one.a)) ** charged
        idle = max(none_decodes, 1.0 - 2.0 * count / (2.0 * one.k + count + 1.0 + forgone))
        return Figures((1.0 - idle) * decoded / HOPS, idle + (1.0 - idle) * lost)

    # A fixed order can leave one battery growing while another is short.
    growing = 1 if type(network.system.selection) is FirstReady else count
    worst, best = figures(growing, 2.0 * one.a), figures(count, one.a)
    if worst != best or not decoded:
        return Solution(worst, best, BALANCE if worst == best else BOUNDS)
    return Solution(best, best, BALANCE, _even_shares(network, HOPS * best.throughput / decoded))


def _even_shares(network: Network, total: float) -> dict[str, float] | None:
    """Like relays share alike, unless the rule favours the first."""
    return None if type(network.system.selection) is FirstReady else network.evenly(total)
