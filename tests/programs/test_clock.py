"""Time decides: what a program meets depends on when it acts."""

import math
from dataclasses import replace

import pytest
from node_programs import CHARGED, beacon, idle, listening, played, program
from systems import one_relay

from whrelay_sim.engines.events.inputs import chunks
from whrelay_sim.engines.events.world import World
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.records import Run

HARVEST_W = 5e-4


@pytest.mark.parametrize("wait_s", [0.5, 0.6, 0.9])
def test_a_relay_that_waits_longer_harvests_more_and_delivers_less(wait_s):
    def patient(me):
        while True:
            yield me.next_block()
            yield me.wait(wait_s)
            me.send_bit("start")
            burst = yield me.radio.receive()
            me.radio.send(me.radio.decode(burst), to="destination", power_w=1e-4)

    result = played(a=patient)
    assert result.throughput == pytest.approx((1 - wait_s) / 2)
    assert result.relays["a"].harvested_j == pytest.approx(3 * wait_s * HARVEST_W)
    assert result.relays["a"].spent_j == pytest.approx(3 * (1 - wait_s) / 2 * 1e-4)


def test_the_battery_gives_its_level_at_any_instant_of_any_block():
    seen = []

    def meter(me):
        while True:
            yield me.wait(0.37)
            seen.append((me.now_s, me.battery.stored_j, me.battery.harvest_w))

    played(source=beacon, a=meter, overrides={"relay.battery.capacity": "1 mJ"})
    times_s = [0.37 * step for step in range(1, 9)]
    assert seen == [pytest.approx((at, min(HARVEST_W * at, 1e-3), HARVEST_W)) for at in times_s]


def times_of_levels(*levels_j, overrides=None):
    times_s = []

    def watcher(me):
        for level_j in levels_j:
            yield me.battery.reaches(level_j)
            times_s.append(me.now_s)

    played(source=beacon, a=watcher, overrides=overrides)
    return times_s


def test_a_level_is_reached_at_its_instant():
    # In a block, already held, at a block's very end, and in a later block.
    assert times_of_levels(1e-4, 5e-5, 5e-4, 1.3e-3) == pytest.approx([0.2, 0.2, 1.0, 2.6])


def test_a_level_allows_for_leakage_and_capacity():
    battery = {"relay.battery": {"capacity": "0.6 mJ", "leakage": "0.1 mW"}}
    assert times_of_levels(6e-4, 6.1e-4, overrides=battery) == pytest.approx([1.5])


def test_a_level_comes_later_if_the_signal_pauses():
    times_s = []

    def pausing(me):
        for power_w, lasts_s in (1.0, 0.1), (0.0, 0.25), (2.0, math.inf):
            me.radio.radiate(power_w)
            yield me.wait(lasts_s)

    def watcher(me):
        yield me.battery.reaches(2e-4)
        times_s.append(me.now_s)

    played(source=pausing, a=watcher)
    assert times_s == pytest.approx([0.1 + 0.25 + 0.15])


def test_a_program_may_keep_several_levels_to_wait_for():
    times_s = []

    def watcher(me):
        low, high = me.battery.reaches(1e-4), me.battery.reaches(7e-4)
        yield low | high
        times_s.append(me.now_s)
        yield me.battery.reaches(3e-4)
        yield high
        times_s.append(me.now_s)

    played(source=beacon, a=watcher)
    assert times_s == pytest.approx([0.2, 1.4])


@pytest.mark.parametrize("timeout_s", [0.03, 0.125, 0.25, 0.4, 5.0])
@pytest.mark.parametrize("pause_s", [0.0, 0.6])
def test_a_timeout_loses_no_burst(timeout_s, pause_s):
    """Some timeouts fall on the very instant at which a burst ends."""

    def eight_bursts(me):
        yield me.next_block()
        for _ in range(8):
            yield me.radio.send(me.new_burst(0.25), to="destination", power_w=1.0)

    def impatient(me):
        while True:
            arrival = me.radio.receive()
            if arrival in (yield arrival | me.wait(timeout_s)):
                verdicts.append(me.deliver(arrival.value))
            yield me.wait(pause_s)

    verdicts = []
    links, nodes = "source>a a>destination source>destination", {"destination": impatient}
    result = played(links, source=eight_bursts, a=idle, **nodes, overrides={"blocks": 8})
    assert verdicts == [True] * 8
    assert result.packets.sent == result.packets.delivered == 8 * 25


