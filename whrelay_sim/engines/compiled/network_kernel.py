"""The general kernel: any topology, protocol and selection rule, one block after another.

It books each battery over the same spans as the SimPy engine, in the same order of operations,
so that both break a tie between batteries alike. Arguments of type Any are `tables` records.
"""

from __future__ import annotations

import math
from typing import Any

from ...model import laws, selection
from ...model.arrays import Floats
from ...model.records import Outcome
from . import curves
from . import sums as row
from .histograms import E_O, LENGTH
from .jit import inlined
from .timing import CONTINUOUS, DISCRETE, FIXED

advance = inlined(laws.advance)
affordable_power_w = inlined(laws.affordable_power_w)
amplified_snr = inlined(laws.amplified_snr)
holds = inlined(laws.holds)
packets_in = inlined(laws.packets_in)
time_to_need_s = inlined(laws.time_to_need_s)
to_beat = inlined(laws.to_beat)

_code = selection.BUILT_IN_SELECTIONS.index
FIRST_READY, ROUND_ROBIN = _code(selection.FirstReady), _code(selection.RoundRobin)
RANDOM, MAX_ENERGY = _code(selection.Random), _code(selection.MaxEnergy)
BEST_FIRST_HOP = _code(selection.BestFirstHop)

DELIVERED, LOST_BIT = int(Outcome.DELIVERED), int(Outcome.LOST_BIT)
HOP_OUTAGE, DESTINATION_OUTAGE = int(Outcome.HOP_OUTAGE), int(Outcome.DESTINATION_OUTAGE)
CHARGING, OUTSIDE_WINDOW = int(Outcome.CHARGING), int(Outcome.OUTSIDE_WINDOW)
RELAY_OUTAGE = int(Outcome.RELAY_OUTAGE)


def play(
    count: int,
    gains: Floats,
    control: Floats,
    chances: Floats,
    patterns: Floats,
    sums: Floats,
    stored_j: Floats,
    e_o_j: Floats,
    counts: Floats,
    all_rules: Any,
    relays: Any,
    seats: Any,
    routes: Any,
    legs: Any,
    hearers: Any,
    curve_numbers: Floats,
    eligible: Any,
) -> None:
    """Play `count` blocks: a chunk of `Channels`, a list to fill, `Sums`, and then `Tables`."""
    rules, ended = all_rules[0], 0
    for at in range(len(relays)):
        relays[at].stored_j = stored_j[at]

    for block in range(count):
        now = gains[:, block]
        _open_block(relays, curve_numbers, now)
        _time_seats(rules, seats, relays)
        found, outcome = _find_eligible(rules, routes, legs, seats, relays, eligible)
        counts[LENGTH] += 1.0
        if found:
            picked = eligible[0]
            if rules.selection == RANDOM:
                picked = eligible[int(chances[block] * found)]
            elif found > 1:
                picked = _best(rules, eligible[:found], routes, legs, seats, relays, now)
            rules.next_route = picked + 1
            route = routes[picked]
            own_legs = legs[route.legs_begin : route.legs_end]
            hops = len(own_legs) + 1
            slot_s = (rules.block_s - route.start_s) / hops
            snr, silent = _carry(
                rules, route, slot_s, own_legs, seats, relays, hearers, curve_numbers, now
            )
            snr += rules.direct_snr_per_gain * now[rules.direct_link]
            outcome = _judge(rules, snr, silent, control[block])
            throughput = (1.0 - route.start_s / rules.block_s) / hops * (outcome == DELIVERED)
            _add_it_block(sums, picked, outcome, packets_in(slot_s, rules.packet_s), throughput)
            _add_pattern(sums, route.start_s, counts[LENGTH], throughput)
            patterns[LENGTH, ended] = counts[LENGTH]
            patterns[E_O, ended] = _least_j(e_o_j, own_legs)
            counts[LENGTH], ended = 0.0, ended + 1
        sums[row.OUTCOMES + outcome] += 1.0
        for at in range(len(relays)):
            _switch(relays[at], rules.block_s, 0.0, 0.0)
            if found:
                e_o_j[at] = relays[at].stored_j

    _hand_back(relays, stored_j, sums[len(sums) - row.FLOWS * len(relays) :])


