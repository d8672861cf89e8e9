"""Rayleigh gains from compiled code: the numbers that NumPy would draw, several times sooner.

NumPy calls its bit generator through a pointer for every number. Here the same generator (SFC64)
and the same method (Marsaglia and Tsang's ziggurat, on NumPy's tables) run in registers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numba
import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from ...model.arrays import Floats
from ...model.fading import Rayleigh
from ...model.streams import stream
from .translation.jit import Kernel, compile_kernel, is_enabled

# Numba keeps NumPy's tables under a private name. Without them, NumPy draws for itself.
try:
    from numba.np.random._constants import fe_double, ke_double, we_double, ziggurat_exp_r
except ImportError:
    HAS_TABLES = False
else:
    HAS_TABLES = True

State = tuple[uint64, uint64, uint64, uint64]
# Enough draws to pass through the ziggurat's tail and wedges many times.
CHECKED_DRAWS = 30_000


def filler(rng: np.random.Generator) -> Callable[[Floats], None] | None:
    """A function that fills arrays with the gains that `Rayleigh.draw` would next take from `rng`.

    It does not advance `rng`. None if this NumPy draws in another way, which it is free to do.
    """
    if (kernel := _checked_kernel()) is None:
        return None
    state = _state_of(rng)
    return lambda gains: kernel(state, gains)


def _state_of(rng: np.random.Generator) -> NDArray[uint64]:
    return np.array(rng.bit_generator.state["state"]["state"], dtype=uint64)


@cache
def _checked_kernel() -> Kernel | None:
    rng, gains = stream(0, 0), np.empty(CHECKED_DRAWS)
    if not (HAS_TABLES and is_enabled() and isinstance(rng.bit_generator, np.random.SFC64)):
        return None
    state = _state_of(rng)
    kernel = compile_kernel(_fill, (numba.typeof(state), numba.typeof(gains)))
    kernel(state, gains)
    return kernel if np.array_equal(gains, Rayleigh().draw(rng, CHECKED_DRAWS)) else None


def _next(state: State) -> tuple[uint64, State]:
    a, b, c, counter = state
    word = a + b + counter
    turned = (c << uint64(24)) | (c >> uint64(40))
    return word, (b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + word, counter + uint64(1))


def _fill(saved: NDArray[uint64], gains: Floats) -> None:
    state: State = saved[0], saved[1], saved[2], saved[3]
    at, count = uint64(0), uint64(len(gains))
    while at < count:
        # Nearly every point lies in its layer's core. With no call in it, this loop spills nothing.
        while at < count:
            word, state = _next(state)
            layer, place = (word >> uint64(3)) & uint64(255), word >> uint64(11)
            gains[at] = np.int64(place) * we_double[layer]
            if place >= ke_double[layer]:
                break
            at += uint64(1)
        if at < count:
            word, state = _next(state)
            chance = np.int64(word >> uint64(11)) * 2.0**-53
            if layer == 0:  # the tail
                gains[at] = ziggurat_exp_r - math.log1p(-chance)
                at += uint64(1)
            else:  # a wedge, where a point above the density is drawn again
                top, bottom = fe_double[layer - uint64(1)], fe_double[layer]
                at += uint64((top - bottom) * chance + bottom < math.exp(-gains[at]))
    saved[0], saved[1], saved[2], saved[3] = state
