"""Bins the patterns that a kernel has listed.

A kernel that binned each pattern itself would stall on the bins' addresses, which come late.
"""

from __future__ import annotations

from functools import cache

import numba
import numpy as np

from ....model import records
from ....model.arrays import Floats, Ints
from ....model.protocols import AfDiscrete, Continuous
from ....model.records import BIN_SLACK, COUNT_BINS, ENERGY_BINS, PATTERN_COUNTS
from ....model.system import System
from ..translation.jit import Kernel, compile_kernel

# A list has a column for each pattern, and these rows.
LENGTH, X, Y, N = (PATTERN_COUNTS.index(name) for name in ("length", "x", "y", "n"))
E_O = len(PATTERN_COUNTS)
ROWS = E_O + 1
# Successive patterns go to different copies of a histogram, so as not to queue for one bin.
COPIES = 4


def counted(continuous: bool, decodes: bool) -> tuple[int, ...]:
    """Which of X, Y and N a kernel must count. Only a DF relay waits for more than energy."""
    if not decodes:
        return ()
    return (N,) if continuous else (X, Y)


class Bins:
    """One run's histograms."""

    def __init__(self, system: System) -> None:
        self._bins_per_j = records.ENERGY_BINS_PER_SCALE / system.energy_scale_j
        rows = counted(isinstance(system.protocol, Continuous), system.protocol.decodes)
        self._counted = np.array([LENGTH, *rows], dtype=np.int64)
        # Under Protocol 2, X is the length less 1. Its last bin needs one more bin of lengths.
        self._derives_x = isinstance(system.protocol, AfDiscrete)
        self._bins = np.zeros((ROWS, COUNT_BINS + 1, COPIES), dtype=np.int64)

    def add(self, patterns: Floats, count: int, sums: Floats) -> None:
        """Bin a list's first patterns, and write each row's sum to the first column of `sums`."""
        _kernel()(patterns, count, self._counted, self._bins_per_j, self._bins, sums)

    def clear(self) -> None:
        """Forget every pattern so far."""
        self._bins[:] = 0

    def histograms(self, sums: Floats) -> records.Histograms:
        """The result, given the sum of each row over the run."""
        bins = self._bins.sum(axis=2)
        bins[[at for at in (X, Y, N) if at not in self._counted], 0] = bins[LENGTH].sum()
        count_sums = sums[:E_O].astype(np.int64)
        if self._derives_x:
            bins[X, :-1] = bins[LENGTH, 1:]
            count_sums[X] = count_sums[LENGTH] - bins[LENGTH].sum()
        bins[:, -2] += bins[:, -1]
        return records.Histograms(
            energy=bins[E_O, :ENERGY_BINS],
            energy_sum_j=float(sums[E_O]),
            counts=bins[:E_O, :-1],
            count_sums=count_sums,
        )


def _bin(
    patterns: Floats, count: int, rows: Ints, bins_per_j: float, bins: Ints, sums: Floats
) -> None:
    # Unsigned places spare each look-up the test for a negative index.
    e_o_j, own, total_j = patterns[E_O], bins[E_O], 0.0
    for at in range(count):
        place = min(e_o_j[at] * bins_per_j + BIN_SLACK, ENERGY_BINS - 1.0)
        own[np.uint32(int(place)), at % COPIES] += 1
        total_j += e_o_j[at]
    sums[E_O, 0] = total_j
    for row in range(len(rows)):
        numbers, own, total = patterns[rows[row]], bins[rows[row]], 0
        for at in range(count):
            number = int(numbers[at])
            own[np.uint64(min(number, COUNT_BINS)), at % COPIES] += 1
            total += number
        sums[rows[row], 0] = total


@cache
def _kernel() -> Kernel:
    table, rows, bins = np.zeros((1, 1)), np.zeros(1, np.int64), np.zeros((1, 1, 1), np.int64)
    return compile_kernel(_bin, tuple(map(numba.typeof, (table, 0, rows, 1.0, bins, table))))
