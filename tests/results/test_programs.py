"""What results and `check` say of nodes that run a user's program."""

import pytest
from node_programs import listening, program
from running import SCENARIOS, run, whrelay
from summaries import result_of
from timed_systems import of_flows, poisson, rich_relay, star

import whrelay_sim
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.flow_meter import Fate
from whrelay_sim.model.nodes import Link, MainsNode
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.traffic import Flow
from whrelay_sim.report.flows_text import CAUSE_WORDS
from whrelay_sim.report.results_text import OUTCOME_WORDS
from whrelay_sim.results.statistics import interval

FULL_DUPLEX = SCENARIOS / "full-duplex.toml"


def full_duplex(overrides):
    (result,) = run(
        whrelay_sim.load(FULL_DUPLEX, {"relay.program.cancellation_db": 80} | overrides)
    )
    return result


def test_stored_energy_does_not_widen_a_programs_interval():
    result = full_duplex({"blocks": 1000})
    relay, (low, high) = result.relays["relay"], result.ci95
    assert relay.stored_j > 0.0
    assert high - result.throughput == pytest.approx(result.throughput - low)
    assert relay.blocks_until_short is None


def test_a_program_may_yield_more_than_half_a_block():
    easy = {"blocks": 300, "snr_threshold": "50 dB", "relay.program.eh_fraction": 0.3}
    result = full_duplex(easy | {"relay.power": "-8 dBm"})
    assert 0.5 < result.ci95[0] < result.throughput < result.ci95[1] < 1.0


def test_check_shows_who_runs_a_program():
    ran = whrelay("check", FULL_DUPLEX)
    rows = [line.split() for line in ran.out.partition("run a program\n")[2].splitlines()[2:5]]
    assert {row[0]: row[1] for row in rows} == {
        "source": "streaming",
        "relay": "full-duplex",
        "destination": "listening",
    }


def test_every_outcome_has_its_words():
    assert OUTCOME_WORDS.keys() == {each.name.lower() for each in Outcome}


def test_every_cause_of_a_drop_has_its_words():
    assert CAUSE_WORDS.keys() == {each.name.lower() for each in Fate if each > Fate.QUEUED}


def strong_links(*pairs):
    return [Link(*each.split(">"), 0.5, NoFading()) for each in pairs]


def sending(after_s, duration_s, to):
    def sender(me):
        while True:
            yield me.next_block()
            yield me.wait(after_s)
            burst = me.queue.burst(duration_s)
            me.radio.send(burst, to=to, power_w=1.0)
            yield me.wait(duration_s + 0.05)
            me.queue.settle(burst, True)

    return program(sender)


def test_two_flows_that_programs_deliver_in_one_block_keep_their_routes():
    flows = [Flow(MainsNode(name, 1.0)) for name in "ab"]
    links = strong_links("a>destination", "b>destination")
    programs = {
        "a": sending(0.1, 0.2, "destination"),
        "b": sending(0.5, 0.4, "destination"),
        "destination": program(listening),
    }
    system = of_flows("df-discrete", flows, [], links, direct="first", programs=programs)
    routes = result_of(system, 10).routes
    assert routes["a>destination"].throughput == pytest.approx(0.2)
    assert routes["b>destination"].throughput == pytest.approx(0.4)


@pytest.mark.parametrize("protocol", ["aloha", "df-discrete"])
def test_a_packet_that_two_destinations_take_counts_once_for_its_relay(protocol):
    flow = Flow(MainsNode("s", 1.0), ("g1", "g2"), poisson(1.0))
    system = of_flows(
        protocol, [flow], [rich_relay()], strong_links("s>relay", "relay>g1", "relay>g2")
    )
    result = result_of(system, 50)
    airtime = result.all_flows.delivered * system.packet_s / 50
    assert result.all_flows.delivery_ratio > 0.9
    assert result.relays["relay"].throughput == pytest.approx(airtime)
    assert sum(each.throughput for each in result.routes.values()) == pytest.approx(airtime)


def test_a_relay_gets_no_credit_for_packets_that_a_program_sent_round_it():
    def forwarding(me):
        while True:
            burst = yield me.radio.receive()
            yield me.radio.send(me.radio.decode(burst), to="destination", power_w=1.0)

    links = strong_links("s>r1", "s>r2", "r1>destination", "r2>destination")
    relays = [rich_relay("r1"), rich_relay("r2")]
    programs = {"s": sending(0.1, 0.01, "r2"), "r2": program(forwarding)}
    result = result_of(
        of_flows("aloha", [Flow(MainsNode("s", 1.0))], relays, links, programs=programs), 5
    )
    assert result.throughput == pytest.approx(0.01)
    assert (result.routes, result.relays["r1"].throughput) == ({}, None)


def test_the_interval_where_packets_that_overlap_are_all_decoded():
    result = result_of(star(8, poisson(0.04), snr_threshold=0.01), 16)
    low, high = result.ci95
    # Eight sources each fill about a quarter of the time, and lose nothing.
    assert 1.5 < low < result.all_flows.offered * 0.01 / 16 < high
    assert high - result.throughput == pytest.approx(result.throughput - low)
    beyond_its_limit = result.estimate.model_copy(update={"most": 1.0, "trials": 1600.0})
    assert interval(result.throughput, beyond_its_limit) == pytest.approx((low, high))