def test_a_relay_that_timed_out_still_gets_the_burst():
    def late(me):
        yield me.wait(0.5)
        me.radio.send(me.new_burst(0.2), to="a", power_w=1.0)

    def impatient(me):
        yield me.radio.receive() | me.wait(0.1)
        yield me.wait(1.0)
        me.radio.send((yield me.radio.receive()), to="destination", power_w=1e-3)

    result = played(source=late, a=impatient, destination=listening, overrides=CHARGED)
    assert result.packets.delivered == 20


def test_the_instant_of_a_blocks_end_belongs_to_that_block():
    seen = []

    def watcher(me):
        block = yield me.next_block()
        for _ in range(3):  # thirds of 0.1 s do not add up to it in floats
            yield me.wait(me.block_s / 3)
        seen.append((me.block.number, me.block.left_s, block.end.triggered))
        yield block.end
        seen.append((me.block.number, me.block.elapsed_s))
        yield me.next_block()
        seen.append((me.block.number, me.block.elapsed_s))

    played(a=watcher, overrides={"block_time": "0.1 s"})
    assert seen == [(0, 0.0, False), (0, 0.1), (1, 0.0)]


@pytest.mark.parametrize(("first_s", "then_s", "sum_s"), [(0.1, 0.2, 0.3), (0.1, 0.7, 0.8)])
def test_times_that_differ_only_by_rounding_are_one_instant(first_s, then_s, sum_s):
    """In floats one sum is too large and one too small. A sliver of overlap would cost a burst."""
    assert first_s + then_s != sum_s
    snrs = []

    def source(me):
        yield me.next_block()
        yield me.wait(first_s)
        yield me.radio.send(me.new_burst(then_s), to="a", power_w=1.0)
        me.radio.send(me.new_burst(0.1), to="b", power_w=1.0)

    def talks_next(me):
        yield me.next_block()
        arrival = me.radio.receive()
        yield me.wait(sum_s)
        me.radio.radiate(1e-6)
        snrs.append((yield arrival).snr)

    def listens_next(me):
        yield me.next_block()
        yield me.wait(sum_s)
        snrs.append((yield me.radio.receive()).snr)

    links = "source>a source>b a>destination b>destination"
    played(links, source=source, a=talks_next, b=listens_next, overrides=CHARGED)
    assert snrs == pytest.approx([1e6, 1e6])


def test_time_counts_from_the_end_of_the_warm_up():
    seen = []

    def watcher(me):
        while True:
            seen.append(((yield me.next_block()).number, me.now_s))

    played(a=watcher, overrides={"warmup_blocks": 2, "blocks": 2, "block_time": "0.5 s"})
    assert seen == [(-2, -1.0), (-1, -0.5), (0, 0.0), (1, 0.5)]


def test_block_ten_million_is_as_exact_as_the_first():
    """Near 3.7e6 s, a float clock would move in steps of 5e-10 s."""

    def readings_in(number):
        seen = []

        def meter(me):
            block = yield me.next_block()
            assert block.number == number
            yield me.wait(1e-12)
            seen.append((block.elapsed_s, me.battery.stored_j))
            yield me.battery.reaches(1e-4)
            seen.append((block.elapsed_s, me.battery.stored_j))

        programs = {"relay": program(meter)}
        system = one_relay("df-discrete", fading=NoFading(), block_s=0.37, programs=programs)
        world = World(Run(system, 1), first_block=number)
        for step in world.meet_access, world.set_up, world.start:
            step()
        world.play(replace(next(chunks(Run(system, 1))), first=number), None)
        return seen

    first = readings_in(0)
    assert first[0][0] == pytest.approx(1e-12, rel=1e-15, abs=0)
    assert first[1][1] == pytest.approx(1e-4, rel=1e-15, abs=0)
    assert readings_in(10**7) == first
