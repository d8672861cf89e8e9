"""Random numbers one at a time, which are the same in Python and in compiled code.

This is L'Ecuyer's generator MRG32k3a (1999). Unlike NumPy's, it needs no number beyond 63 bits, and
its state lies in plain attributes, which the engine can copy and compare.
"""

from __future__ import annotations

import numpy as np

_M1, _M2 = 4_294_967_087, 4_294_944_443


class Chances:
    """Two recurrences, each with its last three values."""

    def __init__(self, seeder: np.random.Generator) -> None:
        self.x0, self.x1, self.x2, self.y0, self.y1, self.y2 = seeder.integers(1, _M2, 6).tolist()

    def draw(self) -> float:
        """Uniform, and never 0 or 1."""
        x: int = (1_403_580 * self.x1 - 810_728 * self.x0) % _M1
        y: int = (527_612 * self.y2 - 1_370_589 * self.y0) % _M2
        self.x0, self.x1, self.x2 = self.x1, self.x2, x
        self.y0, self.y1, self.y2 = self.y1, self.y2, y
        return (x - y if x > y else x - y + _M1) / (_M1 + 1)
