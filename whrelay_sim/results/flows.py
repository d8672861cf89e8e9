"""A flow's result: its packets, its means and the distribution of its delays."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.flow_meter import Fate
from .flow_pooling import PooledFlow
from .metrics import FLOW_METRICS
from .records import Delays, FlowResult

_PERCENTILES = {"median_delay_s": 0.5, "p95_delay_s": 0.95, "p99_delay_s": 0.99}
# A result's distribution joins this many of the meter's bins, to stay small with many flows.
_JOINED = 4


def summarise_flow(flow: PooledFlow) -> FlowResult:
    figures: dict[str, Any] = {}
    for metric in FLOW_METRICS.values():
        if (measured := metric.of_flow(flow)) is not None:
            figures[metric.name] = measured[0]
            figures[metric.ci95_field] = metric.ci95_of(*measured)
    if len(flow.delays) and not flow.grows:
        delays_s, counts = _histogram(flow, 1)
        for name, share in _PERCENTILES.items():
            figures[name] = delays_s[np.searchsorted(counts.cumsum(), share * counts.sum())]
        delays_s, counts = _histogram(flow, _JOINED)
        figures["delays"] = Delays(delays_s=delays_s.tolist(), counts=counts.tolist())
    causes = {fate.name.lower(): int(flow.fates[fate]) for fate in Fate if fate > Fate.QUEUED}
    return FlowResult(
        offered=round(flow.total("offered")),
        delivered=int(flow.fates[Fate.DELIVERED]),
        queued=int(flow.fates[Fate.QUEUED]),
        dropped=sum(causes.values()),
        dropped_by_cause=causes,
        attempts=round(flow.total("attempts")),
        throughput=flow.total("airtime_s") / flow.total("seconds"),
        max_queue=flow.most_held,
        queue_grows=flow.grows,
        **figures,
    )


def _histogram(flow: PooledFlow, joined: int) -> tuple[Floats, Floats]:
    """The mean delay and the count of each bin that holds a packet, the shortest first."""
    places, counts, sums_s = flow.delays.T
    bins = np.unique(places // joined, return_inverse=True)[1]
    totals = np.bincount(bins, counts).astype(np.float64)
    return np.bincount(bins, sums_s) / totals, totals
