"""The mean of each metric over a point's runs, and what its interval rests on."""

from __future__ import annotations

import math

from ..model.arrays import Floats
from ..model.outcomes import Outcome
from ..model.protocols import Fixed
from ..model.records import PATTERN_KINDS
from ..model.system import System
from .pooling import Pooled
from .records import Estimate, Measured


def throughput(pooled: Pooled) -> Measured:
    most, means = pooled.run.system.most_throughput, pooled.batch_means("batch_throughput")
    unspent = _unspent(pooled, pooled.throughput, most * _share_short_of_energy(pooled))
    return pooled.throughput, _estimate(pooled, means, most, unspent)


def outage_probability(pooled: Pooled) -> Measured | None:
    """Of the blocks in which some source had data."""
    blocks = pooled.blocks_with_data
    if not pooled.run.system.access.counts_blocks or not blocks:
        return None
    delivered, charging = (pooled.outcomes[at] for at in (Outcome.DELIVERED, Outcome.CHARGING))
    unspent = _unspent(pooled, delivered / blocks, charging / blocks)
    estimate = _estimate(pooled, pooled.batch_outage, 1.0, unspent)
    if blocks < pooled.blocks:
        estimate = estimate.model_copy(update={"trials": estimate.blocks * blocks / pooled.blocks})
    return (blocks - delivered) / blocks, estimate


def spectral_efficiency(pooled: Pooled) -> Measured:
    system = pooled.run.system
    if not system.has_many_rates:
        return _scaled(*pooled.once(throughput), math.log2(1.0 + system.snr_threshold))
    mean = float(pooled.total("efficiency")) / pooled.blocks
    block = mean / pooled.throughput * system.most_throughput if pooled.throughput else 0.0
    unspent = _unspent(pooled, mean, block * _share_short_of_energy(pooled))
    estimate = _estimate(pooled, pooled.batch_means("batch_efficiency"), block, unspent)
    return mean, estimate.model_copy(update={"most": None})


def _scaled(mean: float, estimate: Estimate, factor: float) -> Measured:
    """The same figure in another unit."""
    sizes = "standard_error", "unspent", "head_start", "most"
    scaled: dict[str, object] = {name: factor * getattr(estimate, name) for name in sizes}
    scaled["batch_means"] = [factor * each for each in estimate.batch_means]
    return factor * mean, estimate.model_copy(update=scaled)


def prepaid_blocks(system: System) -> float:
    """The blocks of IT that the initial energies pay for: 1 for a battery without a set need."""
    blocks = []
    for at, hops in system.fewest_hops.items():
        node = system.batteries[at]
        if isinstance(system.protocol, Fixed) or not node.power_w or not node.carry_over:
            blocks.append(float(node.initial_j > 0.0))
        else:
            blocks.append(node.initial_j / (node.need_rate_w(hops) * system.block_s))
    return sum(blocks)


def _estimate(pooled: Pooled, means: Floats, block: float, unspent: float) -> Estimate:
    """`means` has a row of batch means per replication. `block` is what one block can add."""
    run, blocks = pooled.run, pooled.evidence.blocks
    head_start = 0.0
    if _has_one_battery(run.system):
        head_start = block * min(prepaid_blocks(run.system) / run.blocks, 1.0)
    successes, trials = pooled.outcomes[Outcome.DELIVERED], None
    if not run.system.access.counts_blocks:
        # The successes are then packets, and the trials are all the packets that would fit.
        successes = pooled.total("packets_delivered")
        trials = blocks * run.system.most_throughput * run.system.block_s / run.system.packet_s
    starved = bool(run.system.routes) and len(run.system.starved) == len(run.system.flows)
    return Estimate(
        **pooled.evidence.spread(means),
        blocks=blocks,
        successes=successes * blocks / pooled.blocks,
        trials=trials,
        unspent=unspent,
        head_start=head_start,
        most=block if block < math.inf else None,
        certain=pooled.evidence.deterministic or (starved and not successes),
    )


def _has_one_battery(system: System) -> bool:
    """The allowances for stored energy rest on how a protocol spends a single battery."""
    if not system.routes or system.has_users_programs or system.has_arrivals:
        return False
    return sum(node.has_role for node in system.batteries) == 1


def _share_short_of_energy(pooled: Pooled) -> float:
    """The share of the blocks that began without the energy for IT."""
    patterns = zip(PATTERN_KINDS, pooled.total("kind_patterns").tolist(), strict=True)
    began_with_eh: int = sum(count for kind, count in patterns if kind.endswith("EH-IT"))
    return (pooled.outcomes[Outcome.CHARGING] + began_with_eh) / pooled.blocks


def _unspent(pooled: Pooled, delivered: float, most: float) -> float:
    """How much more the run would have delivered with the energy that it left in the battery.

    It matters where income and spending just balance, as in the best opportunistic window: the
    store then grows like √blocks. `most` is what the blocks that lacked energy could have added.
    """
    system = pooled.run.system
    if not _has_one_battery(system) or not system.access.counts_blocks:
        return 0.0
    energy = pooled.energies[0]
    income_j = energy["harvested_j"] * pooled.run.blocks / pooled.blocks_run
    gained_j = energy["stored_j"] - system.batteries[0].initial_j
    return min(delivered * max(gained_j, 0.0) / income_j, most) if income_j > 0.0 else 0.0
