"""The means of a flow. Each is a ratio of two sums, and is None if it cannot be measured."""

from __future__ import annotations

import numpy as np

from ..model.flow_meter import Fate
from . import statistics
from .flow_pooling import PooledFlow
from .records import Estimate, Measured


def delivery_ratio(flow: PooledFlow) -> Measured | None:
    """A stable queue only puts packets off, so its swings are no error of the ratio."""
    among = "offered" if flow.grows or not flow.total("ended") else "ended"
    if (measured := _ratio(flow, "delivered", among)) is None:
        return None
    offered = flow.total("offered")
    # The packets that it held at the end might all have been delivered.
    waiting = 0.0 if flow.grows else float(flow.fates[Fate.QUEUED]) / offered
    estimate = measured[1].model_copy(update={"most": 1.0, "unspent": waiting})
    return flow.total("delivered") / offered, estimate


def mean_delay_s(flow: PooledFlow) -> Measured | None:
    return None if flow.grows else _ratio(flow, "delay_s", "delivered")


def mean_age_s(flow: PooledFlow) -> Measured | None:
    return _ratio(flow, "age_s2", "seconds") if flow.all_deliver and not flow.grows else None


def mean_queue(flow: PooledFlow) -> Measured | None:
    return None if flow.grows else _ratio(flow, "held_s", "seconds")


def energy_per_packet_j(flow: PooledFlow) -> Measured | None:
    return _ratio(flow, "energy_j", "carried")


def _ratio(flow: PooledFlow, top: str, bottom: str) -> Measured | None:
    if not flow.total(bottom):
        return None
    tops, bottoms = flow.by_batch(top), flow.by_batch(bottom)
    error, freedom, batch_means = 0.0, 0, []
    if bottoms.any():
        means = statistics.batch_ratios(tops, bottoms)
        error, freedom = statistics.batch_error(means, long_memory=True)
        batch_means = np.mean(means, axis=0).tolist()
    # As with blocks, the repeats of a recording are no new evidence.
    repeats = len(flow.sums[top]) / len(tops)
    return flow.total(top) / flow.total(bottom), Estimate(
        standard_error=error,
        degrees_of_freedom=freedom,
        blocks=int(flow.run.batch_edges[-1]) * len(tops),
        trials=float(flow.by_batch("offered").sum()) / repeats,
        successes=float(flow.by_batch("delivered").sum()) / repeats,
        most=None,
        batch_means=batch_means,
    )
