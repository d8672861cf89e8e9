"""Harvesters: the power that reaches the battery for a given power at the antenna."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .arrays import Floats


class Harvester(ABC):
    """A rectifier's curve. It has no memory: the same input always gives the same output."""

    name: ClassVar[str]

    @abstractmethod
    def output_w(self, input_w: float) -> float:
        """The harvested power, between 0 and `input_w`."""

    def outputs_w(self, inputs_w: Floats) -> Floats:
        """The same for many inputs at once. Override it only to gain speed."""
        return np.array([self.output_w(power) for power in inputs_w.tolist()], dtype=np.float64)


# Each curve takes one input power or an array of them, in NumPy or in Numba.


def linear_w(input_w: Any, efficiency: float, sensitivity_w: float, saturation_w: float) -> Any:
    """Nothing below the sensitivity, and no more above the saturation."""
    return efficiency * np.minimum(input_w, saturation_w) * (input_w >= sensitivity_w)


def logistic_w(input_w: Any, max_output_w: float, steepness: float, midpoint_w: float) -> Any:
    """M (σ(a (P − b)) − Ω) / (1 − Ω) with Ω = σ(−a b), rearranged to keep small inputs exact."""
    exponent = np.minimum(steepness * (midpoint_w - input_w), 700.0)
    return -max_output_w * np.expm1(-steepness * input_w) / (1.0 + np.exp(exponent))


def table_w(input_w: Any, inputs_w: Floats, log_inputs: Floats, efficiencies: Floats) -> Any:
    """Efficiency interpolated over dBm; no output below the table, and no more above it."""
    inside_w = np.minimum(np.maximum(input_w, inputs_w[0]), inputs_w[-1])
    efficiency = np.interp(np.log(inside_w), log_inputs, efficiencies)
    return efficiency * inside_w * (input_w >= inputs_w[0])


class _Curve(Harvester):
    """A harvester whose one formula serves numbers and arrays."""

    @abstractmethod
    def _at(self, input_w: Any) -> Any: ...

    def output_w(self, input_w: float) -> float:
        return float(self._at(input_w))

    def outputs_w(self, inputs_w: Floats) -> Floats:
        return np.asarray(self._at(inputs_w), dtype=np.float64)


@dataclass(frozen=True)
class Linear(_Curve):
    """A constant efficiency, optionally between a sensitivity and a saturation (input powers)."""

    name = "linear"
    efficiency: float = 0.5
    sensitivity_w: float = 0.0
    saturation_w: float = math.inf

    @property
    def ideal(self) -> bool:
        """Whether this is the paper's harvester."""
        return self.sensitivity_w == 0.0 and self.saturation_w == math.inf

    def _at(self, input_w: Any) -> Any:
        return linear_w(input_w, self.efficiency, self.sensitivity_w, self.saturation_w)


@dataclass(frozen=True)
class Logistic(_Curve):
    """A sigmoid through the origin that levels off at `max_output_w`."""

    name = "logistic"
    max_output_w: float
    steepness_per_w: float
    midpoint_w: float

    def _at(self, input_w: Any) -> Any:
        return logistic_w(input_w, self.max_output_w, self.steepness_per_w, self.midpoint_w)


@dataclass(frozen=True)
class Table(_Curve):
    """Measured efficiencies at increasing input powers. They need not be monotonic."""

    name = "table"
    inputs_w: tuple[float, ...]
    efficiencies: tuple[float, ...]

    @cached_property
    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """The table as `table_w` takes it."""
        return np.array(self.inputs_w), np.log(self.inputs_w), np.array(self.efficiencies)

    def _at(self, input_w: Any) -> Any:
        return table_w(input_w, *self.arrays)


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
