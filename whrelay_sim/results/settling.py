"""Whether a run has settled: the reasons why its figures may not be those of the long run."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..model import laws
from ..model.fading import Rician, Shadowed, unshadowed
from ..model.outcomes import Outcome
from ..model.protocols import Discrete, Fixed
from ..model.records import BATCHES, Run
from ..model.selection import MaxEnergy
from ..model.system import System
from ..text.words import counted
from . import estimates, statistics
from .flows import PooledFlow
from .metrics import MEAN_AGE, MEAN_DELAY, OUTAGE, QUEUE_METRICS, THROUGHPUT, FlowMetric, Metric
from .pooling import Pooled
from .records import Estimate

# A run should last this many of the channel's memories, so that each batch holds several.
MEMORIES = 200
# With a bias of this many standard errors, a 95% interval still covers 94% of the time.
_HARMLESS_ERRORS = 0.3
# A bias above this share of the metric deserves a word, even if the interval covers it.
_HARMLESS_SHARE = 0.01
# A battery that keeps more than this share of its harvest is filling, not wandering.
_FILLING = 0.05
# A battery that spilled this many times what it lost over the run did not live on its start.
_REFILLED = 10.0
# Failures in fewer batches than this do not show how long their bursts can be.
_FEWEST_BURSTS = 10
# The start decides the outage if it caused this share of the blocks that delivered nothing.
_DECIDING = 0.25
# Batches this alike mean that the run holds few independent stretches.
_DRIFTING = 0.7
# One replication must give the mean delay to this relative error, or it met too few long queues.
_SETTLED_QUEUE = 0.075
_FEWEST_DELAYS = 100


@dataclass(frozen=True)
class Doubt:
    """A warning that the interval may miss, and about how many blocks would remove it."""

    warning: str
    blocks: float


def doubts(pooled: Pooled, metric: Metric) -> list[Doubt]:
    """What speaks against the metric's interval. A drift counts if nothing explains it."""
    if (measured := pooled.once(metric.measure)) is None or has_run_down(pooled):
        return []
    if isinstance(metric, FlowMetric):  # it rests on what the batteries let through
        start = _initial_energy(pooled, THROUGHPUT, *pooled.once(estimates.throughput))
    else:
        start = _initial_energy(pooled, metric, *measured)
    battery = start or _slow_charging(pooled) or _filling(pooled)
    found = [each for each in (_slow_fading(pooled.run), battery) if each]
    if metric is OUTAGE:
        bursts = int(np.count_nonzero(pooled.batch_failures > 1e-12))
        found += first_charge(pooled) or _few_bursts(pooled.run, metric, bursts)
    elif metric.counts_failures:
        found += _few_bursts(pooled.run, metric, pooled.meters[metric.name].bursts)
    if metric in QUEUE_METRICS:
        found += queue_memory(pooled)
    if metric is MEAN_AGE:
        found += _fresh_start(pooled.run, measured[0])
    return found or _drift(pooled, metric, measured[1])


def without_harvest(pooled: Pooled) -> list[str]:
    """A warning if nodes live on their initial charge alone, since they have no long run."""
    if not (lifetimes_s := pooled.once(_unfed)):
        return []
    run, first = pooled.run, min(lifetimes_s, key=lifetimes_s.__getitem__)
    who, block_s = run.system.batteries[first].label, run.system.block_s
    if len(lifetimes_s) > 1:
        who += f" and {counted(len(lifetimes_s) - 1, 'other node')}"
    if not has_run_down(pooled):
        return [f"{who} harvested nothing, so the figures hold only while the charge lasts"]
    working = math.floor(lifetimes_s[first] / block_s + laws.ROUNDING) - run.warmup_blocks
    remedy = f". For the time before a battery ran down, set blocks to {working:,} or fewer"
    return [
        f"{who} harvested nothing, and a battery ran down, so the figures and their intervals "
        f"describe only a run of this length{remedy if working > 0 else ''}"
    ]


def has_run_down(pooled: Pooled) -> bool:
    """Whether a battery is empty for good. More blocks would then settle nothing."""
    return any(each < math.inf for each in pooled.once(_unfed).values())


def _unfed(pooled: Pooled) -> dict[int, float]:
    """The shortest lifetime of each battery that spent energy and harvested none, by its place."""
    return {
        at: min(lifetimes_s)
        for at, energy in enumerate(pooled.energies)
        if energy["spent_j"] and not energy["harvested_j"]
        if (lifetimes_s := pooled.lifetimes_s(at)) is not None
    }


