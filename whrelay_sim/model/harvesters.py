"""Harvesters: the power that reaches the battery for a given power at the antenna."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .arrays import Floats
from .faults import number, reject


class Harvester(ABC):
    """A rectifier's curve. It has no memory: the same input always gives the same output."""

    name: ClassVar[str]

    @abstractmethod
    def output_w(self, input_w: float) -> float:
        """The harvested power, between 0 and `input_w`."""

    def outputs_w(self, inputs_w: Floats) -> Floats:
        """The same for many inputs at once. Override it only to gain speed."""
        return np.array([self.output_w(power) for power in inputs_w.tolist()], dtype=np.float64)


def checked_output_w(harvester: Harvester, input_w: float) -> float:
    """A harvester's output, unless it makes or destroys more than rounding can."""
    output_w = number(harvester.output_w(input_w))
    if not 0.0 <= output_w <= input_w * (1.0 + 1e-12):
        reject(harvester, "a harvester gave {:.4g} W for an input of {:.4g} W", output_w, input_w)
    return output_w


# The engines call `output_w`. Theory and the audit work on arrays, and so call `outputs_w`.


@dataclass(frozen=True)
class Linear(Harvester):
    """A constant efficiency, optionally between a sensitivity and a saturation (input powers)."""

    name = "linear"
    efficiency: float = 0.5
    sensitivity_w: float = 0.0
    saturation_w: float = math.inf

    @property
    def ideal(self) -> bool:
        """Whether this is the paper's harvester."""
        return self.sensitivity_w == 0.0 and self.saturation_w == math.inf

    def output_w(self, input_w: float) -> float:
        if input_w < self.sensitivity_w:
            return 0.0
        return self.efficiency * min(input_w, self.saturation_w)

    def outputs_w(self, inputs_w: Floats) -> Floats:
        capped_w: Floats = np.minimum(inputs_w, self.saturation_w)
        return self.efficiency * capped_w * (inputs_w >= self.sensitivity_w)


@dataclass(frozen=True)
class Logistic(Harvester):
    """A sigmoid through the origin that levels off at `max_output_w`.

    It is M (σ(a (P − b)) − Ω) / (1 − Ω) with Ω = σ(−a b), rearranged to keep small inputs exact.
    """

    name = "logistic"
    max_output_w: float
    steepness_per_w: float
    midpoint_w: float

    def output_w(self, input_w: float) -> float:
        return float(self._curve(input_w))

    def outputs_w(self, inputs_w: Floats) -> Floats:
        return np.asarray(self._curve(inputs_w))

    def _curve(self, input_w: Any) -> Any:
        exponent = np.minimum(self.steepness_per_w * (self.midpoint_w - input_w), 700.0)
        rise = -np.expm1(-self.steepness_per_w * input_w)
        return self.max_output_w * rise / (1.0 + np.exp(exponent))


@dataclass(frozen=True)
class Table(Harvester):
    """Efficiencies at increasing input powers, interpolated over dBm. They need not be monotonic.

    There is no output below the table, and no more above it.
    """

    name = "table"
    inputs_w: tuple[float, ...]
    efficiencies: tuple[float, ...]

    def output_w(self, input_w: float) -> float:
        inputs_w, efficiencies = self.inputs_w, self.efficiencies
        low, high = 0, len(inputs_w) - 1
        if input_w < inputs_w[low]:
            return 0.0
        if input_w >= inputs_w[high]:
            return efficiencies[high] * inputs_w[high]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if inputs_w[middle] <= input_w else (low, middle)
        share = math.log(input_w / inputs_w[low]) / math.log(inputs_w[high] / inputs_w[low])
        return (efficiencies[low] + share * (efficiencies[high] - efficiencies[low])) * input_w

    def outputs_w(self, inputs_w: Floats) -> Floats:
        inside_w = np.clip(inputs_w, self.inputs_w[0], self.inputs_w[-1])
        efficiency = np.interp(np.log(inside_w), np.log(self.inputs_w), self.efficiencies)
        outputs_w: Floats = efficiency * inside_w * (inputs_w >= self.inputs_w[0])
        return outputs_w


BUILT_IN_HARVESTERS = (Linear, Logistic, Table)


def worst_excess(harvester: Harvester) -> tuple[float, float] | None:
    """The input and output at which a curve makes the most energy, or None if it makes none.

    It looks from -90 to 60 dBm in steps of 0.05 dB.
    """
    inputs_w = np.geomspace(1e-12, 1e3, 3001)
    outputs_w = harvester.outputs_w(inputs_w)
    worst = int(np.argmax(outputs_w / inputs_w))
    if outputs_w[worst] > inputs_w[worst] * (1.0 + 1e-12):
        return float(inputs_w[worst]), float(outputs_w[worst])
    return None


def has_memory(harvester: Harvester) -> bool:
    """Whether the same inputs, in the other order, give other outputs."""
    inputs_w = np.geomspace(1e-9, 1.0, 100)
    rising, falling = harvester.outputs_w(inputs_w), harvester.outputs_w(inputs_w[::-1])
    return not np.allclose(rising, falling[::-1], rtol=1e-9, atol=0.0, equal_nan=True)
