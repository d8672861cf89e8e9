"""What the kernels count, how it stays accurate over any number of blocks, and its Tally."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...model.arrays import Floats
from ...model.records import (
    LEDGER,
    PATTERN_COUNTS,
    PATTERN_KINDS,
    Outcome,
    Run,
    Tally,
)
from . import histograms
from .jit import Kernel, compile_kernel

# The first row of each group of sums. Counts are floats too, which hold whole numbers exactly.
BATCH_THROUGHPUT, PACKETS_SENT, PACKETS_DELIVERED, PATTERN_SUMS = range(4)
OUTCOMES = PATTERN_SUMS + histograms.ROWS
KIND_PATTERNS = OUTCOMES + len(Outcome)
KIND_BLOCKS = KIND_PATTERNS + len(PATTERN_KINDS)
KIND_THROUGHPUT = KIND_BLOCKS + len(PATTERN_KINDS)
# Each route's blocks with IT, blocks delivered and throughput. Each relay's flows come last.
ROUTES = KIND_THROUGHPUT + len(PATTERN_KINDS)
PER_ROUTE = 3
FLOWS = len(LEDGER) - 1
# A store this many times a chunk's flows is too large to take them block by block.
LARGE_STORE = 16.0


class Sums:
    """The state and the sums of runs of one shape, with a column for each.

    A kernel sums one chunk from zero into `chunk`, and `fold` adds that to compensated totals.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        system = runs[0].system
        self._flows = ROUTES + PER_ROUTE * len(system.routes)
        self.chunk = np.zeros((self._flows + FLOWS * len(system.relays), len(runs)))
        self._totals, self._errors = np.zeros_like(self.chunk), np.zeros_like(self.chunk)
        self._batches: list[Floats] = []
        # A row for each relay.
        relays = list(zip(*(run.system.relays for run in runs), strict=True))
        self.stored_j = np.array([[each.initial_j for each in row] for row in relays], dtype=float)
        self._capacity_j = np.array([[each.capacity_j for each in row] for row in relays], float)
        self._before_j = self.stored_j.copy()
        # Of the open pattern: each relay's E_o, and its PATTERN_COUNTS so far.
        self.e_o_j = self.stored_j.copy()
        self.counts = np.zeros((len(PATTERN_COUNTS), len(runs)))
        # A run that wants histograms has its Sums to itself.
        self._bins = histograms.Bins(system) if runs[0].histograms else None

    def fold(self, patterns: Floats) -> None:
        """Move a chunk's sums into the totals. `patterns` begins with those that ended in it."""
        if self._bins is not None:
            ended = int(sum(self.chunk[KIND_PATTERNS:KIND_BLOCKS, 0].tolist()))
            self._bins.add(patterns, ended, self.chunk[PATTERN_SUMS:OUTCOMES])
        batteries = self.stored_j, self._before_j, self._capacity_j
        _fold_kernel()(self.chunk, self._totals, self._errors, *batteries)

    def end_warmup(self) -> None:
        """Forget all but the ledger, and open the first pattern."""
        self._totals[: self._flows] = self._errors[: self._flows] = 0.0
        self.e_o_j[:] = self.stored_j
        self.counts[:] = 0.0
        if self._bins is not None:
            self._bins.clear()

    def end_batch(self) -> None:
        """Close a batch of the confidence interval."""
        self._batches.append(self._totals[BATCH_THROUGHPUT] + self._errors[BATCH_THROUGHPUT])
        self._totals[BATCH_THROUGHPUT] = self._errors[BATCH_THROUGHPUT] = 0.0

    def tallies(self, count: int) -> list[Tally]:
        """The tallies of the first `count` columns."""
        batches = np.array(self._batches).reshape(-1, self.chunk.shape[1])
        return [self._tally(at, batches[:, at].copy()) for at in range(count)]

    def _tally(self, column: int, batches: Floats) -> Tally:
        totals, errors = self._totals[:, column], self._errors[:, column]
        sums = totals + errors
        by_pattern = sums[PATTERN_SUMS:OUTCOMES]
        by_route = sums[ROUTES : self._flows].reshape(-1, PER_ROUTE)
        ledger = np.empty((len(self.stored_j), len(LEDGER)))
        ledger[:, :FLOWS] = sums[self._flows :].reshape(-1, FLOWS)
        ledger[:, FLOWS] = self.stored_j[:, column]
        return Tally(
            batch_throughput=batches,
            outcomes=sums[OUTCOMES:KIND_PATTERNS].astype(np.int64),
            route_blocks=by_route[:, 0].astype(np.int64),
            route_delivered=by_route[:, 1].astype(np.int64),
            route_throughput=by_route[:, 2].copy(),
            # Small packets can pass 2^53, where one float no longer holds their number.
            packets_sent=int(totals[PACKETS_SENT]) + int(errors[PACKETS_SENT]),
            packets_delivered=int(totals[PACKETS_DELIVERED]) + int(errors[PACKETS_DELIVERED]),
            ledger=ledger,
            blocks_until_short=np.full(len(ledger), -1),
            kind_patterns=sums[KIND_PATTERNS:KIND_BLOCKS].astype(np.int64),
            kind_blocks=sums[KIND_BLOCKS:KIND_THROUGHPUT].astype(np.int64),
            kind_throughput=sums[KIND_THROUGHPUT:ROUTES].copy(),
            histograms=None if self._bins is None else self._bins.histograms(by_pattern),
        )


def _fold(
    chunk: Floats,
    totals: Floats,
    errors: Floats,
    stored_j: Floats,
    before_j: Floats,
    capacity_j: Floats,
) -> None:
    rows, columns = chunk.shape
    relays = len(stored_j)
    for relay in range(relays):
        row = rows - FLOWS * (relays - relay)
        for at in range(columns):
            in_j, out_j = chunk[row, at], chunk[row + 1, at] + chunk[row + 2, at]
            # A battery that grows without end would round the same debit the same way each block.
            if before_j[relay, at] > LARGE_STORE * (in_j + out_j) and chunk[row + 3, at] == 0.0:
                level_j = before_j[relay, at] + (in_j - out_j)
                stored_j[relay, at] = min(level_j, capacity_j[relay, at])
            before_j[relay, at] = stored_j[relay, at]
    for row in range(rows):
        for at in range(columns):
            # Knuth's two-sum, which finds exactly what an addition rounded away.
            old, part = totals[row, at], chunk[row, at]
            new = old + part
            taken = new - old
            errors[row, at] += (old - (new - taken)) + (part - taken)
            totals[row, at], chunk[row, at] = new, 0.0


@cache
def _fold_kernel() -> Kernel:
    return compile_kernel(_fold, "fold", *[np.zeros((1, 1))] * 6)
