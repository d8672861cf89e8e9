"""A system reduced to what the formulas need, or the reason why none describes it.

h and g are the gains of the two hops. Energies are divided by the block time, and so are in watts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.arrays import Floats
from ..model.harvesters import Linear, Logistic, Table
from ..model.nodes import Link, Relay
from ..model.protocols import (
    AfFixed,
    DfFixed,
    Opportunistic,
    Protocol,
)
from ..model.system import System
from .gains import Exponential, GainLaw, gain_law
from .quadrature import GRADED, crossings, subdivide
from .scope import unknown_part

HOPS = 2
# Scales are kept within this factor of 1, so that a product of three cannot overflow.
_EXTREME = 1e100
# Where to cut a sigmoid, from its midpoint and in units of 1 / steepness.
_SIGMOID: Floats = np.concatenate([np.arange(-40.0, 41.0, 4.0), np.arange(-700.0, -40.0, 20.0)])


def ratio(above: float, below: float = 1.0) -> float:
    """A quotient of scales, kept positive and finite."""
    return min(max(above / below, 1.0 / _EXTREME), _EXTREME) if below > 0.0 else _EXTREME


@dataclass(frozen=True)
class Setting:
    """One relay between two links whose blocks are independent."""

    system: System
    protocol: Protocol
    relay: Relay
    first: Link
    second: Link

    @cached_property
    def h(self) -> GainLaw:
        return gain_law(self.first.fading)

    @cached_property
    def g(self) -> GainLaw:
        return gain_law(self.second.fading)

    @cached_property
    def input_w(self) -> float:
        """The power at the relay's antenna when h is 1."""
        return ratio(self.system.source_power_w * self.first.path_gain)

    @cached_property
    def need_w(self) -> float:
        """What a whole block of IT takes from the battery."""
        return ratio(self.relay.need_rate_w(HOPS))

    @property
    def capacity_w(self) -> float:
        return self.relay.capacity_j / self.system.block_s

    @cached_property
    def a(self) -> float:
        """The least h that the relay can decode."""
        return ratio(self.system.snr_threshold * self.relay.noise_w, self.input_w)

    @cached_property
    def b(self) -> float:
        """The least g that the destination can decode, at the preset power."""
        return ratio(self.b_w, self.relay.power_w)

    @cached_property
    def b_w(self) -> float:
        """The same at a power of 1 W."""
        system = self.system
        return ratio(system.snr_threshold * system.destination_noise_w, self.second.path_gain)

    @cached_property
    def noise_lift(self) -> float:
        """AF needs a g of b (1 + noise_lift / (h − a)), because it forwards the relay's noise."""
        return ratio(self.a + ratio(self.relay.noise_w, self.input_w))

    @property
    def k(self) -> float:
        """The need, in harvests at a gain of 1."""
        return ratio(self.need_w, self.relay.harvester.output_w(self.input_w))

    @property
    def lossless(self) -> bool:
        """Whether the battery neither spills nor leaks."""
        return self.relay.capacity_j == math.inf and self.relay.leakage_w == 0.0

    @property
    def proportional(self) -> bool:
        """Whether the harvest is proportional to h."""
        return isinstance(self.relay.harvester, Linear) and self.relay.harvester.ideal

    @property
    def rayleigh(self) -> bool:
        return isinstance(self.h, Exponential) and isinstance(self.g, Exponential)

    @property
    def in_paper(self) -> bool:
        """Whether the hardware and the channels are the paper's."""
        system = self.system
        hardware = self.lossless and self.proportional and self.relay.circuit_w == 0.0
        return hardware and self.rayleigh and not system.control_loss and system.direct_link is None

    @property
    def window(self) -> tuple[float, float]:
        """The h at which the protocol allows IT."""
        low = self.a if self.protocol.avoids_outage else 0.0
        if isinstance(self.protocol, Opportunistic):
            return max(low, self.relay.window[0]), self.relay.window[1]
        return low, math.inf

    def harvest_w(self, gains: Floats) -> Floats:
        return self.relay.harvester.outputs_w(self.input_w * gains)

    def net_w(self, gains: Floats) -> Floats:
        """The harvest less the leakage."""
        return self.harvest_w(gains) - self.relay.leakage_w

    def success(self, gains: Floats) -> Floats:
        """The chance that the destination decodes a block of IT, given an h in the window."""
        if self.protocol.decodes:
            return np.full(gains.shape, self._last_hop_success)
        return self.g.at_least(self.least_g(gains.ravel(), self.b)).reshape(gains.shape)

    def least_g(self, gains: Floats, b: Floats | float) -> Floats:
        """The g with which AF just succeeds; out of reach unless h exceeds a."""
        with np.errstate(divide="ignore", over="ignore"):
            least = b * (1.0 + self.noise_lift / np.maximum(gains - self.a, 0.0))
        return np.minimum(least, _EXTREME)

    @cached_property
    def _last_hop_success(self) -> float:
        system, at = self.system, self.system.direct_link
        if at is None:
            return float(self.g.at_least(np.array([self.b]))[0])
        # The direct link's SNR adds to the relay's. At a gain of `enough` it suffices alone.
        link = system.links[at]
        least_w = system.snr_threshold * system.destination_noise_w
        enough = ratio(least_w, system.source_power_w * link.path_gain)
        cuts = enough * (1.0 - np.concatenate([[0.0], GRADED, self.g.landmarks]) / self.b)
        gains, chances = gain_law(link.fading).rule(cuts, 0.0, math.inf)
        return float(chances @ self.g.at_least(self.b * np.maximum(1.0 - gains / enough, 0.0)))

    @cached_property
    def kinks(self) -> Floats:
        """The h at which the harvester's curve bends or jumps."""
        harvester = self.relay.harvester
        if isinstance(harvester, Table):
            inputs_w: Floats = np.array(harvester.inputs_w)
        elif isinstance(harvester, Logistic):
            inputs_w = harvester.midpoint_w + _SIGMOID / ratio(harvester.steepness_per_w)
        else:
            assert isinstance(harvester, Linear)
            inputs_w = np.array([harvester.sensitivity_w, harvester.saturation_w])
        return np.clip(inputs_w, 0.0, _EXTREME) / self.input_w

    @cached_property
    def cuts(self) -> Floats:
        """The h between which the harvest and the chance of success are smooth."""
        cuts = [self.kinks, np.array([self.a]), self.a + GRADED]
        if not self.protocol.decodes:
            margins = self.g.landmarks / self.b - 1.0
            cuts += [self.a + self.noise_lift / margins[margins > 0.0]]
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
            return np.minimum(levels_w + self.relay.leakage_w, _EXTREME) / unit_w
        return crossings(self.net_w, self.scan, levels_w)

    def rule(self, low: float = 0.0, high: float = math.inf) -> tuple[Floats, Floats]:
        """Values of h in [low, high], and their chances, for taking means."""
        return self.h.rule(self.cuts, low, high)

    @cached_property
    def rises(self) -> tuple[Floats, Floats]:
        """What a block of EH may add to the battery, in watts, and the chances."""
        gains, chances = self.rule()
        return np.maximum(self.net_w(gains), 0.0), chances

    @cached_property
    def income_w(self) -> float:
        """The mean harvest."""
        gains, chances = self.h.rule(self.kinks, 0.0, math.inf)
        return float(chances @ self.harvest_w(gains))


