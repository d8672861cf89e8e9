"""A source with mains power and no relay: every block is one slot on the direct link."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..model.system import System
from . import beacons
from .figures import Figures
from .gains import gain_law


@dataclass(frozen=True)
class DirectLink:
    """A system whose only route is that link."""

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
