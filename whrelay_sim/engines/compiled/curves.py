"""The built-in harvester curves, as the network kernel calls them."""

from __future__ import annotations

import math
from types import ModuleType
from typing import Any

import numpy as np

from ...model import harvesters
from ...model.arrays import Floats
from ...model.harvesters import Harvester, Linear, Logistic, Table
from .jit import inlined, rebound

LINEAR, LOGISTIC, TABLE = range(3)


@inlined
def _interpolate(x: float, xs: Floats, ys: Floats) -> float:
    low, high = 0, len(xs) - 1
    if x <= xs[low]:
        return float(ys[low])
    if x >= xs[high]:
        return float(ys[high])
    while high - low > 1:
        middle = (low + high) // 2
        if xs[middle] <= x:
            low = middle
        else:
            high = middle
    return float((ys[high] - ys[low]) / (xs[high] - xs[low]) * (x - xs[low]) + ys[low])


# NumPy's functions for single numbers. Numba's own `interp` allocates arrays on every call.
_scalars = ModuleType("scalars")
vars(_scalars).update(
    minimum=min, maximum=max, exp=math.exp, expm1=math.expm1, log=math.log, interp=_interpolate
)
_linear_w = inlined(rebound(harvesters.linear_w, np=_scalars))
_logistic_w = inlined(rebound(harvesters.logistic_w, np=_scalars))
_table_w = inlined(rebound(harvesters.table_w, np=_scalars))


def encode(harvester: Harvester) -> tuple[int, Floats]:
    """A curve's kind, and its numbers as the three arguments that follow the input power."""
    if isinstance(harvester, Table):
        return TABLE, np.array(harvester.arrays, dtype=np.float64)
    if isinstance(harvester, Logistic):
        numbers = harvester.max_output_w, harvester.steepness_per_w, harvester.midpoint_w
        return LOGISTIC, np.array(numbers, dtype=np.float64)[:, np.newaxis]
    assert isinstance(harvester, Linear)
    numbers = harvester.efficiency, harvester.sensitivity_w, harvester.saturation_w
    return LINEAR, np.array(numbers, dtype=np.float64)[:, np.newaxis]


@inlined
def output_w(relay: Any, curves: Floats, input_w: float) -> Any:
    """What a relay harvests. `curves` holds every relay's numbers side by side."""
    at, end = relay.curve_begin, relay.curve_end
    if relay.curve == LINEAR:
        return _linear_w(input_w, curves[0, at], curves[1, at], curves[2, at])
    if relay.curve == LOGISTIC:
        return _logistic_w(input_w, curves[0, at], curves[1, at], curves[2, at])
    return _table_w(input_w, curves[0, at:end], curves[1, at:end], curves[2, at:end])
