"""The gallery's programs, and the hardware under them, against closed forms."""

import math

import pytest
from node_programs import CHARGED, idle, played, program
from running import SCENARIOS, run

import whrelay_sim
from whrelay_sim.model.flow_meter import FLOW_SUMS, FlowMeter


def loaded(name, overrides):
    """A gallery entry without its sweep."""
    tables = whrelay_sim.load(SCENARIOS / f"{name}.toml").to_dict() | {"protocol": "aloha"}
    del tables["sweep"]
    tables["traffic"] = {"interval": "1 s"} | tables["traffic"]
    return whrelay_sim.Scenario(tables, SCENARIOS).override(overrides)


def entry(name, overrides):
    return run(loaded(name, overrides))[0]


def near(share, trials):
    return pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / trials))


@pytest.mark.parametrize(
    ("sources", "chance", "slot_ms"), [(10, 0.1, 10), (3, 0.6, 10), (5, 0.2, 4)]
)
def test_slotted_aloha(sources, chance, slot_ms):
    keys = {"protocol": {"model": "slotted-aloha", "chance": chance}, "blocks": 50}
    keys |= {"traffic.model": "saturated", "topology.sources": sources}
    result = entry("slotted-aloha", keys | {"packets.duration": f"{slot_ms} ms"})
    wanted = sources * chance * (1 - chance) ** (sources - 1)
    assert result.throughput == near(wanted, 50_000 / slot_ms)


def test_sources_that_listen_first_and_send_at_once_never_collide():
    result = entry("listen-before-talk", {"source.program.turnaround_s": 1e-9, "blocks": 20})
    assert sum(flow.dropped for flow in result.flows.values()) == 0
    assert result.throughput == pytest.approx(0.5, abs=0.07)


def test_sources_that_are_deaf_to_each_other_are_aloha():
    keys = {"source.program.turnaround_s": 0.0, "source.program.busy_dbm": -50, "blocks": 60}
    assert entry("listen-before-talk", keys).delivery_ratio == near(
        (0.95 / math.exp(0.05)) ** 9, 1500
    )


def test_a_duty_cycle():
    result = entry("duty-cycle", {"blocks": 2000})
    assert (result.throughput, result.flows["s1"].delivered) == (pytest.approx(0.01), 20)


def test_a_packet_that_is_sent_in_a_programs_first_step_counts(tmp_path):
    made = loaded("duty-cycle", {"traffic.model": "saturated", "blocks": 150})
    flow = run(made, trace=tmp_path)[0].flows["s1"]
    assert (flow.offered, flow.delivered) == (2, 2)
    assert whrelay_sim.open_trace(tmp_path).audit()[0].violations == []


def test_a_burst_that_a_brown_out_cuts_is_lost_at_the_adaptive_rate_too():
    def spendthrift(me):
        yield me.next_block()
        me.send_bit("start")
        me.radio.send((yield me.radio.receive()), to="destination", power_w=3.0)
        yield me.battery.browns_out()

    relay = {"power": "1 mW", "battery": {"initial": "1 J"}, "program": program(spendthrift)}
    [result] = run(whrelay_sim.Scenario({"rate": "adaptive", "blocks": 2, "relay": relay}))
    assert (result.packets.delivered, result.throughput) == (0, 0.0)


def test_the_age_follows_the_order_of_the_deliveries_and_not_of_the_verdicts():
    meter = FlowMeter(0.0)
    for at_s, arrived_s in (3.0, 2.0), (1.0, 0.5):
        meter.deliver(at_s, arrived_s, True)
    meter.close_batch(4.0)
    # The age rises from 0 to 1, from 0.5 to 2.5, and from 1 to 2.
    assert meter.tally().batches[0, FLOW_SUMS.index("age_s2")] == pytest.approx(0.5 + 3.0 + 1.5)


def test_nothing_is_sent_before_the_turn_on_voltage():
    """288 µJ at 10 µW take 28.8 s."""
    traffic = {"traffic": {"model": "periodic", "interval": "100 s", "offset": "0 s"}}
    flow = entry("turn-on-voltage", traffic | {"blocks": 40}).flows["s1"]
    assert flow.mean_delay_s == pytest.approx(28.8 + 0.01)


def test_a_sensor_is_awake_and_asleep_for_as_long_as_its_energy_says():
    instants_s = []

    def sensor(me):
        while True:
            yield me.battery.reaches(1e-3)
            instants_s.append(me.now_s)
            yield me.spend(2e-3, math.inf) & me.battery.browns_out()
            instants_s.append(me.now_s)

    relay = played(a=sensor, overrides={"blocks": 6}).relays["a"]
    asleep_s, awake_s = 1e-3 / 5e-4, 1e-3 / (2e-3 - 5e-4)
    cycle_s = asleep_s + awake_s
    assert instants_s == pytest.approx([asleep_s, cycle_s, cycle_s + asleep_s, 2 * cycle_s])
    assert relay.spent_j == pytest.approx(2 * awake_s * 2e-3)


def test_loads_add_up_and_end_by_themselves():
    def busy(me):
        me.spend(0.1, 2.5)
        yield me.spend(0.2, 0.5)
        assert me.battery.stored_j == pytest.approx(1.0 - 0.15)

    assert played(source=idle, a=busy, overrides=CHARGED).relays["a"].spent_j == pytest.approx(0.35)


