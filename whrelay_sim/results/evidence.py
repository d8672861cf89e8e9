"""What a point's intervals can rest on: the batches of its runs, or only whole replications.

Whatever is drawn once for a run is the same in all of its batches, so their spread cannot show it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.records import Run
from ..model.streams import draws_offset, fades, is_deterministic
from ..model.traffic import Arrivals
from . import statistics
from .records import Estimate

# The replications that an interval over offsets needs, and the colliding pairs of sources in them.
_FEWEST_DRAWS = 5
# A packet shorter than this share of a block seldom lies across a change of the channel.
_SHORT_PACKET = 0.02


class Evidence:
    """`run` is any of a point's replications."""

    def __init__(self, run: Run, replications: int) -> None:
        self._system = system = run.system
        self._replications, self._replayed = replications, run.replayed_rows is not None
        # Replications of a recording see the same gains, so they count as one.
        self.runs = 1 if self._replayed else replications
        self.repeats = replications // self.runs
        self.blocks = int(run.batch_edges[-1]) * self.runs
        self.deterministic = is_deterministic(system)
        # Only its results can show that a plug-in draws something once.
        self._tests_runs = replications > 1 and bool(system.plug_in_parts)

        timed = Arrivals.PERIODIC, Arrivals.REPLAY
        self._timetables = [flow.traffic for flow in system.flows if flow.traffic.model in timed]
        drawn = any(map(draws_offset, self._timetables))
        # Under blocks a packet never lies across a change of the channel.
        short_packets = (
            system.access.counts_blocks or system.packet_s <= _SHORT_PACKET * system.block_s
        )
        # Drawn offsets decide which packets meet each other, or a change of the channel.
        meets = len(self._timetables) > 1 or (fades(system) and not short_packets)
        self._offsets_decide_all = drawn and meets
        # Even a lone source's offset sets how long its packets wait for a block to begin.
        self._offsets_decide_waits = drawn and (meets or system.access.counts_blocks)

    def spread(
        self, means: Floats, long_memory: bool = False, of_waiting: bool = False
    ) -> dict[str, Any]:
        """The fields of an Estimate that follow from a row of batch means for each replication."""
        overall = means.mean(axis=0, keepdims=True)
        error, freedom = statistics.batch_error(overall if self._replayed else means, long_memory)
        by_offsets = self._offsets_decide_waits if of_waiting else self._offsets_decide_all
        drawn_once = by_offsets or (self._tests_runs and statistics.rows_differ(means))
        if by_replication := drawn_once and len(means) > 1:
            between, between_freedom = statistics.batch_error(means.mean(axis=1, keepdims=True))
            error = math.hypot(error, between) if self._replayed else between
            freedom = min(freedom, between_freedom) if self._replayed else between_freedom
        return {
            "standard_error": error,
            "degrees_of_freedom": freedom,
            "batch_means": overall[0].tolist(),
            "by_replication": by_replication,
        }

    def spread_of_ratio(self, tops: Floats, bottoms: Floats, **options: bool) -> dict[str, Any]:
        """The same for a ratio of two sums, from those sums by batch."""
        if not bottoms.any():
            return {"standard_error": 0.0, "degrees_of_freedom": 0}
        return self.spread(statistics.batch_ratios(tops, bottoms), **options)

    def warnings(self) -> list[str]:
        """One if the runs drew too few offsets for an interval to cover the mean over them."""
        if not self._offsets_decide_waits or self._replications >= (needed := self._needed()):
            return []
        what = "how long packets wait for a block, so the intervals of delay, age and queue"
        if self._offsets_decide_all:
            what = "which packets get through, so the intervals"
        return [
            f"a periodic source's offset is drawn once for each run, and decides {what} may miss "
            f"the mean over all offsets; raise replications to {needed:,} or more, or give "
            "each source its own traffic.offset"
        ]

    def _needed(self) -> int:
        """Without blocks, a rare draw makes two sources collide for ever. Runs must meet some."""
        system = self._system
        intervals_s = [each.interval_s for each in self._timetables if each.interval_s]
        if system.access.counts_blocks or len(intervals_s) < 2:
            return _FEWEST_DRAWS
        colliding_pairs = math.comb(len(intervals_s), 2) * 2.0 * system.packet_s / min(intervals_s)
        return math.ceil(_FEWEST_DRAWS / min(colliding_pairs, 1.0))


def needs_replications(estimate: Estimate) -> bool:
    """Whether most of its error lies between the replications, where longer runs leave it."""
    if not estimate.by_replication:
        return False
    within, _ = statistics.batch_error(np.array([estimate.batch_means]), long_memory=True)
    return 2.0 * within < estimate.standard_error
