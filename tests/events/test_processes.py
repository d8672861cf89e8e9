"""The SimPy processes, seen through the events that they record."""

import math

import pytest
from node_programs import idle, program
from systems import network, one_relay, watts

from whrelay_sim.engines.events import simulate
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.nodes import BatteryNode, Link
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.records import Run

POWER_W, HARVEST_W = watts(-4), 0.5 * watts(46) / 35**3
STEADY = NoFading()


def story(system, blocks=1):
    """Each block's outcome, α and events."""
    told = []
    simulate(Run(system, blocks), listener=lambda _, *block: told.append(block))
    return told


def of_kind(events, kind):
    return [event for event in events if event.kind == kind]


def steady_network(protocol, gains, **changes):
    links = [
        Link(*hop.split()[:2], gain, STEADY, "energy" not in hop) for hop, gain in gains.items()
    ]
    names = {link.receiver for link in links} - {"destination"}
    initial_j = changes.pop("initial_j", 0.0)
    relays = [BatteryNode(name, POWER_W, watts(-70), initial_j=initial_j) for name in names]
    return network(protocol, relays, links, **changes)


def test_a_block_of_protocol_1():
    [(outcome, alpha, events)] = story(one_relay("af-continuous", fading=STEADY))
    assert alpha == pytest.approx(POWER_W / (2 * HARVEST_W + POWER_W))
    turn = (1 + alpha) / 2
    assert [(event.offset_s, event.node, event.kind) for event in events] == [
        (pytest.approx(at), node, kind)
        for at, node, kind in [
            (0, "source", "radiate"),
            (0, "relay", "harvest"),
            (alpha, "relay", "start_bit"),
            (alpha, "source", "bit_received"),
            (alpha, "destination", "bit_received"),
            (alpha, "source", "transmit"),
            (alpha, "relay", "listen"),
            (turn, "relay", "receive"),
            (turn, "relay", "transmit"),
            (1, "destination", "receive"),
            (1, "destination", "delivered"),
            (1, "relay", "empty"),
        ]
    ]
    assert outcome is Outcome.DELIVERED
    assert events[2].energy_j == pytest.approx(POWER_W * (1 - alpha) / 2)


def test_the_start_bit_leaves_at_its_instant_on_the_clock():
    heard_s = []

    def note_the_time(me):
        while True:
            yield me.next_bit("start")
            heard_s.append(me.now_s)

    programs = {"destination": program(note_the_time)}
    told = story(one_relay("af-continuous", block_s=0.25, programs=programs), 20)
    assert heard_s == pytest.approx([0.25 * (at + block[1]) for at, block in enumerate(told)])


def test_without_the_bit_the_source_sends_nothing():
    tally = simulate(Run(one_relay("af-continuous", programs={"relay": program(idle)}), 20))
    assert tally.packets_sent == 0
    assert tally.outcomes[Outcome.NO_ARRIVAL] == 20
    assert tally.ledger[0, -1] == pytest.approx(tally.ledger[0, 0])


@pytest.mark.parametrize("protocol", ["df-continuous", "df-discrete", "af-discrete"])
def test_a_df_relay_in_outage_sends_the_outage_bit(protocol):
    told = story(one_relay(protocol, noise_dbm=-62), 200)
    bits = [[event.offset_s for event in of_kind(events, "outage_bit")] for *_, events in told]
    assert bits == [[0.0] * (outcome is Outcome.RELAY_OUTAGE) for outcome, *_ in told]
    assert any(bits) == protocol.startswith("df")


def test_small_packets_cost_no_events():
    few, many = (story(one_relay("af-continuous", packet_s=each), 20) for each in (0.1, 1e-8))
    assert [len(events) for *_, events in many] == [len(events) for *_, events in few]
    assert of_kind(many[0][2], "transmit")[0].packets > 10**6


