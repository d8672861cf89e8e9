"""The means of a flow. Each is a ratio of two sums, and is None if it cannot be measured."""

from __future__ import annotations

from typing import Any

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
    update = {"most": 1.0, "unspent": waiting}
    if flow.starved and not flow.total("delivered"):
        update["certain"] = True
    estimate = measured[1].model_copy(update=update)
    return flow.total("delivered") / offered, estimate


def mean_delay_s(flow: PooledFlow) -> Measured | None:
    return None if flow.grows else _ratio(flow, "delay_s", "delivered", of_waiting=True)


def mean_age_s(flow: PooledFlow) -> Measured | None:
    if flow.grows or not flow.all_deliver:
        return None
    return _ratio(flow, "age_s2", "seconds", of_waiting=True)


def mean_queue(flow: PooledFlow) -> Measured | None:
    return None if flow.grows else _ratio(flow, "held_s", "seconds", of_waiting=True)


def energy_per_packet_j(flow: PooledFlow) -> Measured | None:
    return _ratio(flow, "energy_j", "carried")


def _ratio(flow: PooledFlow, top: str, bottom: str, of_waiting: bool = False) -> Measured | None:
    if not flow.total(bottom):
        return None
    evidence, tops, bottoms = flow.evidence, flow.by_batch(top), flow.by_batch(bottom)
    spread: dict[str, Any] = {"standard_error": 0.0, "degrees_of_freedom": 0}
    if bottoms.any():
        means = statistics.batch_ratios(tops, bottoms)
        spread = evidence.spread(means, long_memory=True, of_waiting=of_waiting)
    # As with blocks, the repeats of a recording are no new evidence.
    repeats = len(tops) / evidence.runs
    return flow.total(top) / flow.total(bottom), Estimate(
        **spread,
        blocks=int(flow.run.batch_edges[-1]) * evidence.runs,
        trials=float(flow.by_batch("offered").sum()) / repeats,
        successes=float(flow.by_batch("delivered").sum()) / repeats,
        most=None,
        certain=evidence.deterministic,
    )
