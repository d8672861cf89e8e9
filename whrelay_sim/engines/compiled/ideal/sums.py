"""What the short cut counts, how it stays accurate over any number of blocks, and its Tally."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numba
import numpy as np

from ....model.arrays import Floats
from ....model.outcomes import FIRST_WITHOUT_IT, Outcome
from ....model.records import PATTERN_COUNTS, PATTERN_KINDS, Run, Tally
from ..counter import LARGE_STORE, two_sum
from ..translation.jit import Kernel, compile_kernel
from . import histograms

# The first row of each group of sums. Counts are floats too, which hold whole numbers exactly.
HARVESTED, SPENT, THROUGHPUT, PACKETS_SENT, PACKETS_DELIVERED, PATTERN_SUMS = range(6)
OUTCOMES = PATTERN_SUMS + histograms.ROWS
KIND_PATTERNS = OUTCOMES + len(Outcome)
KIND_BLOCKS = KIND_PATTERNS + len(PATTERN_KINDS)
KIND_THROUGHPUT = KIND_BLOCKS + len(PATTERN_KINDS)
ROWS = KIND_THROUGHPUT + len(PATTERN_KINDS)


class Sums:
    """The state and the sums of some runs, with a column for each.

    A kernel sums one chunk from zero into `chunk`, and `fold` adds that to compensated totals.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = runs
        self.chunk, self._totals, self._errors = np.zeros((3, ROWS, len(runs)))
        # The last is for the warm-up, and for the blocks after a recording's first pass.
        self._batches = np.zeros((len(runs[0].batch_edges), len(runs)))
        self._batches_delivered = np.zeros_like(self._batches)
        # Of the open pattern: its E_o, and its PATTERN_COUNTS so far.
        self.stored_j, self._before_j, self.e_o_j = np.zeros((3, 1, len(runs)))
        self.counts = np.zeros((len(PATTERN_COUNTS), len(runs)))
        self._bins = histograms.Bins(runs[0].system) if runs[0].histograms else None

    def fold(self, patterns: Floats, batch: int) -> None:
        """Move a chunk's sums into the totals. `patterns` begins with those that ended in it."""
        if self._bins is not None:
            ended = int(sum(self.chunk[KIND_PATTERNS:KIND_BLOCKS, 0].tolist()))
            self._bins.add(patterns, ended, self.chunk[PATTERN_SUMS:OUTCOMES])
        self._batches[batch] += self.chunk[THROUGHPUT]
        self._batches_delivered[batch] += self.chunk[OUTCOMES + Outcome.DELIVERED]
        _fold_kernel()(self.chunk, self._totals, self._errors, self.stored_j, self._before_j)

    def end_warmup(self) -> None:
        """Forget all but the ledger, and open the first pattern."""
        self._totals[THROUGHPUT:] = self._errors[THROUGHPUT:] = 0.0
        self.e_o_j[:] = self.stored_j
        self.counts[:] = 0.0
        if self._bins is not None:
            self._bins.clear()

    def tally(self, column: int) -> Tally:
        totals, errors = self._totals[:, column], self._errors[:, column]
        sums = totals + errors
        outcomes = sums[OUTCOMES:KIND_PATTERNS].astype(np.int64)
        by_pattern = sums[PATTERN_SUMS:OUTCOMES]
        run = self._runs[column]
        system = run.system
        # The source is silent only while the relay sends, which is all that the relay pays for.
        silent_s = sums[SPENT] / system.relays[0].power_w
        radiating_s = (run.warmup_blocks + run.blocks) * system.block_s - silent_s
        return Tally(
            batch_throughput=self._batches[:-1, column].copy(),
            batch_delivered=self._batches_delivered[:-1, column].astype(np.int64),
            batch_efficiency=np.zeros(len(self._batches) - 1),
            efficiency=0.0,
            outcomes=outcomes,
            route_blocks=np.array([outcomes[:FIRST_WITHOUT_IT].sum()]),
            route_delivered=outcomes[[Outcome.DELIVERED]],
            route_throughput=sums[[THROUGHPUT]],
            # Small packets can pass 2^53, where one float no longer holds their number.
            packets_sent=int(totals[PACKETS_SENT]) + int(errors[PACKETS_SENT]),
            packets_delivered=int(totals[PACKETS_DELIVERED]) + int(errors[PACKETS_DELIVERED]),
            ledger=np.array([[sums[HARVESTED], sums[SPENT], 0.0, 0.0, self.stored_j[0, column]]]),
            blocks_until_short=np.array([0]),  # the battery begins empty
            radiated_j=np.array([system.source_power_w * radiating_s]),
            kind_patterns=sums[KIND_PATTERNS:KIND_BLOCKS].astype(np.int64),
            kind_blocks=sums[KIND_BLOCKS:KIND_THROUGHPUT].astype(np.int64),
            kind_throughput=sums[KIND_THROUGHPUT:].copy(),
            histograms=None if self._bins is None else self._bins.histograms(by_pattern),
        )


def _fold(
    chunk: Floats, totals: Floats, errors: Floats, stored_j: Floats, before_j: Floats
) -> None:
    rows, columns = chunk.shape
    for at in range(columns):
        in_j, out_j = chunk[HARVESTED, at], chunk[SPENT, at]
        if before_j[0, at] > LARGE_STORE * (in_j + out_j):
            stored_j[0, at] = before_j[0, at] + (in_j - out_j)
        before_j[0, at] = stored_j[0, at]
    for row in range(rows):
        for at in range(columns):
            totals[row, at], error = two_sum(totals[row, at], chunk[row, at])
            errors[row, at] += error
            chunk[row, at] = 0.0


@cache
def _fold_kernel() -> Kernel:
    return compile_kernel(_fold, (numba.float64[:, ::1],) * 5)