def reduce(system: System) -> Setting | str:
    """The system's setting, or in a few words why it has none."""
    if (obstacle := unknown_part(system) or _obstacle(system)) is not None:
        return f"no formula for {obstacle}"
    first, second = (system.links[at] for at in system.routes[0].links)
    return Setting(system, system.protocol, system.relays[0], first, second)


def _obstacle(system: System) -> str | None:
    if len(system.relays) > 1:
        return "several relays"
    if not system.routes:
        return "a network without a route"
    if not system.routes[-1].relays:
        return "the direct route"
    relay, protocol, direct = system.relays[0], system.protocol, system.direct_link is not None
    obstacles = {
        "beacons": system.beacons,
        "a source that harvests": system.harvesting_source,
        "power splitting": system.splits,
        "the adaptive rate": system.adaptive,
        "ambient power": relay.has_ambient,
        "conversion noise": relay.conversion_noise_w or system.destination_conversion_noise_w,
        "a battery that does not carry over": not relay.carry_over,
        "selection combining": direct and not system.adds_copies,
        "AF with a direct link": direct and not protocol.decodes,
        "df-fixed": isinstance(protocol, DfFixed),
        "an EH fraction of 0 or 1": isinstance(protocol, AfFixed)
        and not 0.0 < protocol.eh_fraction < 1.0,
    }
    return next((name for name, present in obstacles.items() if present), None)
