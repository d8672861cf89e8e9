"""A program that keeps its receiver on."""

import pytest
from node_programs import beacon, bench, idle, listening
from running import run

import whrelay_sim


def audited(made, folder):
    [result], [audit] = run(made, trace=folder), whrelay_sim.open_trace(folder).audit()
    assert audit.violations == []
    return result


def test_monitoring_costs_the_circuit_power_and_part_of_the_harvest(tmp_path):
    seen = []

    def senses(me):
        while True:
            yield me.next_block()
            for split in 0.5, 0.0, 1.0:
                me.radio.monitor(split)
                yield me.wait(0.2)
            seen.append(me.radio.levels())
            me.radio.harvest()

    made = bench(overrides={"relay.circuit_power": "0.1 mW"}, source=beacon, a=senses)
    relay = audited(made, tmp_path).relays["a"]
    assert (relay.harvested_j, relay.spent_j) == pytest.approx((3 * 0.35e-3, 3 * 0.06e-3))
    assert seen == [{"source": (pytest.approx(1e6), 0.0)}] * 3


def test_a_brown_out_ends_it(tmp_path):
    def senses(me):
        yield me.next_block()
        me.radio.monitor()
        yield me.battery.browns_out()
        yield me.wait(10.0)

    overrides = {"relay.circuit_power": "1 mW", "relay.battery.initial": "1.5 mJ"}
    relay = audited(bench(overrides=overrides, source=beacon, a=senses), tmp_path).relays["a"]
    assert (relay.spent_j, relay.harvested_j) == pytest.approx((1.5e-3, 0.75e-3))


def test_a_burst_arrives_while_it_monitors(tmp_path):
    def sends(me):
        while True:
            yield me.next_block()
            yield me.wait(0.25)
            me.radio.send(me.new_burst(0.5), to="a", power_w=1.0)

    def both(me):
        me.radio.monitor(1.0)
        while True:
            yield me.radio.receive()

    overrides = {"relay.circuit_power": "1 mW", "relay.battery.initial": "1 J"}
    made = bench(overrides=overrides, source=sends, a=both, destination=listening)
    relay = audited(made, tmp_path).relays["a"]
    assert (relay.spent_j, relay.harvested_j) == (pytest.approx(3e-3), 0.0)


def test_a_split_is_a_share():
    def greedy(me):
        yield me.radio.monitor(1.5)

    with pytest.raises(whrelay_sim.RunError, match="a split is from 0 to 1"):
        run(bench(source=idle, a=greedy))
