"""The closed forms of timed runs: their values, that runs agree, and where they are withheld."""

import math
import warnings
from dataclasses import replace

import pytest
from running import run
from summaries import result_of
from timed_scenarios import LONE, STAR, SUNLIT, P, at_load, made
from timed_systems import poisson, star

import whrelay_sim
from whrelay_sim.access.aloha import Aloha
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.nodes import Link
from whrelay_sim.model.records import Run
from whrelay_sim.results.comparison import judged, theory_for
from whrelay_sim.scenario.scenario import plan_of

FREE = {"protocol": "af-discrete", "blocks": 3000, "relay": {"power": "-4 dBm"}}
BIT = FREE | {"control": {"duration": "0.1 s"}}
RACE = SUNLIT | {
    "protocol": "af-discrete",
    "topology": {"model": "parallel", "relays": 3},
    "control": {"duration": "0.05 s", "backoff": "0.3 s"},
}
QUEUE, AGE = at_load(0.5), SUNLIT | {"metric": "mean_age_s"}
JAMMED = {"beacons.pb.during": "always", "links.pb.destination.distance": "10 m"}
HARVEST_J = 0.5 * 10**1.6 / 35**3
K = 10**-3.4 / 2 / HARVEST_J


def theory(tables, overrides=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", whrelay_sim.ScenarioWarning)
        return whrelay_sim.theory(made(tables, overrides))[0].theory


def test_a_bit_scales_the_throughput_of_protocols_1_and_2():
    first = {"protocol": "af-continuous"}
    assert theory(BIT, first).throughput == pytest.approx(0.9 * theory(FREE, first).throughput)
    costly = theory(BIT, {"control.energy": f"{0.3 * HARVEST_J} J"})
    scale = 0.9 * (1 + K) / (1 + 0.9 * K + 0.3)
    assert costly.throughput == pytest.approx(scale * theory(FREE).throughput)
    assert costly.paper is None


def test_the_values_of_the_queue_the_age_and_aloha():
    rate = P / 2
    delay = 0.5 + 1 / P + rate * (2 - P) / (2 * P * (P - rate))
    assert theory(QUEUE).mean_delay_s == pytest.approx(delay)
    slower = {"block_time": "2 s", "packets.duration": "1 s", "traffic.interval": f"{2 / rate} s"}
    assert theory(QUEUE, slower).mean_delay_s == pytest.approx(2 * delay)
    assert theory(AGE).mean_age_s == pytest.approx(1 / P + 0.5)
    assert theory(STAR).delivery_ratio == pytest.approx((0.9 * math.exp(-0.1)) ** 3)
    assert theory(LONE).throughput == pytest.approx(0.25 / 1.25)


def test_an_initial_energy_counts_only_if_it_lasts_the_whole_run():
    # A block of IT costs 0.199 mJ.
    unlit = {"relay.ambient": "0 W", "relay.battery.initial": "0.4 J"}
    assert theory(QUEUE, unlit).mean_delay_s == pytest.approx(theory(QUEUE).mean_delay_s)
    assert theory(QUEUE, unlit | {"warmup_blocks": 20}) is None


@pytest.mark.parametrize(
    ("tables", "overrides", "metrics"),
    [
        (BIT, {"protocol": "af-continuous", "traffic.retries": 1}, ["throughput"]),
        (BIT, {"control.energy": "0.2 mJ"}, ["throughput", "outage_probability"]),
        (
            QUEUE,
            {"control.loss": 0.05},
            ["mean_delay_s", "mean_queue", "delivery_ratio", "throughput", "outage_probability"],
        ),
        (QUEUE, {"protocol": "af-opportunistic", "relay.harvest_above": 3.0}, ["mean_delay_s"]),
        (AGE, {}, ["mean_age_s", "throughput"]),
        (STAR, {}, ["delivery_ratio", "throughput"]),
        (LONE, {}, ["throughput", "delivery_ratio"]),
    ],
)
def test_a_run_agrees(tables, overrides, metrics):
    (result,) = run(made(tables, overrides), engine="simpy")
    for metric in metrics:
        about = [result.model_copy(update={"metric": metric})]
        assert judged(about)[0].theory.verdict == "agrees", metric


def test_a_wrong_delay_disagrees():
    (result,) = run(made(QUEUE, {"metric": "mean_delay_s", "blocks": 4000}))
    wrong = result.theory.model_copy(update={"mean_delay_s": 0.6 * result.theory.mean_delay_s})
    assert judged([result.model_copy(update={"theory": wrong})])[0].theory.verdict == "disagrees"


def test_racing_relays_have_theory_for_their_collisions_alone():
    (result,) = run(made(RACE))
    exact = 1 - (1 - 0.05 / 0.3) ** 3
    assert result.theory.collision_share == pytest.approx(exact)
    assert (result.theory.throughput, result.theory.verdict) == (None, None)
    assert result.outcomes["collision"] == pytest.approx(exact, abs=4 * math.sqrt(0.25 / 2000))


def test_the_ends_may_have_names():
    links = {"s": {"r": {"distance": "35 m"}}, "r": {"d": {"distance": "10 m"}}}
    named = {"sources": {"s": {"destination": "d"}}, "destinations": {"d": {}}, "links": links}
    assert theory(QUEUE | named).mean_delay_s == pytest.approx(theory(QUEUE).mean_delay_s)


@pytest.mark.parametrize(
    ("tables", "change"),
    [
        (BIT, {"protocol": "df-discrete"}),
        (BIT, {"control.backoff": "0.1 s"}),
        (BIT, {"protocol": "af-continuous", "control.energy": "1 uJ"}),
        (BIT, {"relay.battery.capacity": "1 mJ"}),
        (BIT, {"relay.ambient": "1 uW"}),
        (BIT, {"relay.battery.initial": "1 J"}),
        (BIT, {"traffic": QUEUE["traffic"]}),
        (RACE, {"control.backoff": "0.04 s"}),
        (RACE, {"control.backoff": "0.96 s"}),
        (RACE, {"control.energy": "1 mJ"}),
        (RACE, {"protocol": "df-discrete"}),
        (RACE, {"selection": "random"}),
        (RACE, {"relays.r2.ambient": "0 W"}),
        (at_load(1.01), {}),
        (QUEUE, {"relay.ambient": "0.1 mW"}),
        (QUEUE, {"relay.battery.capacity": "0.3 mJ"}),
        (QUEUE, {"protocol": "df-continuous"}),
        (QUEUE, {"packets.duration": "0.25 s"}),
        (QUEUE, {"traffic.retries": 9}),
        (QUEUE, {"traffic.queue": 50}),
        (QUEUE, {"traffic.model": "periodic"}),
        (QUEUE, {"channel.fading.correlation": 0.5}),
        (QUEUE, {"control.energy": "1 uJ"}),
        (AGE, {"traffic.retries": 1}),
        (STAR, {"channel.fading.model": "rayleigh"}),
        (STAR, {"snr_threshold": "-1 dB"}),
        (STAR, {"snr_threshold": "90 dB"}),
        (STAR, {"sources.s1.power": "20 dBm"}),
        (STAR, {"sources.s1.traffic.interval": "1 s"}),
        (STAR, {"traffic.retries": 1}),
        (STAR, {"traffic.interval": "9 ms"}),
        (LONE, {"source.circuit_power": "1 uW"}),
        (LONE, JAMMED),
        (LONE, JAMMED | {"links.pb.destination": {"distance": "1 km", "fading": "rayleigh"}}),
        (LONE, {"source.ambient": "1 uW"}),
        (LONE, {"links.pb.source.fading.model": "rayleigh"}),
        (LONE, {"traffic": STAR["traffic"]}),
    ],
)
def test_no_form_is_shown_beyond_its_conditions(tables, change):
    assert theory(tables, change) is None


def system_of(tables, overrides=None):
    return plan_of(made(tables, overrides)).points[0].system


def with_margin(system, margin):
    return replace(system, destinations=(replace(system.destination, capture_margin=margin),))


def test_pure_aloha_holds_under_0_db_if_a_margin_makes_every_overlap_fatal():
    below = star(4, poisson(0.1), snr_threshold=0.01)
    (result,) = judged([result_of(with_margin(below, 4.0), 64)])
    assert result.theory.delivery_ratio == pytest.approx((0.9 * math.exp(-0.1)) ** 3)
    assert result.theory.verdict == "agrees"
    # At a margin of 0 dB, two packets of equal power both get through.
    assert theory_for(Run(with_margin(below, 1.0), 64))[0] is None


def test_a_margin_over_a_beacon_can_bar_a_lone_packet():
    # The packet arrives 16 times as strong as the beacon.
    system = system_of(LONE, JAMMED | {"links.pb.destination.distance": "200 m"})
    assert theory_for(Run(with_margin(system, 15.0), 64))[0].throughput == pytest.approx(0.2)
    assert theory_for(Run(with_margin(system, 17.0), 64))[0] is None


def with_second_destination(system):
    second = replace(system.destination, name="second")
    last_hops = (each for each in system.links if each.receiver == system.destination.name)
    links = (Link(each.sender, "second", each.path_gain, NoFading()) for each in last_hops)
    return replace(
        system,
        flows=tuple(replace(f, destinations=(*f.destinations, "second")) for f in system.flows),
        destinations=(*system.destinations, second),
        links=(*system.links, *links),
    )


class Mine(Aloha):
    name = "aloha"


@pytest.mark.parametrize(
    ("tables", "change"),
    [
        *((each, with_second_destination) for each in (FREE, BIT, QUEUE, STAR, LONE)),
        *((each, lambda system: with_margin(system, 4.0)) for each in (FREE, BIT, QUEUE)),
        *((each, lambda system: replace(system, access=Mine())) for each in (STAR, LONE)),
    ],
)
def test_no_form_is_shown_for_what_it_does_not_know(tables, change):
    system = system_of(tables)
    assert theory_for(Run(system, 100))[0] is not None
    assert theory_for(Run(change(system), 100))[0] is None