def test_the_battery_is_exact_between_events():
    levels_j = []

    def strong_then_weak(me):
        yield me.next_block()
        me.radio.radiate(6.0)
        yield me.wait(3.0)
        me.radio.radiate(1.0)

    def read_the_level(me):
        block = yield me.next_block()
        for at_s in 0.0, 0.125, 0.5, 3.0, 4.0, 7.0, 9.0:
            yield me.wait(at_s - block.elapsed_s)
            levels_j.append(me.battery.stored_j)

    relay = BatteryNode("r", 1.0, 1.0, capacity_j=2.0, initial_j=1.0, leakage_w=1.0)
    links = [Link("source", "r", 1.0, STEADY), Link("r", "destination", 1.0, STEADY)]
    programs = {"source": program(strong_then_weak), "r": program(read_the_level)}
    system = network("af-discrete", [relay], links, block_s=10.0, programs=programs)
    # It harvests 3 W and then 0.5 W. Once empty it leaks only what it harvests.
    assert simulate(Run(system, 1)).ledger[0].tolist() == [12.5, 0.0, 8.5, 5.0, 0.0]
    assert levels_j == [1.0, 1.25, 2.0, 2.0, 1.5, 0.0, 0.0]


def test_full_and_empty_come_at_their_instants():
    small = one_relay("af-discrete", fading=STEADY, relay={"capacity_j": 3e-4, "leakage_w": 1e-5})
    [full] = of_kind(story(small)[0][2], "full")
    assert full.offset_s == pytest.approx(3e-4 / (HARVEST_W - 1e-5))

    leaky = one_relay("af-discrete", fading=STEADY, relay={"initial_j": 1e-4, "leakage_w": 1e-3})
    [empty] = of_kind(story(leaky)[0][2], "empty")
    assert empty.offset_s == pytest.approx(1e-4 / (1e-3 - HARVEST_W))


def test_the_first_battery_to_be_ready_silences_the_others():
    gains = {"source a": 2e-5, "source b": 4e-5, "a destination": 1e-3, "b destination": 1e-3}
    [(_, alpha, events)] = story(steady_network("af-continuous", gains))
    assert [event.node for event in of_kind(events, "start_bit")] == ["b"]
    [silenced] = of_kind(events, "silenced")
    assert (silenced.node, silenced.peer, silenced.offset_s) == ("a", "b", alpha)


def test_a_relay_that_is_not_picked_harvests_from_the_source_and_from_the_other():
    gains = {"source a": 2e-5, "a destination": 1e-3, "source b energy": 1e-5, "a b energy": 0.1}
    tally = simulate(Run(steady_network("af-discrete", gains, initial_j=1.0), 1))
    assert tally.ledger[1, 0] == pytest.approx(0.5 * (watts(46) * 1e-5 + POWER_W * 0.1) / 2)


def test_a_df_relay_that_did_not_decode_is_silent_and_pays_nothing():
    gains = {"source a": 2e-5, "a b": 1e-6, "b destination": 1e-3}
    system = steady_network("df-discrete", gains, initial_j=1.0)
    [(outcome, _, events)] = story(system)
    assert outcome is Outcome.HOP_OUTAGE
    assert [event.node for event in of_kind(events, "silent")] == ["b"]
    assert simulate(Run(system, 1)).ledger[:, 1].tolist() == pytest.approx([POWER_W / 3, 0.0])


def test_a_lost_bit_costs_the_packets_and_changes_no_energy():
    sure, lossy = (
        simulate(Run(one_relay("df-continuous", control_loss=loss), 500)) for loss in (0.0, 1.0)
    )
    assert (lossy.packets_sent, lossy.packets_delivered) == (sure.packets_sent, 0)
    assert lossy.ledger.tolist() == sure.ledger.tolist()


def test_a_warm_up_is_the_first_part_of_a_longer_run():
    system = one_relay("df-discrete")
    first, whole = (simulate(Run(system, blocks)) for blocks in (3000, 4000))
    last = simulate(Run(system, 1000, warmup_blocks=3000))
    assert last.outcomes.tolist() == (whole.outcomes - first.outcomes).tolist()
    assert all(map(math.isclose, last.ledger[0], whole.ledger[0]))