@inlined
def _open_block(relays: Any, curve_numbers: Floats, now: Floats) -> None:
    """Every relay that the source reaches begins to harvest."""
    for at in range(len(relays)):
        relay = relays[at]
        relay.since_s = 0.0
        relay.gain = gain = now[relay.source_link]
        relay.snr = relay.snr_per_gain * gain
        relay.harvest_w = curves.output_w(relay, curve_numbers, relay.input_w_per_gain * gain)


@inlined
def _time_seats(rules: Any, seats: Any, relays: Any) -> None:
    """Find when each relay is ready for routes of each length, and at what power it would send."""
    block_s = rules.block_s
    for at in range(len(seats)):
        seat = seats[at]
        relay = relays[seat.relay]
        if rules.timing == DISCRETE:
            seat.ready_s = 0.0 if holds(relay.stored_j, seat.need_w * block_s) else laws.NEVER
        elif rules.timing == CONTINUOUS:
            net_w = relay.harvest_w - relay.leakage_w
            seat.ready_s = time_to_need_s(
                relay.stored_j, net_w, relay.capacity_j, seat.need_w, block_s
            )
        elif rules.timing == FIXED:
            start_s = rules.fixed_start_s
            held_j = advance(
                relay.stored_j, relay.harvest_w, 0.0, relay.leakage_w, relay.capacity_j, start_s
            )[0]
            seat.power_w = affordable_power_w(
                held_j, relay.circuit_w, relay.leakage_w, seat.hops, block_s - start_s
            )
            seat.ready_s = start_s if seat.power_w > laws.LEAST_POWER_W else laws.NEVER


@inlined
def _find_eligible(
    rules: Any, routes: Any, legs: Any, seats: Any, relays: Any, eligible: Any
) -> tuple[int, int]:
    """List the eligible routes. Return their number, and the block's outcome if that is 0."""
    latest_s = laws.LATEST_START * rules.block_s
    found = 0
    any_in_range = any_admitted = False
    # Chance decides these tests, so they are arithmetic: a branch would often be mispredicted.
    for at in range(len(routes)):
        route = routes[at]
        first = relays[route.first_relay]
        in_range = first.snr >= rules.least_snr
        admitted = in_range & (first.least_gain <= first.gain) & (first.gain <= first.most_gain)
        start_s = seats[legs[route.legs_begin].seat].ready_s
        for leg in range(route.legs_begin + 1, route.legs_end):
            start_s = max(start_s, seats[legs[leg].seat].ready_s)
        route.start_s = start_s
        eligible[found] = at
        found += admitted & (start_s < latest_s)
        any_in_range |= in_range
        any_admitted |= admitted
    return found, CHARGING if any_admitted else OUTSIDE_WINDOW if any_in_range else RELAY_OUTAGE


@inlined
def _best(
    rules: Any, eligible: Any, routes: Any, legs: Any, seats: Any, relays: Any, now: Floats
) -> Any:
    """The first of the eligible routes that the selection rule rates highest."""
    picked, bar = eligible[0], -math.inf
    for place in range(len(eligible)):
        at = eligible[place]
        route = routes[at]
        if rules.selection == FIRST_READY:
            merit = -route.start_s
        elif rules.selection == ROUND_ROBIN:
            merit = 1.0 if at >= rules.next_route else 0.0
        elif rules.selection == BEST_FIRST_HOP:
            merit = relays[route.first_relay].snr
        elif rules.selection == MAX_ENERGY:
            merit = math.inf
            for turn in range(route.legs_begin, route.legs_end):
                merit = min(merit, relays[legs[turn].relay].stored_j)
        else:
            merit = relays[route.first_relay].snr
            for turn in range(route.legs_begin, route.legs_end):
                merit = min(merit, _leg_snr(legs[turn], seats, now))
        wins = merit > bar
        picked = at if wins else picked
        bar = to_beat(merit) if wins else bar
    return picked


@inlined
def _leg_snr(leg: Any, seats: Any, now: Floats) -> Any:
    return seats[leg.seat].power_w * leg.snr_per_w * now[leg.link]


