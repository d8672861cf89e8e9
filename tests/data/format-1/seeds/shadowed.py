"""A fading model: Rayleigh fading under log-normal shadowing."""

import math
from dataclasses import dataclass

import numpy as np

from whrelay_sim import Fading


@dataclass
class Shadowed(Fading):
    """The Suzuki model, with a shadowing spread of `sigma_db`."""

    name = "shadowed"

    sigma_db: float = 6.0

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        sigma = self.sigma_db * math.log(10.0) / 10.0
        # This location gives the shadowing a mean of 1, like every built-in model.
        shadowing = rng.lognormal(-(sigma**2) / 2.0, sigma, count)
        return shadowing * rng.standard_exponential(count)
