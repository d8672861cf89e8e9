"""A system reduced to what the formulas need, and the figures that they give for it.

h and g are the gains of the two hops.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.nodes import Link
from ..model.protocols import Opportunistic, Protocol
from ..model.system import System
from . import beacons
from .gains import Exponential, GainLaw, Spread, gain_law, mean_rate
from .quadrature import GRADED, crossings, subdivide
from .supply import EXTREME, Supply, ratio


class Figures(NamedTuple):
    """Long-run means per block, before lost bits. None stands for a figure that is not known."""

    throughput: float
    outage: float | None
    # Throughput × log2(1 + SNR). Only at the adaptive rate: at a fixed one it follows from τ.
    efficiency: float | None = None
    # The throughput's discretisation error, absolute.
    error: float = 0.0


NOTHING = Figures(0.0, 1.0, 0.0)


@dataclass(frozen=True)
class Setting(Supply):
    """A supply, and what its node delivers over the second link. Blocks are independent."""

    second: Link
    protocol: Protocol

    @cached_property
    def g(self) -> GainLaw:
        return gain_law(self.second.fading)

    @property
    def decodes(self) -> bool:
        """Whether the last hop carries a clean signal."""
        return self.protocol.decodes or not self.relayed

    @cached_property
    def last_snr_per_w(self) -> float:
        """The destination's SNR for each watt that is sent, when g is 1."""
        return ratio(self.second.path_gain, beacons.noise_w(self.system, self.system.destination))

    @cached_property
    def b(self) -> float:
        """The least g that the destination can decode, at the preset power."""
        return ratio(self.b_w, self.relay.power_w) if self.b_w else 0.0

    @cached_property
    def b_w(self) -> float:
        """The same at a power of 1 W."""
        threshold = self.system.snr_threshold
        return ratio(threshold, self.last_snr_per_w) if threshold else 0.0

    @cached_property
    def noise_lift(self) -> float:
        """AF needs a g of b (1 + noise_lift / (h − a)), because it forwards the relay's noise."""
        return ratio(self.a + ratio(self.noise_w, self.input_w))

    @property
    def waits_out_outages(self) -> bool:
        """Whether a block's channel may bar IT that a later block's allows."""
        if self.system.adaptive:
            return False
        return not self.relayed or (self.protocol.decodes and isinstance(self.h, Spread))

    @property
    def rayleigh(self) -> bool:
        return isinstance(self.h, Exponential) and isinstance(self.g, Exponential)

    @property
    def in_paper(self) -> bool:
        """Whether the hardware and the channels are the paper's."""
        system, relay = self.system, self.relay
        hardware = self.lossless and self.proportional and self.time_switched and self.relayed
        conversion_w = relay.conversion_noise_w + system.destination.conversion_noise_w
        extras = relay.circuit_w, conversion_w, system.beacons, system.control_loss, system.adaptive
        lone = len(system.relays) == 1 and system.direct_link is None
        return hardware and self.rayleigh and lone and not any(extras)

    @property
    def window(self) -> tuple[float, float]:
        """The h at which the protocol allows IT."""
        low = self.a if self.protocol.avoids_outage else 0.0
        if isinstance(self.protocol, Opportunistic):
            return max(low, self.relay.window[0]), self.relay.window[1]
        return low, math.inf

    def success(self, gains: Floats) -> Floats:
        """The chance that the destination decodes a block of IT, given an h in the window."""
        return self._chance(self.g.at_least, self._last_hop[0], gains)

    def failure(self, gains: Floats) -> Floats:
        """The chance that it does not, to full precision however small it is."""
        return self._chance(self.g.below, self._last_hop[1], gains)

    def _chance(self, tail: Callable[[Floats], Floats], in_df: float, gains: Floats) -> Floats:
        if self.decodes:
            return np.full(gains.shape, in_df)
        return tail(self.least_g(gains.ravel(), self.b)).reshape(gains.shape)

    def least_g(self, gains: Floats, b: Floats | float) -> Floats:
        """The g with which a block just succeeds. Under AF, out of reach unless h exceeds a."""
        if self.decodes or self.system.adaptive:
            return np.full(gains.shape, np.minimum(b, EXTREME))
        with np.errstate(divide="ignore", over="ignore"):
            least = b * (1.0 + self.noise_lift / np.maximum(gains - self.a, 0.0))
        return np.minimum(least, EXTREME)

    def first_snrs(self, gains: Floats) -> Floats:
        """The SNR at the relay. A source has its own message without noise."""
        if not self.relayed:
            return np.full(gains.shape, EXTREME)
        return ratio(self.input_w, self.noise_w) * gains

    def efficiency(self, gains: Floats, weights: Floats, powers_w: Floats | float) -> float | None:
        """The weighted sum of the mean rates of blocks with these h; None at a fixed rate."""
        if not self.system.adaptive:
            return None
        last_snrs = np.full(gains.shape, powers_w * self.last_snr_per_w)
        return mean_rate(self.g, weights, self.first_snrs(gains), last_snrs, self.decodes)

    @cached_property
    def _last_hop(self) -> tuple[float, float]:
        """The chances that the destination does and does not decode a clean signal."""
        system, at = self.system, self.system.direct_link
        least, chances = np.array([self.b]), np.ones(1)
        if at is not None:
            # At a gain of `enough` the direct link suffices alone.
            link = system.links[at]
            least_w = system.snr_threshold * beacons.noise_w(system, system.destination)
            enough = ratio(least_w, system.source_power_w * link.path_gain)
            cuts = enough * (1.0 - np.concatenate([[0.0], GRADED, self.g.landmarks]) / self.b)
            gains, chances = gain_law(link.fading).rule(np.append(cuts, enough), 0.0, math.inf)
            lacking = np.maximum(1.0 - gains / enough, 0.0)
            least = self.b * (lacking if system.destination.adds_copies else np.sign(lacking))
        return float(chances @ self.g.at_least(least)), float(chances @ self.g.below(least))

    @cached_property
    def cuts(self) -> Floats:
        """The h between which the harvest and a block's outcome are smooth."""
        cuts = [self.kinks, np.array([self.a]), self.a + GRADED]
        if 0.0 < self.a < 1e-12:  # GRADED is then too coarse beside a
            cuts.append(self.a * (1.0 + 3.0 ** np.arange(-25.0, 25.0)))
        if self.system.adaptive:
            # Where the two hops are equally good.
            first_snr = float(self.first_snrs(np.ones(1))[0])
            snrs = ratio(self.relay.power_w * self.last_snr_per_w, first_snr)
            cuts.append(snrs * self.g.landmarks[::2])
        elif not self.decodes:
            margins = self.g.landmarks / self.b - 1.0
            cuts.append(self.a + self.noise_lift / margins[margins > 0.0])
        return np.concatenate(cuts)

    @cached_property
    def scan(self) -> Floats:
        """Values of h close enough together that no turn of a curve is missed."""
        top = self.h.landmarks[-1]
        edges = np.unique(np.minimum(np.concatenate([GRADED, self.h.landmarks, self.cuts]), top))
        return subdivide(edges, np.full(len(edges) - 1, 4.0))

    def gains_that_net(self, levels_w: Floats) -> Floats:
        """Every h at which the net harvest passes one of the levels."""
        if self.proportional:
            unit_w = ratio(self.relay.harvester.output_w(self.input_w))
            return np.minimum(levels_w - self.net_w(np.zeros(1)), EXTREME) / unit_w
        return crossings(self.net_w, self.scan, levels_w)

    def rule(self, low: float = 0.0, high: float = math.inf) -> tuple[Floats, Floats]:
        """Values of h in [low, high], and their chances, for taking means."""
        return self.h.rule(self.cuts, low, high)

    @cached_property
    def rises(self) -> tuple[Floats, Floats]:
        """What a block of EH may add to the battery, in watts, and the chances."""
        gains, chances = self.rule()
        return np.maximum(self.net_w(gains), 0.0), chances


@dataclass(frozen=True)
class DirectLink:
    """A source with mains power and no relay: every block is one slot on the direct link."""

    system: System

    def figures(self) -> Figures:
        system = self.system
        link = system.links[system.routes[0].links[0]]
        law = gain_law(link.fading)
        snr = system.source_power_w * link.path_gain / beacons.noise_w(system, system.destination)
        if system.adaptive:
            gains, chances = law.rule(np.empty(0), 0.0, math.inf)
            return Figures(1.0, 0.0, float(chances @ np.log1p(snr * gains)) / math.log(2.0))
        least = np.array([system.snr_threshold / snr if snr else math.inf])
        return Figures(float(law.at_least(least)[0]), float(law.below(least)[0]))