def test_carrier_sense_hears_the_sum_of_what_is_on_the_air():
    heard_w = []

    def source(me):
        yield me.wait(0.25)
        me.radio.send(me.new_burst(0.5), to="a", power_w=1.0)

    def other(me):
        yield me.wait(0.5)
        me.radio.radiate(0.1)

    def sensing(me):
        for pause in [me.wait(at_s) for at_s in (0.1, 0.3, 0.6, 0.75)]:
            yield pause
            heard_w.append(me.radio.on_air_w)

    links = "source>a source>b b>a a>destination"
    played(links, overrides=CHARGED, source=source, a=sensing, b=other)
    assert heard_w == pytest.approx([0.0, 1e-3, 1.1e-3, 1e-4])


STAR = {
    "protocol": "aloha",
    "snr_threshold": "10 dB",
    "channel": {"fading": "none"},
    "source": {"power": "0 dBm"},
    "topology": {"model": "star", "sources": 10},
    "traffic": {"model": "poisson", "interval": "200 ms"},
    "blocks": 60,
}


def star(overrides):
    return run(whrelay_sim.Scenario(STAR).override(overrides))[0]


def test_a_source_may_let_its_packets_go_as_their_burst_ends():
    def trusting(me):
        while True:
            yield me.queue.filled()
            burst = me.queue.burst(me.packet_s)
            yield me.radio.send(burst, to=me.next_hop, power_w=me.settings.power_w)
            me.queue.settle(burst, True)

    assert star({"source.program": program(trusting)}).packets == star({}).packets


def test_a_margin_makes_overlaps_fatal_under_0_db():
    keys = {"snr_threshold": "-20 dB", "destination.capture_margin": "6 dB"}
    assert star(keys).packets == star({}).packets
    assert sum(each.dropped for each in star({"snr_threshold": "-20 dB"}).flows.values()) == 0


def test_a_packet_that_a_beacon_drowns_has_not_collided():
    drowned = {"beacons.b": {"power": "30 dBm", "during": "always"}, "blocks": 5}
    for flow in star(drowned | {"links.b.destination.distance": "10 m"}).flows.values():
        assert flow.dropped_by_cause["outage"] == flow.dropped > 0


def test_a_packet_is_lost_if_its_battery_is_spilled_under_it():
    """Each packet is charged for 70 ms and sent for 30. The tenth of a block ends just after it."""
    source = {"power": "0 dBm", "harvester": "linear", "ambient": "300 uW"}
    keys = {"source": source | {"battery": {"carry_over": False}}, "topology.sources": 1}
    keys |= {"traffic.model": "saturated", "packets.duration": "30 ms", "blocks": 3}
    flow = star(keys).flows["s1"]
    assert (flow.delivered, flow.dropped_by_cause["no_energy"], flow.dropped) == (27, 2, 2)


def test_a_sensor_lives_as_long_as_its_battery():
    """30 J pay for 479 packets of 62.56 mJ."""
    source = {"power": "14 dBm", "circuit_power": "100 mW", "battery": {"initial": "30 J"}}
    keys = {"source": source, "topology.sources": 1, "block_time": "60 s", "blocks": 600}
    keys |= {"traffic": {"model": "periodic", "interval": "60 s", "offset": "0 s", "queue": 1}}
    result = star(keys | {"packets.duration": "500 ms"})
    assert (result.flows["s1"].delivered, result.sources["s1"].time_until_short_s) == (479, 28_740)


@pytest.mark.parametrize("protocol", ["aloha", "df-discrete"])
@pytest.mark.parametrize("relayed", [False, True])
def test_either_of_two_gateways_may_take_a_packet(protocol, relayed):
    last = {name: {"path_gain": "-90 dB"} for name in ("g1", "g2")}
    links = {"source": {"r": {"path_gain": "-30 dB", "fading": "none"}}, "r": last}
    tables = {
        "protocol": protocol,
        "blocks": 2000,
        "snr_threshold": "10 dB",
        "traffic": {"model": "periodic", "interval": "1 s", "offset": "0 s", "queue": 1},
        "source": {"power": "0 dBm", "destination": ["g1", "g2"]},
        "relay": {"power": "0 dBm", "battery": {"initial": "10 J"}},
        "destination": {"direct": "never" if relayed else "fallback"},
        "destinations": {"g1": {}, "g2": {}},
        "links": links if relayed else {"source": last},
    }
    [result] = run(whrelay_sim.Scenario(tables))
    flow = result.flows["source"]
    assert flow.delivery_ratio == near(1 - (1 - 1 / math.e) ** 2, 2000)
    assert result.throughput == pytest.approx(flow.delivered * 0.01 / 2000)


@pytest.mark.parametrize("gains_db", [(-90, -70), (-70, -90)])
def test_the_better_of_two_gateways_sets_an_adaptive_rate(gains_db):
    last = {f"g{at}": {"path_gain": f"{db} dB"} for at, db in enumerate(gains_db)}
    tables = {"protocol": "df-discrete", "blocks": 5, "rate": "adaptive"}
    tables |= {"source": {"power": "0 dBm", "destination": list(last)}, "links": {"source": last}}
    tables |= {"destinations": {name: {"direct": "first"} for name in last}}
    [result] = run(whrelay_sim.Scenario(tables | {"channel": {"fading": "none"}}))
    assert result.spectral_efficiency == pytest.approx(math.log2(1 + 1e3))
