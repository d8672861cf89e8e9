"""What a point's meters measured. Each is a ratio of two sums, over all replications."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..model.arrays import Floats
from ..model.meters import METER_SUMS, MeterKind
from ..model.records import Tally
from . import statistics
from .evidence import Evidence
from .records import Estimate, Measured

# With its `per` in fewer batches than this, a meter has no standard error.
_FEWEST_BATCHES = 8


class PooledMeter:
    """`sums` has a `Tally.meters` array for each replication."""

    def __init__(self, kind: MeterKind, evidence: Evidence, sums: Floats) -> None:
        self.kind, self._evidence = kind, evidence
        rows = dict(zip(METER_SUMS, sums.swapaxes(0, 1), strict=True))
        with np.errstate(over="ignore", invalid="ignore"):
            self._totals = {name: float(each.sum()) for name, each in rows.items()}
        # A row for each replication, without the blocks that are in no batch.
        self._by_batch = {name: each[:, :-1] for name, each in rows.items()}
        self.pairs = round(self._totals["pairs"])
        # An energy, say, that was always 0 is no count of events that might have been 1.
        counts = bool(self._totals["value"]) or not kind.unit
        self.is_probability = counts and 0 < self.pairs == self._totals["binary"]

    @property
    def overflows(self) -> bool:
        value, per = self._totals["value"], self._totals["per"]
        return bool(per) and not (math.isfinite(value / per) and math.isfinite(per))

    @property
    def bursts(self) -> int:
        """Of a probability: in how many batches the rarer of 0 and 1 came."""
        ones, pairs = self._by_batch["value"], self._by_batch["pairs"]
        return int(min(np.count_nonzero(ones), np.count_nonzero(pairs - ones)))

    @cached_property
    def measured(self) -> Measured | None:
        """None if it was counted against nothing."""
        if not self._totals["per"] or self.overflows:
            return None
        evidence, value = self._evidence, self._totals["value"] / self._totals["per"]
        tops, bottoms = self._by_batch["value"], self._by_batch["per"]
        spread = evidence.spread_of_ratio(tops, bottoms)
        pairs = float(self._by_batch["pairs"].sum()) / evidence.repeats
        estimate = Estimate(
            **spread, blocks=evidence.blocks, trials=pairs, successes=pairs, most=None
        )
        if not self.is_probability:
            return value, self._of_a_mean(estimate)
        # Pairs of one block share its gains. Only a run that met both values shows how much.
        trials = pairs if 0.0 < value < 1.0 else min(pairs, evidence.blocks)
        successes = trials * (value if self.kind.better == "higher" else 1.0 - value)
        return value, estimate.model_copy(
            update={"trials": trials, "successes": successes, "most": 1.0}
        )

    def _of_a_mean(self, estimate: Estimate) -> Estimate:
        """A batch that holds little of the `per` says little about the error."""
        tops, bottoms = self._by_batch["value"], self._by_batch["per"]
        if self._evidence.repeats > 1:
            tops, bottoms = tops.mean(axis=0), bottoms.mean(axis=0)
        if (held := statistics.effective_count(bottoms)) < _FEWEST_BATCHES:
            return estimate.model_copy(update={"degrees_of_freedom": 0})
        unbiased = math.sqrt(held / (held - 1.0) * (bottoms.size - 1.0) / bottoms.size)
        update = {
            "standard_error": unbiased * estimate.standard_error,
            "degrees_of_freedom": min(estimate.degrees_of_freedom, round(held) - 1),
            "skewness": statistics.skewness(statistics.batch_ratios(tops, bottoms)),
        }
        return estimate.model_copy(update=update)


def pool_meters(evidence: Evidence, tallies: Sequence[Tally]) -> dict[str, PooledMeter]:
    """Each meter by its name. A program may make one in only some replications."""
    found: dict[str, tuple[MeterKind, Floats]] = {}
    for at, tally in enumerate(tallies):
        for kind, sums in tally.meters.items():
            if kind.name not in found:
                found[kind.name] = kind, np.zeros((len(tallies), *sums.shape))
            found[kind.name][1][at] = sums
    return {name: PooledMeter(kind, evidence, sums) for name, (kind, sums) in found.items()}
