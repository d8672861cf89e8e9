"""The energy side of a setting: what a node harvests and needs, given its first link's gain h.

Energies are divided by the block time, and so are in watts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..model.arrays import Floats
from ..model.harvesters import Linear, Logistic, Table
from ..model.nodes import BatteryNode, Beacon, Link, Splitting
from ..model.system import System
from . import beacons
from .gains import GainLaw, Largest, Spread, gain_law
from .quadrature import GRADED, crossings

HOPS = 2
# An energy under this share of another does not count beside it.
NEGLIGIBLE = 1e-9
# Scales are kept within this factor of 1, so that a product of three cannot overflow.
EXTREME = 1e100
# Where to cut a sigmoid, from its midpoint and in units of 1 / steepness.
_SIGMOID: Floats = np.concatenate([np.arange(-40.0, 41.0, 4.0), np.arange(-700.0, -40.0, 20.0)])


def ratio(above: float, below: float = 1.0) -> float:
    """A quotient of scales, kept positive and finite."""
    return min(max(above / below, 1.0 / EXTREME), EXTREME) if below > 0.0 else EXTREME


@dataclass(frozen=True)
class Supply:
    """A relay, and the link that brings it both its message and its energy.

    A source that harvests and has no relay stands in the relay's place. Its first link is then a
    beacon's, which brings energy and no message.
    """

    system: System
    relay: BatteryNode
    first: Link
    # Its gain is the largest of so many, if the relay was picked for it.
    best_of: int = field(default=1, kw_only=True)

    @cached_property
    def h(self) -> GainLaw:
        law = gain_law(self.first.fading)
        return Largest(law, self.best_of) if self.best_of > 1 and isinstance(law, Spread) else law

    @property
    def relayed(self) -> bool:
        return self.system.harvesting_source is None

    @property
    def hops(self) -> int:
        return HOPS if self.relayed else 1

    @cached_property
    def input_w(self) -> float:
        """The power that the first link brings when h is 1."""
        system, sender = self.system, self.first.sender
        powers_w = {each.name: each.power_w for each in (system.source, *system.beacons)}
        if sender in system.relay_index:
            powers_w[sender] = system.relays[system.relay_index[sender]].power_w
        return ratio(powers_w.get(sender, 0.0) * self.first.path_gain)

    @cached_property
    def other_beacons(self) -> list[tuple[Beacon, Link]]:
        """The beacons that charge the relay, other than by the first link."""
        reaching = beacons.reaching(self.system, self.relay.name)
        return [(beacon, link) for beacon, link in reaching if link is not self.first]

    @cached_property
    def beacons_w(self) -> tuple[float, float]:
        """The mean power that they bring during EH, and during IT."""
        always = [(each, link) for each, link in self.other_beacons if each.always]
        return beacons.mean_power_w(self.other_beacons), beacons.mean_power_w(always)

    @cached_property
    def noise_w(self) -> float:
        """What the first hop's signal competes with, at the relay's antenna."""
        kept = 1.0 - self.relay.split if self.relay.splitting is Splitting.SHARE else 1.0
        return beacons.noise_w(self.system, self.relay, kept)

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
        if self.system.adaptive or not self.relayed:
            return 0.0
        return ratio(self.system.snr_threshold * self.noise_w, self.input_w)

    @property
    def k(self) -> float:
        """The need, in harvests at a gain of 1."""
        return ratio(self.need_w, self.relay.harvester.output_w(self.input_w))

    @property
    def lossless(self) -> bool:
        """Whether the battery neither spills nor leaks."""
        relay = self.relay
        return relay.capacity_j == math.inf and relay.leakage_w == 0.0 and relay.carry_over

    @cached_property
    def splits(self) -> bool:
        return self.relayed and self.system.splits

    @property
    def harvests_in_it(self) -> bool:
        return self.splits or self.relay.ambient_w > 0.0

    @property
    def time_switched(self) -> bool:
        """Whether all the relay's energy comes over the first link, during EH."""
        return not (self.harvests_in_it or self.other_beacons)

    @property
    def proportional(self) -> bool:
        """Whether the harvester's output is proportional to its input."""
        return isinstance(self.relay.harvester, Linear) and self.relay.harvester.ideal

    def harvest_w(self, gains: Floats) -> Floats:
        """All that reaches the battery during EH."""
        inputs_w = self.input_w * gains + self.beacons_w[0]
        return self.relay.harvester.outputs_w(inputs_w) + self.relay.ambient_w

    def split_input_w(self, gains: Floats) -> Floats:
        """What the splitter gives the harvester in the receive slot."""
        relay, signals_w = self.relay, self.input_w * gains
        share: Floats | float = 1.0 if relay.splitting is Splitting.IDEAL else relay.split
        if relay.splitting is Splitting.SURPLUS:
            spare_w = np.maximum(self.input_w * (gains - self.a), 0.0)
            needed_w = self.system.snr_threshold * relay.conversion_noise_w
            share = spare_w / np.maximum(spare_w + needed_w, 1e-300)
        return share * (signals_w + self.beacons_w[1])

    def split_harvest_w(self, gains: Floats) -> Floats | float:
        """What the harvester makes of that."""
        return self.relay.harvester.outputs_w(self.split_input_w(gains)) if self.splits else 0.0

    def it_harvest_w(self, gains: Floats) -> Floats | float:
        """The mean power that reaches the battery during IT."""
        return self.split_harvest_w(gains) / HOPS + self.relay.ambient_w

    def net_w(self, gains: Floats) -> Floats:
        """The harvest less the leakage."""
        return self.harvest_w(gains) - self.relay.leakage_w

    @cached_property
    def kinks(self) -> Floats:
        """The h at which the harvest bends or jumps."""
        harvester = self.relay.harvester
        if isinstance(harvester, Table):
            inputs_w: Floats = np.array(harvester.inputs_w)
        elif isinstance(harvester, Logistic):
            inputs_w = harvester.midpoint_w + _SIGMOID / ratio(harvester.steepness_per_w)
        else:
            assert isinstance(harvester, Linear)
            inputs_w = np.array([harvester.sensitivity_w, harvester.saturation_w])
        kinks = np.clip(inputs_w - self.beacons_w[0], 0.0, EXTREME) / self.input_w
        if self.proportional or not self.splits:
            return kinks
        grid = np.union1d(self.a + GRADED, np.append(0.0, self.h.landmarks))
        return np.append(kinks, crossings(self.split_input_w, grid, inputs_w))

    @cached_property
    def income_w(self) -> float:
        """The mean harvest."""
        gains, chances = self.h.rule(self.kinks, 0.0, math.inf)
        return float(chances @ self.harvest_w(gains))