def queue_memory(pooled: Pooled) -> list[Doubt]:
    """A doubt if the run holds too few of the spells in which a queue builds up and drains."""
    flows, blocks = pooled.all_flows, pooled.run.blocks
    if flows is None or flows.grows or has_run_down(pooled):
        return []
    if flows.rises:
        filling = "the queues were still filling when the run ended, so delays will be longer"
        return [Doubt(f"{filling}; raise warmup_blocks and blocks", 4.0 * blocks)]
    # Among many flows, one that seldom holds a packet is uncertain for want of packets alone.
    busy = (each for each in pooled.flows.values() if each.total("held_s") > each.total("seconds"))
    if (needed := max(map(_blocks_to_settle, (flows, *busy)))) <= blocks:
        return []
    needed *= 2.0  # a run that is too short tends to find too short a memory
    warning = (
        "the run is short beside the queue's memory, so the intervals of delay, age and queue may "
        f"miss, and slow growth may go unseen; raise blocks to {_round_up(needed)} or more"
    )
    return [Doubt(warning, needed)]


def _blocks_to_settle(flow: PooledFlow) -> float:
    """A mean's relative variance is about the memory over the length of the run.

    That variance may come out small by chance, but the memory is never less than the delay.
    """
    system = flow.run.system
    if (measured := MEAN_DELAY.of_flow(flow)) is None:
        return 0.0
    mean_s, estimate = measured
    by_error = estimate.blocks * (estimate.standard_error / mean_s / _SETTLED_QUEUE) ** 2
    by_delay = _FEWEST_DELAYS * mean_s / system.block_s if system.has_arrivals else 0.0
    return max(by_error, by_delay)


def _fresh_start(run: Run, age_s: float) -> list[Doubt]:
    """The age begins at 0, which lowers its mean by about the share of the run that it spans."""
    age = age_s / run.system.block_s
    if age * math.exp(-run.warmup_blocks / age) <= _HARMLESS_SHARE * run.blocks:
        return []
    remedy = f"warmup_blocks to {_round_up(max(5.0 * age, 10.0))}"
    return [_too_short("the mean age, which begins at 0", age / _HARMLESS_SHARE, remedy)]


def channel_memory(system: System) -> float:
    """The blocks in which the slowest link's correlation falls to 1/e. 0 if none is stated."""
    fadings = (each for link in system.links for each in (link.fading, unshadowed(link.fading)))
    stated = (each.correlation for each in fadings if isinstance(each, Rician | Shadowed))
    slowest = max(stated, default=0.0)
    return -1.0 / math.log(slowest) if slowest else 0.0


def _slow_fading(run: Run) -> Doubt | None:
    memory = channel_memory(run.system)
    if run.blocks >= MEMORIES * memory:
        return None
    return _too_short(f"the channel's memory of {memory:,.0f} blocks", MEMORIES * memory)


def _slow_charging(pooled: Pooled) -> Doubt | None:
    """A discrete relay sends once in each charge, and a batch should hold one charge or more."""
    system = pooled.run.system
    if system.has_users_programs or not isinstance(system.protocol, Discrete):
        return None
    charges = {}
    for at, hops in system.fewest_hops.items():
        relay, harvested_j = system.batteries[at], pooled.energies[at]["harvested_j"]
        need_j = relay.need_rate_w(hops) * system.block_s
        can_pay = harvested_j > 0.0 and laws.holds(relay.capacity_j, need_j)
        charges[at] = need_j / harvested_j * pooled.blocks_run if can_pay else math.inf
    quickest = min(
        max((charges[at] for at in system.batteries_on(route)), default=0.0)
        for route in system.routes
    )
    # Relays that start together and charge within a block or two are soon out of step.
    if not 2.0 < quickest < math.inf or pooled.run.blocks >= BATCHES * quickest:
        return None
    charge = f"the {quickest:,.0f} blocks in which a battery gathers the energy for a block of IT"
    return _too_short(charge, BATCHES * quickest)


def _filling(pooled: Pooled) -> Doubt | None:
    """Where a rule may act on a battery's level, the figures can change once it is full."""
    run, system = pooled.run, pooled.run.system
    roles = {role for role, _ in system.plug_in_parts}
    deciders = roles - {"fading model", "harvester", "observer"}
    if not (deciders or (isinstance(system.selection, MaxEnergy) and len(system.routes) > 1)):
        return None
    slowest = 0.0
    spenders = (at for at, energy in enumerate(pooled.energies) if energy["spent_j"])
    for at in system.fewest_hops if system.routes else spenders:
        relay, energy = system.batteries[at], pooled.energies[at]
        surplus_j = energy["harvested_j"] - energy["spent_j"] - energy["leaked_j"]
        if relay.capacity_j < math.inf and surplus_j > _FILLING * energy["harvested_j"]:
            room_j = relay.capacity_j - relay.initial_j
            slowest = max(slowest, room_j / surplus_j * pooled.blocks_run)
    if run.blocks >= (needed := BATCHES * (slowest - run.warmup_blocks)):
        return None
    remedy = f"warmup_blocks to {_round_up(slowest)}"
    return _too_short(f"the {slowest:,.0f} blocks in which a battery fills", needed, remedy)


def _too_short(beside: str, blocks: float, remedy: str = "") -> Doubt:
    remedy = remedy or f"blocks to {_round_up(blocks)}"
    return Doubt(
        f"the run is short beside {beside}, so the interval may miss; raise {remedy} or more",
        blocks,
    )


