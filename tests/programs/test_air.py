"""Any number of nodes on the air, and the bits between them."""

import math

import pytest
from node_programs import CHARGED, idle, listening, played
from running import SCENARIOS, run

import whrelay_sim

PARALLEL = "source>a source>b a>destination b>destination"


def overlapping(second_at_s):
    """The source's burst reaches `a` and `b` by 0.2 s. `a` sends it on at 0.3 s, and `b` later."""
    snrs = []

    def source(me):
        yield me.next_block()
        me.radio.send(me.new_burst(0.2), to=["a", "b"], power_w=1.0)

    def sender(me):
        at_s, power_w = {"a": (0.3, 0.04), "b": (second_at_s, 0.01)}[me.name]
        burst = me.radio.decode((yield me.radio.receive()))
        yield me.wait(at_s - me.now_s)
        me.radio.send(burst, to="destination", power_w=power_w)

    def destination(me):
        while True:
            burst = yield me.radio.receive()
            snrs.append(burst.snr)
            me.deliver(burst)

    nodes = {"source": source, "a": sender, "b": sender, "c": idle, "destination": destination}
    saturating = {"relays.c.harvester": {"model": "linear", "saturation": "45 uW"}}
    return played(f"{PARALLEL} a>c b>c", **nodes, overrides=CHARGED | saturating), snrs


def test_two_overlapping_transmissions_interfere_and_both_charge_a_third_node():
    result, snrs = overlapping(0.4)
    assert snrs == pytest.approx([4e4 / (1e4 + 1), 1e4 / (4e4 + 1)])
    assert result.throughput == 0.0
    # For 0.1 s each: 40 µW, their sum of 50 µW, which saturates the harvester, and 10 µW.
    assert result.relays["c"].harvested_j == pytest.approx(0.5 * 0.1 * (40 + 45 + 10) * 1e-6)


def test_transmissions_that_only_touch_do_not_interfere():
    result, snrs = overlapping(0.5)
    assert snrs == pytest.approx([4e4, 1e4])
    assert result.relays["c"].harvested_j == pytest.approx(0.5 * 0.2 * (40 + 10) * 1e-6)
    # The same packets arrived twice, and count once, toward the first route that delivered.
    assert (result.packets.sent, result.packets.delivered) == (20, 20)
    assert [each.throughput for each in result.routes.values()] == pytest.approx([0.2 / 3, 0])


@pytest.mark.parametrize(("self_gain", "snr"), [(math.inf, 0.0), (1e-6, 1e6 / 2), (0.0, 1e6)])
def test_a_radio_that_sends_while_it_receives_hears_itself(self_gain, snr):
    snrs = []

    def source(me):
        yield me.next_block()
        me.radio.send(me.new_burst(0.5), to="a", power_w=1.0)

    def both_at_once(me):
        me.radio.self_gain = self_gain
        me.radio.radiate(1e-3)
        snrs.append((yield me.radio.receive()).snr)

    played(source=source, a=both_at_once, overrides=CHARGED)
    assert snrs == [pytest.approx(snr)]


def test_a_relay_that_stops_listening_loses_the_burst_and_harvests_the_rest():
    kept = []

    def source(me):
        yield me.next_block()
        me.radio.send(me.new_burst(0.5), to="a", power_w=1.0)

    def fickle(me):
        yield me.radio.receive() | me.wait(0.2)
        me.radio.harvest()
        yield me.wait(1.0)
        kept.append(me.radio.collect())

    relay = played(source=source, a=fickle, overrides=CHARGED | {"relay.circuit_power": "1 mW"})
    assert kept == [[]]
    assert relay.relays["a"].harvested_j == pytest.approx(0.3 * 5e-4)
    assert relay.relays["a"].spent_j == pytest.approx(0.2 * 1e-3)


def test_only_the_newest_thousand_unread_bursts_are_kept():
    kept_s = []

    def source(me):
        for count in range(1, 1003):
            yield me.radio.send(me.new_burst(count * 1e-6), to="destination", power_w=1.0)

    def slow(me):
        yield me.wait(2.0)
        kept_s.extend(burst.duration_s for burst in me.radio.collect())

    played("source>a a>destination source>destination", source=source, a=idle, destination=slow)
    assert kept_s == [count * 1e-6 for count in range(3, 1003)]


