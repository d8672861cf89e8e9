"""Bits that cost, queues and aloha against their closed forms.

A random figure must lie within four standard errors, which come from the run's own batches.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from running import SCENARIOS, scenario
from systems import network, one_relay, watts
from timed_systems import of_flows, poisson, rich_relay, star, sums, with_traffic

from whrelay_sim import Protocol
from whrelay_sim.engines.events import simulate
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.flow_meter import FLOW_SUMS, Fate
from whrelay_sim.model.nodes import BatteryNode, Beacon, Bits, Link
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.records import Run
from whrelay_sim.model.traffic import Flow, Traffic
from whrelay_sim.scenario.scenario import plan_of

MEAN_HARVEST_J = 0.5 * watts(46) / 35**3


def assert_ratio(flows, top, bottom, wanted):
    """Of two sums, over some flows."""
    tops, bottoms = (sum(f.batches[:-1, FLOW_SUMS.index(n)] for f in flows) for n in (top, bottom))
    found = tops.sum() / bottoms.sum()
    error = np.std(tops - found * bottoms, ddof=1) / math.sqrt(len(tops)) / bottoms.mean()
    assert error < 0.03 * wanted
    assert found == pytest.approx(wanted, abs=4 * error)


def blocks_of(system, blocks):
    chunks = []
    simulate(Run(system, blocks), sink=chunks.append)
    return chunks[0].blocks


def test_protocol_1_loses_the_bits_share_of_each_block():
    free = one_relay("af-continuous", block_s=0.5)
    found = blocks_of(replace(free, bits=Bits(duration_s=0.04)), 500).throughput
    assert found == pytest.approx(0.92 * blocks_of(free, 500).throughput, abs=1e-12)
    assert found.sum() > 0.0


def test_protocol_2_pays_for_the_bits_time_and_energy():
    d, e, k = 0.1, 0.3, watts(-4) / 2 / MEAN_HARVEST_J
    # Without fading the energy balance is exact but for the last charge.
    free = one_relay("af-discrete", fading=NoFading())
    costly = replace(free, bits=Bits(d, e * MEAN_HARVEST_J))
    free_sum, costly_sum = (
        simulate(Run(each, 4000)).route_throughput[0] for each in (free, costly)
    )
    assert costly_sum / free_sum == pytest.approx((1 - d) * (1 + k) / (1 + (1 - d) * k + e), 1e-3)


def rich_relays(count, **changes):
    names = [f"r{at}" for at in range(count)]
    links = [Link("source", name, 35.0**-3) for name in names]
    links += [Link(name, "destination", 1e-3) for name in names]
    return network("af-discrete", map(rich_relay, names), links, **changes)


@pytest.mark.parametrize("count", [2, 4])
def test_racing_relays_collide_when_their_waits_lie_within_a_bit(count):
    blocks, clean = 4000, (1 - 0.05 / 0.3) ** count
    tally = simulate(Run(rich_relays(count, bits=Bits(0.05, 0.0, 0.3)), blocks))
    error = math.sqrt(clean * (1 - clean) / blocks)
    assert 1 - tally.outcomes[Outcome.COLLISION] / blocks == pytest.approx(clean, abs=4 * error)


def test_colliding_senders_have_paid_and_with_no_duration_only_the_first_does():
    both = simulate(Run(rich_relays(2, bits=Bits(0.05, 1e-3)), 10))
    assert both.outcomes[Outcome.COLLISION] == 10
    assert both.ledger[:, 1] == pytest.approx([1e-2, 1e-2])
    tied = simulate(Run(rich_relays(2, bits=Bits(0.0, 1e-3)), 10))
    assert tied.ledger[:, 1] == pytest.approx([1e-2 + 10 * watts(-4) / 2, 0.0])


def test_a_protocols_own_wait_picks_the_best_channel():
    class Timers(Protocol):
        def ready_at_s(self, relay):
            return 0.0

        def backoff_s(self, relay):
            return 1e-6 / (1.0 + relay.gain)

    blocks = blocks_of(replace(rich_relays(3), protocol=Timers()), 200)
    assert blocks.route.tolist() == blocks.gains[3:].argmax(axis=0).tolist()


def rich_link(traffic):
    """One DF relay, a packet a slot, and the chance that a block delivers."""
    system = one_relay("df-discrete", relay={"initial_j": 1e6}, packet_s=0.5)
    first, second = 1e6 * 35**3 * watts(-70) / watts(46), 1e6 * 1e3 * watts(-100) / watts(-4)
    return with_traffic(system, traffic), math.exp(-first - second)


def test_the_mean_delay_of_poisson_traffic():
    rate = 0.35
    system, p = rich_link(poisson(1 / rate, retries=math.inf))
    flows = simulate(Run(system, 20_000)).flows
    wanted = 0.5 + 1 / p + rate * (2 - p) / (2 * p * (p - rate))
    assert_ratio(flows, "delay_s", "delivered", wanted)


def test_the_mean_age_of_saturated_traffic():
    system, p = rich_link(Traffic())
    assert_ratio(simulate(Run(system, 8000)).flows, "age_s2", "seconds", 1 / p + 0.5)


@pytest.mark.parametrize(("count", "load"), [(2, 0.3), (10, 0.04)])
def test_aloha_delivers_the_packets_that_nothing_overlaps(count, load):
    flows = simulate(Run(star(count, poisson(0.01 / load)), 300)).flows
    assert_ratio(flows, "delivered", "offered", ((1 - load) * math.exp(-load)) ** (count - 1))
    assert all(flow.fates[Fate.COLLISION] == sums(flow)["dropped"] for flow in flows)


def test_a_lone_aloha_source_is_on_the_air_for_the_share_that_it_harvests():
    harvest_w, power_w = 2e-4, 1e-3
    source = BatteryNode("source", power_w, math.inf, is_source=True)
    links = [Link("b", "source", 2 * harvest_w, NoFading(), False)]
    links += [Link("source", "destination", 1e-3, NoFading())]
    system = of_flows("aloha", [Flow(source)], [], links, beacons=(Beacon("b", 1.0),))
    throughput = simulate(Run(system, 60)).route_throughput.sum() / 60
    assert throughput == pytest.approx(harvest_w / (harvest_w + power_w), abs=0.01 / 60)


def test_the_example_timers_pick_the_route_with_the_best_weaker_hop():
    tables = {"topology": {"model": "parallel", "relays": 3}, "plugins": ["plugins/timers.py"]}
    rich = scenario({"relay.battery.initial": "1 J"}, SCENARIOS, blocks=300, **tables)
    timers = {"protocol": {"model": "df-timers", "wait_s": 1e-6}}
    system = plan_of(rich.override(timers)).points[0].system
    blocks = blocks_of(system, 300)
    onward, first = blocks.gains[:3], blocks.gains[3:]
    decodes = first * system.snr_per_w[3] * system.source_power_w >= system.snr_threshold
    best = np.where(decodes, np.minimum(first, onward), -1.0).argmax(axis=0)
    assert blocks.route.tolist() == np.where(decodes.any(axis=0), best, -1).tolist()