def _round_up(blocks: float) -> str:
    step = 10 ** max(math.floor(math.log10(blocks)) - 1, 0)
    return f"{math.ceil(blocks / step) * step:,}"


def _initial_energy(
    pooled: Pooled, metric: Metric, mean: float, estimate: Estimate
) -> Doubt | None:
    """Of what a node delivered, the share that its battery's decline paid for will not last."""
    run, system = pooled.run, pooled.run.system
    if isinstance(system.protocol, Fixed) and not system.has_users_programs:
        return None  # it spends all that it holds in its first block of IT
    paid, lasted = 0.0, 0.0
    for at, node in enumerate(system.batteries):
        energy = pooled.energies[at]
        drawn_j = node.initial_j - energy["stored_j"]
        if drawn_j <= energy["spilled_j"] / _REFILLED or not energy["spent_j"]:
            continue
        if at in pooled.once(_unfed):
            continue  # `without_harvest` warns of it
        # A user's program may wait for more energy long before its initial charge is gone.
        lifetimes_s = None if system.has_users_programs else pooled.lifetimes_s(at)
        until = round(max(lifetimes_s) / system.block_s, 6) if lifetimes_s else math.inf
        if until > run.warmup_blocks:
            # Without routes, all that was delivered may have rested on this node.
            served = pooled.by_battery[at][1] / (pooled.throughput or 1.0) if system.routes else 1.0
            paid += served * min(drawn_j / energy["spent_j"], 1.0)
            lasted = max(lasted, until)
    if not paid:
        return None
    share = min(paid, 1.0)
    bias = share * metric.delivered(mean)
    # A run's end moves the mean by what one block delivers or, without blocks, one packet.
    size = abs(mean)
    one_more = size / max(estimate.successes, 1.0)
    if system.access.counts_blocks:
        one_more = (estimate.most or size) / run.blocks
    harmless = max(_HARMLESS_ERRORS * estimate.standard_error, one_more)
    # A head start that ends within the first batch widens the interval by as much as it adds.
    if lasted <= run.warmup_blocks + run.blocks / BATCHES:
        harmless = max(harmless, _HARMLESS_SHARE * size)
    if bias <= harmless:
        return None
    warm_up = "until the batteries have run down"
    if lasted < math.inf:
        warm_up = f"to {_round_up(lasted)} or more"
    what = "blocks that delivered" if metric is OUTAGE else metric.words
    what = "transmissions" if metric.name in pooled.meters else what
    return Doubt(
        f"the batteries' initial energy paid for up to {100 * share:.3g}% of the {what}, "
        'which will not last; for the long run, set battery.initial to "0 J" '
        f"or raise warmup_blocks {warm_up}",
        run.blocks * min(bias / harmless, BATCHES),
    )


def _drift(pooled: Pooled, metric: Metric, estimate: Estimate) -> list[Doubt]:
    """The only sign of a memory that the scenario does not state: a recording's or a plug-in's."""
    blocks = pooled.run.blocks
    if blocks <= 1000 or not estimate.batch_means:
        return []
    if statistics.lag_correlation(np.array([estimate.batch_means])) <= _DRIFTING:
        return []
    drift = f"the {metric.words} drifts over the run, so the interval may be too narrow"
    return [Doubt(f"{drift}; raise blocks or warmup_blocks", 4.0 * blocks)]


def _few_bursts(run: Run, metric: Metric, bursts: int) -> list[Doubt]:
    """On a channel with memory, one deep fade fails many blocks, and a run may have met none."""
    if channel_memory(run.system) <= 1.0 or bursts >= _FEWEST_BURSTS:
        return []
    few = "slow fading makes failures come in bursts, and the run met too few to tell their length"
    missing = f"the {metric.words}'s interval may miss"
    return [Doubt(f"{few}, so {missing}; raise blocks", 4.0 * run.blocks)]


def first_charge(pooled: Pooled) -> list[Doubt]:
    """A doubt if the blocks that delivered nothing come largely from the first charge."""
    run, means, outcomes = pooled.run, pooled.batch_outage, pooled.outcomes
    tried = pooled.blocks_with_data
    failed = tried - outcomes[Outcome.DELIVERED]
    # In under BATCHES² blocks, the first batch is too short to tell a start from chance.
    if run.blocks < BATCHES**2 or means.shape[1] < 2 or failed <= 0:
        return []
    if outcomes[Outcome.CHARGING] < _DECIDING * failed:
        return []
    excess = float(means[:, 0].mean() - means[:, 1:].mean())
    if excess * tried * int(run.batch_edges[1]) / run.blocks < _DECIDING * failed:
        return []
    warning = (
        f"the start decides the share of blocks that deliver nothing ({failed / tried:.2e})"
        ": many of them came while the batteries first charged; raise warmup_blocks"
    )
    return [Doubt(warning, 4.0 * run.blocks)]