def test_a_bit_is_heard_only_by_those_who_wait_for_it():
    heard = []

    def ticking(me):
        while True:
            yield me.wait(0.4)
            me.send_bit("tick")

    def dozing(me):
        while True:
            yield me.wait(0.5)
            bit = yield me.next_bit("tick")
            heard.append((me.now_s, bit.sender))

    played(a=ticking, destination=dozing)
    assert heard == [(pytest.approx(at_s), "a") for at_s in (0.8, 1.6, 2.4)]


def test_of_start_bits_in_one_instant_the_first_in_route_order_is_heard():
    winners = []

    def racer(me):
        yield me.wait(0.5)
        if me.name == "a":
            yield me.wait(0.0)  # so that `b` sends first
        winners.append((yield me.send_bit("start")).sender)

    played(PARALLEL, a=racer, b=racer)
    assert winners == ["a", "a"]


def protocol_3(me):
    """The paper's relay for an ideal battery, from the public names alone."""
    power_w = me.settings.power_w
    while True:
        yield me.next_block()
        if me.radio.link_from("source").snr(1.0) < me.snr_threshold:
            continue
        short_j = max(power_w * me.block_s / 2 - me.battery.stored_j, 0.0)
        start = me.next_bit("start")
        yield me.wait(short_j / (me.battery.harvest_w + power_w / 2)) | start
        if not start.triggered:
            me.send_bit("start")
        if (yield start).sender == me.name:
            burst = yield me.radio.receive()
            me.radio.send(me.radio.decode(burst), to="destination", power_w=power_w)


@pytest.mark.parametrize("own", ["a", "b", "ab"])
def test_a_program_races_with_built_in_relays_as_one_of_them(own):
    faded = {"channel.fading": "rayleigh", "blocks": 300, "snr_threshold": "27 dB"}
    faded |= {"relay.noise": "1 uW"}
    wanted = played(PARALLEL, overrides=faded)
    found = played(PARALLEL, overrides=faded, **dict.fromkeys(own, protocol_3))
    assert min(wanted.outage.relay, *(each.share for each in wanted.routes.values())) > 0.1
    assert found.packets == wanted.packets
    for name, relay in wanted.relays.items():
        for figure in "share", "throughput", "harvested_j", "spent_j", "stored_j":
            ours = getattr(found.relays[name], figure)
            assert ours == pytest.approx(getattr(relay, figure), rel=1e-9)


def test_each_node_has_random_numbers_of_its_own_that_the_seed_decides():
    def drawn(seed):
        numbers = []

        def draw(me):
            yield me.next_block()
            numbers.extend([me.rng.random(), me.chance])

        played(PARALLEL, a=draw, b=draw, destination=listening, overrides={"seed": seed})
        return numbers

    assert drawn(1) == drawn(1)
    assert len({*drawn(1), *drawn(2)}) == 8


def full_duplex(cancellation_db, overrides):
    tables = whrelay_sim.load(SCENARIOS / "full-duplex.toml").to_dict()
    tables["sweep"] = {"relay.program.cancellation_db": [cancellation_db]}
    return run(whrelay_sim.Scenario(tables, SCENARIOS).override(overrides))[0]


EH_SHARE, RELAY_W, RECEIVED_W = 0.45, 10**-3.4, 10**1.6 / 35**3


@pytest.mark.parametrize("cancellation_db", [55, 80])
def test_the_full_duplex_example_with_energy_to_spare(cancellation_db):
    """It sends, and hears its echo, exactly when it decoded the block before: a Markov chain."""
    echo_w = RELAY_W * 10 ** (-cancellation_db / 10)
    quiet, sending = (math.exp(-1e6 * (1e-10 + w) / RECEIVED_W) for w in (0.0, echo_w))
    sends = quiet / (1 - sending + quiet)
    arrives = math.exp(-1e6 * 1e-13 / (RELAY_W * 1e-3))
    result = full_duplex(cancellation_db, {"relay.battery.initial": "10 J", "blocks": 6000})
    error = result.estimate.standard_error
    assert error < 0.005
    assert result.throughput == pytest.approx((1 - EH_SHARE) * sends * arrives, abs=4 * error)


def test_the_full_duplex_example_when_energy_is_short():
    """Without fading every burst arrives, and the relay spends what it harvests."""
    harvest_w, blocks = RECEIVED_W / 2, 1000
    overrides = {"channel.fading": "none", "relay.power": "2 mW", "blocks": blocks}
    wanted = harvest_w / (2e-3 + harvest_w)
    assert full_duplex(80, overrides).throughput == pytest.approx(wanted, abs=2 / blocks)
