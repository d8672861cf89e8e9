"""The rules on when IT starts, on which route, and how it ends."""

from __future__ import annotations

import numpy as np

from ...model import laws
from ...model.arrays import Flags, Floats, Ints
from ...model.nodes import Direct
from ...model.outcomes import FIRST_WITHOUT_IT, Outcome
from ...model.selection import BestFirstHop, FirstReady, MaxEnergy, MaxMin, RoundRobin
from ..expected import Expected
from ..hops import START
from ..schema import OUTCOMES
from .findings import TOLERANCE, Findings, Rule

# An SNR rests on a power that may have been worked out from the energy of a very short slot.
SNR_TOLERANCE = 1e-6


def check(model: Expected, findings: Findings, previous_routes: Floats) -> None:
    """`previous_routes` is the route last picked before each block, NaN where that is unknown."""
    blocks = model.blocks
    sound = np.where(model.with_it, (blocks.alpha >= 0.0) & (blocks.alpha < 1.0), blocks.alpha == 1)
    findings.require(
        Rule.ALPHA, sound, blocks.first, "α must be below 1 with a route, and 1 without"
    )
    outcome = _endings(model)
    if model.knows_starts:
        outcome = np.where(model.with_it, outcome, _check_starts(model, findings, previous_routes))
    else:
        outcome = np.where(model.with_it, outcome, np.maximum(blocks.outcome, FIRST_WITHOUT_IT))
    _check_endings(model, findings, outcome)


def _check_starts(model: Expected, findings: Findings, previous_routes: Floats) -> Ints:
    """Check α and the choice of route. Gives the outcome that each block has without IT."""
    system, blocks = model.system, model.blocks
    any_eligible, any_offered = np.zeros((2, len(blocks)), dtype=np.bool_)
    reason, alpha = np.full(len(blocks), Outcome.NO_ARRIVAL), np.ones(len(blocks))
    # The route that the rule should have picked, and the one that it did pick.
    best, own = np.full(len(blocks), -1), blocks.route.copy()
    best_score, own_score = np.full((2, len(blocks)), -np.inf)
    for index, route in enumerate(system.routes):
        offer, used = model.offer(route), blocks.route == index
        reason = np.minimum(reason, offer.reason)
        alpha = np.where(used & offer.eligible, offer.start_s / system.block_s, alpha)
        if not route.relays:  # it comes last
            due = offer.eligible & (~any_eligible | (system.destination.direct is Direct.FIRST))
            message = f'the direct route is not used as "{system.destination.direct}" says'
            findings.require(Rule.SELECTION, used == due, blocks.first, message)
            best = np.where(due, index, best)
            any_offered |= due
            continue
        score = _score(model, index, offer.start_s, previous_routes)
        better = offer.offered & (score > best_score)
        best, best_score = np.where(better, index, best), np.where(better, score, best_score)
        # A pick that is not eligible leaves only its reason. The best such route stands for it.
        barred = offer.offered & ~offer.eligible & (offer.reason == blocks.outcome)
        picked = used | (barred & ~(score <= own_score))
        own, own_score = np.where(picked, index, own), np.where(picked, score, own_score)
        any_eligible |= offer.eligible
        any_offered |= offer.offered

    findings.require_close(Rule.ALPHA, blocks.alpha, alpha, TOLERANCE, blocks.first, "α")
    idle: Flags = any_offered & (own < 0) & model.knows_choice  # another rule may decline
    findings.require(Rule.ALPHA, ~idle, blocks.first, "a route could start IT, but none did")
    # Scores that differ by rounding alone may fall either way; an exact tie goes to the first.
    near = (own_score != best_score) & np.isclose(own_score, best_score, TOLERANCE, 0.0)
    findings.require(
        Rule.SELECTION,
        (own < 0) | (best < 0) | (best == own) | near,
        blocks.first,
        lambda at: f"{system.selection.name} picks the route {system.routes[best[at]].name!r}",
    )
    return np.where(own < 0, reason, blocks.outcome)


def _score(model: Expected, index: int, start_s: Floats, previous_routes: Floats) -> Floats:
    """What the selection rule makes as large as it can. NaN where any route will do."""
    rule, route = model.system.selection, model.system.routes[index]
    score: Floats = np.full(len(start_s), np.nan)
    if not model.knows_choice or len(model.system.routes) == 1:
        return score
    if isinstance(rule, FirstReady):
        score = -start_s
    elif isinstance(rule, RoundRobin):
        score = -((index - previous_routes - 1) % len(model.system.routes))
    elif isinstance(rule, MaxEnergy):
        score = model.blocks.energies[list(route.relays), START].min(axis=0)
    elif isinstance(rule, BestFirstHop):
        score = model.first_snr(route)
    elif isinstance(rule, MaxMin):
        score = np.min([hop.snr for hop in model.along(route)], axis=0)
    return score


def _endings(model: Expected) -> Ints:
    blocks = model.blocks
    return np.select(
        [
            blocks.lost_at_source | blocks.lost_at_destination,
            blocks.snr >= model.system.snr_threshold,
            model.slots.silenced,
        ],
        [Outcome.LOST_BIT, Outcome.DELIVERED, Outcome.HOP_OUTAGE],
        Outcome.DESTINATION_OUTAGE,
    )


def _check_endings(model: Expected, findings: Findings, outcome: Ints) -> None:
    system, blocks, snr = model.system, model.blocks, model.slots.final_snr
    first = blocks.first
    findings.require(Rule.OUTAGE, blocks.gains.min(axis=0) >= 0.0, first, "a gain is below 0")
    findings.require_close(Rule.OUTAGE, blocks.snr, snr, SNR_TOLERANCE * snr, first, "the SNR")
    findings.require(
        Rule.OUTAGE,
        blocks.outcome == outcome,
        first,
        lambda at: f"the outcome should be {OUTCOMES[outcome[at]]}",
    )
    may_lose = model.with_it & (system.control_loss > 0.0)
    lost = blocks.lost_at_source | blocks.lost_at_destination
    findings.require(Rule.OUTAGE, may_lose | ~lost, first, "a bit is lost that cannot be")
    throughput = np.where(outcome == Outcome.DELIVERED, (1.0 - blocks.alpha) / model.hops, 0.0)
    findings.require_close(
        Rule.OUTAGE, blocks.throughput, throughput, TOLERANCE, first, "the throughput"
    )
    if system.adaptive:
        wanted = np.where(throughput > 0.0, throughput * np.log2(1.0 + model.slots.borne_snr), 0.0)
        what = "the spectral efficiency"
        findings.require_close(Rule.OUTAGE, blocks.efficiency, wanted, SNR_TOLERANCE, first, what)
    room = model.slot_s / system.packet_s + laws.PACKET_SLACK
    blur = 1e-15 * system.block_s / system.packet_s
    findings.require(
        Rule.PACKETS,
        (np.floor(room - blur) <= blocks.packets) & (blocks.packets <= room + blur),
        first,
        lambda at: f"{blocks.packets[at]} packets were sent, and a slot holds {room[at]:.6g}",
    )
