"""Queues, retries and aloha's radio, in cases small enough to work out."""

import math
from dataclasses import replace

import numpy as np
import pytest
from systems import one_relay, watts
from timed_systems import of_flows, star, with_traffic

from whrelay_sim.engines.events import simulate
from whrelay_sim.model.fading import NoFading, Replay
from whrelay_sim.model.flow_meter import Fate
from whrelay_sim.model.nodes import BatteryNode, Bits, Link, MainsNode
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.records import Run
from whrelay_sim.model.traffic import Arrivals, Flow, Traffic

RICH = {"initial_j": 1.0}


def at(*times_s, **more):
    return Traffic(Arrivals.REPLAY, times_s=np.array(times_s, dtype=float), **more)


def played(system, blocks):
    """The tally, and the packets in the order of their arrival."""
    chunks = []
    tally = simulate(Run(system, blocks), sink=chunks.append, events=range(blocks))
    return tally, sorted(packet for chunk in chunks for packet in chunk.packets)


def steady(traffic, protocol="df-discrete", **changes):
    changes = {"fading": NoFading(), "relay": RICH, "packet_s": 0.1} | changes
    return with_traffic(one_relay(protocol, **changes), traffic)


def test_a_slot_is_active_only_while_its_packets_last():
    tally, packets = played(steady(at(0.3, 0.6)), 3)
    # They wait for block 1, and the relay forwards them from its own slot's start.
    assert [each.delivered_s for each in packets] == pytest.approx([1.6, 1.7])
    assert tally.route_throughput[0] == pytest.approx(0.2)
    assert tally.ledger[0, 1] == pytest.approx(0.2 * watts(-4))
    assert tally.outcomes[[Outcome.NO_DATA, Outcome.DELIVERED]].tolist() == [2, 1]


def test_a_full_queue_drops_the_newest_and_counts_the_unacknowledged():
    packets = played(steady(at(0.1, 0.2, 0.3, 1.9, 2.0, queue=2)), 3)[1]
    full, delivered = Fate.QUEUE_FULL, Fate.DELIVERED
    assert [each.fate for each in packets] == [delivered, delivered, full, full, delivered]


@pytest.mark.parametrize("block_s", [1.0, 0.1, 0.37])
def test_an_arrival_on_a_blocks_edge_is_sent_in_the_block_that_begins(block_s):
    traffic = Traffic(Arrivals.PERIODIC, 3 * block_s, 0.0, queue=1)
    packets = played(steady(traffic, block_s=block_s, packet_s=block_s / 2), 300)[1]
    delays_s = [each.delivered_s - each.arrived_s for each in packets]
    assert delays_s == pytest.approx([block_s] * 100)


@pytest.mark.parametrize(("retries", "fate"), [(1, Fate.OUTAGE), (2, Fate.DELIVERED)])
def test_a_lost_packet_keeps_its_place_until_its_retries_are_used_up(retries, fate):
    system = steady(at(0.0, 0.0, retries=retries), packet_s=0.5)
    onward = replace(system.links[0], fading=Replay(np.array([0.0, 0.0, 1.0, 1.0])))
    first, second = played(replace(system, links=(onward, system.links[1])), 4)[1]
    assert (first.fate, first.attempts) == (fate, 2 * (retries + 1))
    assert (second.fate, second.sent_s) == (Fate.DELIVERED, retries + 1.0)


def test_slots_too_short_for_a_packet_carry_nothing():
    system = replace(steady(at(0.0), packet_s=0.5), bits=Bits(duration_s=0.1))
    tally, [packet] = played(system, 2)
    assert (tally.outcomes[Outcome.NO_ROOM], packet.fate, packet.attempts) == (2, Fate.QUEUED, 0)


def test_overlapping_packets_collide_and_packets_in_a_row_do_not():
    system = star(2, Traffic(), packet_s=0.1)
    times_s = (0.0, 0.5), (0.1, 0.55)
    flows = tuple(
        replace(f, traffic=at(*own)) for f, own in zip(system.flows, times_s, strict=True)
    )
    fates = [each.fate for each in played(replace(system, flows=flows), 1)[1]]
    assert fates == [Fate.DELIVERED] * 2 + [Fate.COLLISION] * 2


def relayed(traffic, **relay):
    links = [Link("source", "r", 1e-3, NoFading()), Link("r", "destination", 1e-3, NoFading())]
    node = BatteryNode("r", 1e-3, watts(-70), **relay)
    return of_flows(
        "aloha", [Flow(MainsNode("source", 1.0), traffic=traffic)], [node], links, packet_s=0.1
    )


def test_an_aloha_relay_forwards_at_once_and_cannot_hear_meanwhile():
    first, second = played(relayed(at(0.0, 0.15), **RICH), 1)[1]
    assert (first.delivered_s, second.fate) == (pytest.approx(0.2), Fate.BUSY)


def test_it_puts_off_its_sending_while_a_packet_arrives():
    # It can pay for the first packet at 0.25 s, in the middle of the second.
    system = relayed(at(0.0, 0.2), ambient_w=4e-4)
    assert played(system, 1)[1][0].delivered_s == pytest.approx(0.4)


def test_a_battery_that_runs_out_loses_the_packet_and_spends_what_it_had():
    tally, [packet] = played(relayed(at(0.0), initial_j=5e-6, circuit_w=1e-4), 1)
    assert packet.fate is Fate.NO_ENERGY
    assert tally.ledger[0] == pytest.approx([0.0, 5e-6, 0.0, 0.0, 0.0])


def test_retries_after_a_backoff_get_through():
    system = star(2, at(0.0, retries=math.inf), packet_s=0.01, bits=Bits(backoff_s=0.1))
    packets = played(system, 5)[1]
    assert all(each.fate is Fate.DELIVERED and each.attempts > 1 for each in packets)
