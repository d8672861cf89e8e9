"""One route through several relays under a discrete protocol. The poorest relay sets the pace."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from .. import beacons
from ..gains import GainLaw, Spread, gain_law
from ..quadrature import GRADED, panels
from ..setting import Figures
from ..supply import EXTREME, Supply, ratio
from .network import Network, Solution

METHOD = "balance of a chain"
# The convolution's cells, and the points that integrate over each.
_CELLS, _CELL_ORDER = 2048, 3


class Hop(NamedTuple):
    """Its SNR is `snr` times a gain of that law."""

    law: GainLaw
    snr: float

    def chances(self, threshold: float) -> tuple[float, float]:
        """Of an SNR that reaches the threshold, and of one that does not."""
        least = np.array([ratio(threshold, self.snr)])
        return float(self.law.at_least(least)[0]), float(self.law.below(least)[0])


def solve(network: Network) -> Solution | str:
    system, hops = network.system, _hops(network)
    if system.protocol.decodes:
        passes, fails = np.array([hop.chances(system.snr_threshold) for hop in hops]).T
        usable, unusable = float(passes[0]), float(fails[0])
        # The chance that each slot of a block of IT is not silent. The first hop is known to pass.
        sent = np.cumprod([1.0, 1.0, *passes[1:-1]])
        delivers, lost, error = float(sent[-1] * passes[-1]), float(sent[1:] @ fails[1:]), 0.0
    else:
        usable, unusable, sent = 1.0, 0.0, np.ones(len(hops))
        delivers, lost = _amplified(hops, system.snr_threshold, _CELLS)
        error = abs(delivers - _amplified(hops, system.snr_threshold, _CELLS // 2)[0])

    limits = [_limit(network, place, sent) for place in range(1, len(hops))]
    if any(map(math.isnan, limits)):
        return "a relay that lives only on what it overhears"
    share, idle, bottleneck = usable, unusable, None
    if min(limits) < usable:
        share, idle = min(limits), 1.0 - min(limits)
        bottleneck = network.relays[limits.index(share)].name
    slot = share / len(hops)
    exact = Figures(slot * delivers, idle + share * lost, None, slot * error)
    return Solution(exact, exact, METHOD, network.by_relay([share] * len(limits)), bottleneck)


def _hops(network: Network) -> list[Hop]:
    system, relays = network.system, network.relays
    powers_w = [system.source_power_w, *(each.power_w for each in relays)]
    noises_w = [beacons.noise_w(system, each) for each in relays]
    noises_w.append(beacons.noise_w(system, system.destination))
    links = [system.links[at] for at in system.routes[0].links]
    return [
        Hop(gain_law(link.fading), ratio(power_w * link.path_gain, noise_w))
        for link, power_w, noise_w in zip(links, powers_w, noises_w, strict=True)
    ]


def _limit(network: Network, place: int, sent: Floats) -> float:
    """The share of blocks with IT at which the route's relay at this place spends all it gets.

    NaN if that hangs on how it began: it gets nothing without IT, and enough with it.
    """
    system, relay = network.system, network.relays[place - 1]
    route = system.routes[0]
    income_w = forgone_w = network.harvest_w(relay, route.nodes[0])
    if place == 1 and system.protocol.decodes:  # IT takes the blocks with the better first hop
        supply = Supply(system, relay, system.links[route.links[0]])
        gains, chances = supply.h.rule(supply.kinks, supply.a, math.inf)
        forgone_w = ratio(float(chances @ supply.harvest_w(gains)), float(chances.sum()))
    # What it takes from the battery in each slot: it receives, sends, or overhears.
    slots_w = [-network.harvest_w(relay, sender) for sender in route.nodes[:-1]]
    slots_w[place - 1 : place + 1] = relay.circuit_w, relay.power_w + relay.circuit_w
    cost_w = forgone_w + float(sent @ slots_w) / route.hops
    if cost_w > 0.0:
        return income_w / cost_w
    return math.inf if income_w else math.nan


def _amplified(hops: list[Hop], threshold: float, cells: int) -> tuple[float, float]:
    """The chances that the sum of the hops' log(1 + 1/SNR) is within log(1 + 1/threshold), or not.

    Each term is put on a lattice that keeps its mean, and the terms are convolved.
    """
    fading = [hop for hop in hops if isinstance(hop.law, Spread)]
    steady = sum(math.log1p(1.0 / hop.snr) for hop in hops if hop not in fading)
    room = math.log1p(1.0 / threshold) - steady
    if not fading or room <= 0.0:
        return float(room >= 0.0), float(room < 0.0)
    # The chance of each sum so far, in cells, and of a sum beyond the last.
    chances, beyond = np.zeros(cells + 1), 0.0
    chances[0] = 1.0
    for hop in fading:
        above = _chances_above(hop, room / cells, cells)
        beyond += float(chances @ above[::-1])
        own = np.maximum(-np.diff(above, prepend=1.0), 0.0)
        chances = np.convolve(chances, own)[: cells + 1]
    # The last point of the lattice stands for sums on both sides of the limit.
    return float(chances[:-1].sum() + chances[-1] / 2.0), beyond + float(chances[-1]) / 2.0


def _chances_above(hop: Hop, width: float, cells: int) -> Floats:
    """For each point of the lattice, the chance that the hop's term is put on a later one.

    That is the mean, over the cell that begins there, of the chance that the term is larger.
    """

    def means(edges: Floats, order: int) -> Floats:
        places, weights = panels(edges[:-1], edges[1:], order)
        gains = np.minimum(1.0 / np.expm1(width * places.ravel()) / hop.snr, EXTREME)
        sums: Floats = (hop.law.below(gains).reshape(places.shape) * weights).sum(axis=1)
        return sums

    # A strong hop's term lies almost wholly in a small part of the first cell.
    first = means(np.append(0.0, GRADED[GRADED <= 1.0]), 16).sum()
    return np.append(first, means(np.arange(1.0, cells + 2.0), _CELL_ORDER))
