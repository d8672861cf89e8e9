"""The rules on one block's start bits and slots, where a block protocol's events tell them."""

from __future__ import annotations

from itertools import pairwise

from ...model.history import Blocks, Event, Kind
from ...model.outcomes import Outcome
from ...model.system import System
from .findings import TOLERANCE, Require, Rule


def check_bits(
    system: System, blocks: Blocks, at: int, events: list[Event], require: Require
) -> None:
    slack_s = TOLERANCE * system.block_s
    sent, heard, collided, bursts = (
        [each for each in events if each.kind == kind]
        for kind in (Kind.BIT_SENT, Kind.START_BIT, Kind.COLLISION, Kind.TRANSMIT)
    )
    start_s = heard[0].offset_s if heard else system.block_s
    in_turn = all(each.offset_s >= start_s for each in bursts)
    require(Rule.START_BIT, in_turn, "data flows before a start bit")
    ends_s = [(a.offset_s + (a.duration_s or 0.0), b.offset_s) for a, b in pairwise(bursts)]
    alone = all(end_s <= next_s + slack_s for end_s, next_s in ends_s)
    require(Rule.ONE_TRANSMITTER, alone, "a transmission overlaps the next")

    with_it = bool(blocks.route[at] >= 0)
    require(Rule.AGREE, len(heard) == with_it, "a block with IT has one start bit, and others none")
    in_time = abs(blocks.alpha[at] * system.block_s - start_s) <= slack_s
    require(Rule.AGREE, in_time, "the start bit is not at α T")
    route = system.routes[blocks.route[at]].nodes if with_it else ()
    hops = [(each.node, each.peer) for each in bursts]
    require(Rule.AGREE, hops == list(pairwise(route))[: len(hops)], "a burst is off the route")
    collides = blocks.outcome[at] == Outcome.COLLISION
    require(Rule.AGREE, bool(collided) == collides, "the tables differ on a collision")
    if not system.bits_cost:
        return

    # No one begins a bit after a whole one, so either a bit is alone, or all of them overlap.
    ended = {each.node: each.offset_s for each in (heard if len(sent) == 1 else collided)}
    duration_s = system.bits.duration_s
    whole = len(sent) == len(ended) == len(heard) + len(collided) and all(
        abs(ended.get(each.node, -1.0) - each.offset_s - duration_s) <= slack_s
        and each.offset_s <= sent[0].offset_s + duration_s
        for each in sent
    )
    require(Rule.START_BIT, whole, "a lone start bit is heard when it ends, and others collide")
