"""What a point's runs measured of one flow, or of all flows together.

Each of a flow's means is a ratio of two sums, and is None if it cannot be measured.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.flow_meter import FLOW_SUMS, Fate, FlowTally
from ..model.records import Run
from ..model.traffic import Flow
from .evidence import Evidence
from .records import Estimate, Measured

# A backlog grows if it passes this many standard deviations of what chance would pile up at a
# load of exactly 100%. A stable queue stays below that, however short the run.
_GROWING = 3.0
# Where all flows together grow, less evidence shows which of them take part.
_TAKING_PART = 1.5
_FEWEST_BATCHES, _LEAST_BACKLOG = 8, 20


class PooledFlow:
    """`flows` has one flow or all, each with its tally in each replication."""

    def __init__(
        self, run: Run, evidence: Evidence, flows: Sequence[tuple[Flow, Sequence[FlowTally]]]
    ) -> None:
        self.run, self.evidence = run, evidence
        own = [_sums(run, flow, tallies) for flow, tallies in flows]
        # By name, the sums in a row for each replication and a column for each batch. The last
        # column has the blocks that are in no batch.
        sums = {name: np.sum([each[name] for each in own], axis=0) for name in own[0]}
        # The flows share their time, and the age is that of the mean flow.
        shared = {name: sums[name] / len(flows) for name in ("seconds", "age_s2")}
        self.sums: dict[str, Floats] = sums | shared
        every = [each for _, tallies in flows for each in tallies]
        self.fates: Ints = np.sum([each.fates for each in every], axis=0)
        # Rows of a `delay_bin`, a count and a sum of delays. A bin may have several rows.
        delays = [(place, *held) for each in every for place, held in each.delays.items()]
        self.delays = np.array(delays, dtype=np.float64).reshape(-1, 3)
        self.most_held = max(each.most_held for each in every) if len(flows) == 1 else None
        self.all_deliver = all(any(each.delays for each in tallies) for _, tallies in flows)
        self.limited = all(flow.traffic.queue < math.inf for flow, _ in flows)
        # Whether its settings show that it cannot deliver.
        self.starved = all(flow.name in run.system.starved for flow, _ in flows)
        # Whether its backlog, or that of one of its flows, rose all through the run, and whether
        # nothing limits that backlog. Only all flows together can tell, so `pool_flows` sets them.
        self.rises = self.grows = False

    def total(self, name: str) -> float:
        return float(self.sums[name].sum())

    @property
    def throughput(self) -> float:
        return self.total("airtime_s") / self.total("seconds")

    def by_batch(self, name: str) -> Floats:
        return self.sums[name][:, :-1]

    def rises_by(self, deviations: float, least_backlog: int) -> bool:
        gains = (self.sums["offered"] - self.sums["ended"])[:, :-1]
        # Judge the backlog of one replication. Summed over many, even a stable queue's is large.
        backlog, batches = float(gains.sum(axis=1).mean()), gains.shape[1]
        if batches < _FEWEST_BATCHES or backlog < least_backlog:
            return False
        return backlog > deviations * math.sqrt(batches) * float(gains.std(ddof=1))


def pool_flows(
    run: Run, evidence: Evidence, tallies: Sequence[Sequence[FlowTally]]
) -> tuple[dict[str, PooledFlow], PooledFlow]:
    """Each flow by its name, and all together. `tallies` has each replication's flows."""
    pairs = list(zip(run.system.flows, zip(*tallies, strict=True), strict=True))
    flows = {flow.name: PooledFlow(run, evidence, [(flow, own)]) for flow, own in pairs}
    whole = PooledFlow(run, evidence, pairs)
    all_rise = whole.rises_by(_GROWING, _LEAST_BACKLOG)
    bar = (_TAKING_PART, 1) if all_rise else (_GROWING, _LEAST_BACKLOG)
    for flow in flows.values():
        flow.rises = flow.rises_by(*bar)
        flow.grows = flow.rises and not flow.limited
    rising = [flow for flow in flows.values() if flow.rises]
    if all_rise and not rising:
        rising = [whole]
    whole.rises, whole.grows = bool(rising), any(not each.limited for each in rising)
    return flows, whole


def _sums(run: Run, flow: Flow, tallies: Sequence[FlowTally]) -> dict[str, Floats]:
    batches = np.array([each.batches for each in tallies])
    sums = {name: batches[:, :, at] for at, name in enumerate(FLOW_SUMS)}
    # The energy also went into packets of the warm-up, which only the airtime counts.
    from_queue = sums["airtime_s"] / run.system.packet_s
    sums["carried"] = sums["delivered"] if flow.traffic.saturated else from_queue
    sums["ended"] = sums["delivered"] + sums["dropped"]
    return sums


def delivery_ratio(flow: PooledFlow) -> Measured | None:
    """A stable queue delays packets and loses none, so the error counts only those that ended."""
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
    return flow.total(top) / flow.total(bottom), Estimate(
        **evidence.spread_of_ratio(tops, bottoms, long_memory=True, of_waiting=of_waiting),
        blocks=evidence.blocks,
        trials=float(flow.by_batch("offered").sum()) / evidence.repeats,
        successes=float(flow.by_batch("delivered").sum()) / evidence.repeats,
        most=None,
        certain=evidence.deterministic,
    )