@inlined
def _carry(
    rules: Any,
    route: Any,
    slot_s: float,
    legs: Any,
    seats: Any,
    relays: Any,
    hearers: Any,
    curve_numbers: Floats,
    now: Floats,
) -> tuple[float, bool]:
    """Play a route's slots. Return the SNR at the destination, and whether a relay fell silent."""
    first = relays[route.first_relay]
    _switch(first, route.start_s, 0.0, first.circuit_w)
    snr, at_s = first.snr, route.start_s + slot_s
    for at in range(len(relays)):  # the source stops
        if relays[at].hears_source:
            _switch(relays[at], at_s, 0.0, 0.0)

    for turn in range(len(legs)):
        if rules.decodes and snr < rules.threshold:
            return 0.0, True
        leg = legs[turn]
        sender, power_w = relays[leg.relay], seats[leg.seat].power_w
        hop_snr = _leg_snr(leg, seats, now)
        snr = hop_snr if rules.decodes else amplified_snr(snr, hop_snr)
        last = turn + 1 == len(legs)
        end_s = rules.block_s if last else at_s + slot_s
        sender.load_w = power_w + sender.circuit_w
        _switch(sender, end_s, 0.0, 0.0)
        for at in range(leg.hearers_begin, leg.hearers_end):
            hearer = hearers[at]
            relay, harvest_w, load_w = relays[hearer.relay], 0.0, 0.0
            if not last and hearer.relay == legs[turn + 1].relay:
                load_w = relay.circuit_w
            else:
                input_w = power_w * hearer.path_gain * now[hearer.link]
                harvest_w = curves.output_w(relay, curve_numbers, input_w)
            _switch(relay, at_s, harvest_w, load_w)
            _switch(relay, end_s, 0.0, 0.0)
        at_s = end_s
    return snr, False


@inlined
def _switch(relay: Any, at_s: float, harvest_w: float, load_w: float) -> None:
    """Book a battery's flow that ends at `at_s`, and begin another."""
    if relay.harvest_w or relay.load_w or relay.leakage_w:
        span_s = at_s - relay.since_s
        relay.stored_j, spent_j, leaked_j, spilled_j = advance(
            relay.stored_j, relay.harvest_w, relay.load_w, relay.leakage_w, relay.capacity_j, span_s
        )
        relay.harvested_j += relay.harvest_w * span_s
        relay.spent_j += spent_j
        relay.leaked_j += leaked_j
        relay.spilled_j += spilled_j
    relay.since_s, relay.harvest_w, relay.load_w = at_s, harvest_w, load_w


@inlined
def _judge(rules: Any, snr: float, silent: bool, control: float) -> int:
    """The outcome of a block with IT."""
    failure = HOP_OUTAGE if silent else DESTINATION_OUTAGE
    heard = DELIVERED if snr >= rules.threshold else failure
    return LOST_BIT if control < rules.loss else heard


@inlined
def _add_it_block(sums: Floats, route: int, outcome: int, packets: int, throughput: float) -> None:
    delivered = outcome == DELIVERED
    sums[row.BATCH_THROUGHPUT] += throughput
    sums[row.PACKETS_SENT] += packets
    sums[row.PACKETS_DELIVERED] += packets * delivered
    own = row.ROUTES + row.PER_ROUTE * route
    sums[own] += 1.0
    sums[own + 1] += delivered
    sums[own + 2] += throughput


@inlined
def _add_pattern(sums: Floats, start_s: float, length: float, throughput: float) -> None:
    kind = 2 * (length > 1.0) + (start_s > 0.0)
    sums[row.KIND_PATTERNS + kind] += 1.0
    sums[row.KIND_BLOCKS + kind] += length
    sums[row.KIND_THROUGHPUT + kind] += throughput


@inlined
def _least_j(by_relay_j: Floats, legs: Any) -> float:
    least_j = math.inf
    for turn in range(len(legs)):
        least_j = min(least_j, by_relay_j[legs[turn].relay])
    return least_j


@inlined
def _hand_back(relays: Any, stored_j: Floats, flows: Floats) -> None:
    """Move the batteries' levels and the chunk's flows to where `Sums` reads them."""
    for at in range(len(relays)):
        relay, own = relays[at], row.FLOWS * at
        stored_j[at] = relay.stored_j
        flows[own], flows[own + 1] = relay.harvested_j, relay.spent_j
        flows[own + 2], flows[own + 3] = relay.leaked_j, relay.spilled_j
        relay.harvested_j = relay.spent_j = relay.leaked_j = relay.spilled_j = 0.0
