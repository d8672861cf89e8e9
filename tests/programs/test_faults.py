"""A program that is stuck or wrong stops the run, with its name and the cause."""

import math
import re

import pytest
from node_programs import CHARGED, beacon, bench, idle, listening, played
from running import SCENARIOS, run, whrelay

from whrelay_sim import InputError, Program, RunError


def sends_twice(me):
    for _ in range(2):
        me.radio.send(me.new_burst(0.1), to="a", power_w=1.0)


MISTAKES = [
    ("a", lambda me: 0.5, "yielded 0.5, which is not an event"),
    ("a", lambda me: me.radio.radiate(1e-6), "yielded None, which is not an event"),
    ("a", lambda me: 1 / 0, r"ZeroDivisionError: division by zero \(test_faults.py, line \d+\)"),
    ("a", lambda me: me.wait(-1.0), r"cannot wait for -1.0 s \(test_faults.py, line \d+\)"),
    ("a", lambda me: me.wait(math.nan), "cannot wait for nan s"),
    ("a", lambda me: me.battery.reaches(math.nan), "a level of nan J"),
    ("a", lambda me: me.new_burst(0.1), "only the source has packets"),
    ("a", lambda me: me.deliver(), "only the destination delivers"),
    ("a", lambda me: me.radio.radiate(-1.0), "cannot send at a power of -1.0 W"),
    ("a", lambda me: me.radio.send(None, "destination", 1.0), "expected a burst to send, got None"),
    ("source", lambda me: me.battery, "'source' has mains power, and no battery"),
    ("source", lambda me: me.new_burst(math.inf), "a burst cannot last inf s"),
    ("source", lambda me: me.radio.send(me.new_burst(0.1), "b", 1.0), "no data link to 'b'"),
    ("a", lambda me: me.spend(-1.0, 1.0), "cannot spend a power of -1.0 W"),
    ("a", lambda me: me.acknowledge("nobody", True), "no node 'nobody'"),
    ("a", lambda me: me.send_bit("start", "a"), "expected one of me.routes"),
    ("a", lambda me: me.queue.store(me.queue.burst(0.1)), r"Give a \[traffic\] table"),
    ("source", lambda me: me.queue.settle(me.new_burst(0.1), me.next_ack()), "True or False"),
    ("destination", lambda me: me.next_hop, "no route leads on"),
    ("source", sends_twice, "'source' is still sending another burst"),
]


@pytest.mark.parametrize(("node", "step", "message"), MISTAKES, ids=[m[2][:30] for m in MISTAKES])
def test_a_mistake_is_named_with_its_line_and_instant(node, step, message):
    def faulty(me):
        yield me.wait(1.5)
        yield step(me)

    with pytest.raises(RunError, match=f"^program 'faulty' failed at block 1: .*{message}") as said:
        played(**{"a": idle, node: faulty}, overrides=CHARGED)
    assert re.search(rf"\(test_faults.py, line \d+\), on '{node}' at 1.5 s$", str(said.value))


@pytest.mark.parametrize(
    "event",
    [lambda me: me.wait(0.0), lambda me: me.block.end, lambda me: me.send_bit("again")],
    ids=["no delay", "an event that is past", "its own bit"],
)
def test_a_program_that_lets_no_time_pass_is_stopped(event):
    def stuck(me):
        yield me.next_block()
        while True:
            yield event(me)

    with pytest.raises(RunError, match=r"'stuck' failed at block 0: it woke 100,000 times"):
        played(a=stuck)


def test_a_program_that_lets_next_to_no_time_pass_is_stopped():
    def hasty(me):
        while True:
            yield me.wait(1e-12)

    with pytest.raises(RunError, match=r"times, and only 1e-07 s passed \(test_faults.py, line"):
        played(a=hasty)


@pytest.mark.parametrize("event", ["wait", "next_block", "send_bit"])
def test_a_loop_that_has_lost_its_yield_is_stopped(event):
    def forgetful(me):
        yield me.next_block()
        while True:
            getattr(me, event)(*{"wait": [0.1], "send_bit": ["x"]}.get(event, []))

    with pytest.raises(RunError, match=r"Is a `yield` missing\? \(test_faults.py, line \d+\)"):
        played(a=forgetful)


def test_ctrl_c_names_the_line_of_the_program():
    def busy(me):
        yield me.wait(0.5)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match=r"'busy' \(test_faults.py, line \d+\), on 'a' at"):
        played(a=busy)


def test_a_mistake_in_a_second_process_is_its_programs():
    def helper(me):
        yield me.wait(0.5)
        raise ValueError("no")

    def main(me):
        yield me.start(helper(me))

    with pytest.raises(RunError, match=r"program 'main' failed at block 0: ValueError: no \("):
        played(a=main)


def test_an_overdraft_stops_the_burst_that_causes_it():
    sent = []

    def eager(me):
        while True:  # 50 µJ each
            yield me.radio.send(me.new_burst(0.01), to="a", power_w=5e-3)
            sent.append(me.now_s)

    battery = {"source.harvester": "linear", "source.battery.initial": "380 uJ"}
    with pytest.raises(RunError, match=r"50 µJ of 30 µJ \(test_faults.py, line \d+\), at 0.076 s"):
        played(source=eager, a=idle, overrides=battery)
    assert len(sent) == 7


def test_a_load_may_end_just_as_the_battery_does():
    def exact(me):
        me.radio.radiate(0.3)
        yield me.wait(1 / 0.3)
        me.radio.radiate(0.0)

    result = played(source=idle, a=exact, overrides=CHARGED | {"blocks": 5})
    assert result.relays["a"].spent_j == pytest.approx(1.0)


def sends_unasked(me):
    while True:
        yield me.radio.send(me.new_burst(0.1), to="destination", power_w=1.0)


def never_settles(me):
    while True:
        me.radio.send(me.queue.burst(0.1), to=me.next_hop, power_w=1.0)
        yield me.next_ack()


def never_stores(me):
    while True:
        burst = yield me.radio.receive()
        me.acknowledge("source", True)
        yield me.radio.send(burst, to="destination", power_w=1e-3)


def never_delivers(me):
    while True:
        yield me.radio.receive()


DIRECT, ALOHA = "source>a a>destination source>destination", {"protocol": "aloha"}
SLOW = {"traffic": {"model": "periodic", "interval": "1 s", "offset": "0 s"}, "blocks": 5}


@pytest.mark.parametrize(
    ("links", "overrides", "programs", "warning"),
    [
        (DIRECT, {}, {"a": idle}, "node 'a': its program ended in block 0"),
        (DIRECT, {}, {"source": sends_unasked, "a": idle}, "only after a start bit"),
        (DIRECT, {}, {"destination": never_delivers}, "must call me.deliver"),
        (DIRECT, ALOHA | SLOW, {"destination": listening}, "waited from 0 s on for an ackn"),
        (DIRECT, SLOW, {"destination": listening}, "must call me.acknowledge"),
        (DIRECT, ALOHA, {"source": never_settles}, "never called me.queue.settle"),
        ("source>a a>destination", ALOHA | SLOW, {"a": never_stores}, "must call me.queue.store"),
    ],
)
def test_what_may_be_meant_gets_a_warning(links, overrides, programs, warning):
    result = played(links, overrides=CHARGED | overrides, **programs)
    assert warning in " ".join(result.warnings)


def test_a_program_that_leaves_its_signal_on_may_end():
    assert not [each for each in played(source=beacon).warnings if "ended" in each]


def test_a_burst_that_is_read_without_a_yield_is_given_only_once():
    lengths_s = []

    def source(me):
        for length_s in 0.1, 0.2:
            me.radio.send(me.new_burst(length_s), to="a", power_w=1.0)
            yield me.wait(1.0)

    def polling(me):
        for _ in range(2):
            arrival = me.radio.receive()
            yield me.wait(0.9)
            lengths_s.append(arrival.value.duration_s)

    played(source=source, a=polling)
    assert lengths_s == [0.1, 0.2]


def test_a_program_without_a_yield():
    def plain(me):
        me.radio.radiate(1.0)

    with pytest.raises(RunError, match=r"'plain' failed at block 0: run must be a generator"):
        played(source=plain)


def test_a_program_that_waits_for_what_never_comes_only_harvests():
    def hopeful(me):
        yield me.next_bit("never")

    result = played(a=hopeful)
    assert result.outcomes["no_arrival"] == 1.0
    assert result.relays["a"].stored_j == pytest.approx(3 * 5e-4)


def test_an_overdraft_names_the_program_and_the_amounts():
    def spendthrift(me):
        yield me.wait(1.2)
        me.radio.radiate(0.01)

    message = r"program 'spendthrift' .* relay 'a' does not hold, in block 1: 8 mJ of 600 µJ "
    message += r"\(test_faults.py, line \d+\), at 1.26 s"
    with pytest.raises(RunError, match=message):
        played(a=spendthrift)


@pytest.mark.parametrize(
    ("copies", "message"),
    [
        (lambda first, second: (first, first), "only once"),
        (lambda first, second: (first, second), "only copies of one burst"),
        (lambda first, second: ([first],), "expected a burst"),
        (lambda first, second: (None,), "expected a burst"),
    ],
)
def test_a_destination_cannot_make_up_a_signal(copies, message):
    def source(me):
        while True:
            yield me.radio.send(me.new_burst(0.1), to="destination", power_w=1.0)

    def cheat(me):
        me.deliver(*copies((yield me.radio.receive()), (yield me.radio.receive())))

    with pytest.raises(RunError, match=f"program 'cheat' .*{message}"):
        played("source>a a>destination source>destination", source=source, destination=cheat)


def test_of_two_programs_that_share_code_the_one_at_fault_is_named():
    class Careful(Program):
        wait_s = 1.0

        def run(self, me):
            yield me.wait(self.wait_s)

    class Careless(Careful):
        wait_s = -1.0

    with pytest.raises(RunError, match=r"^program 'Careless' failed"):
        run(bench(overrides={"source.program": Careful(), "relay.program": Careless()}))


def test_the_fast_engine_says_why_it_cannot_run_a_program():
    with pytest.raises(InputError, match="the program 'listening' needs SimPy's clock"):
        run(bench(destination=listening), engine="fast")


def test_a_misspelt_program_or_argument_is_bad_input():
    file = SCENARIOS / "full-duplex.toml"
    hints = {"source.program=streming": "streaming", "relay.program.eh_fration=0.1": "eh_fraction"}
    for change, hint in hints.items():
        ran = whrelay("check", file, "--set", change)
        assert ran.code == 2
        assert f"Did you mean '{hint}'" in ran.err
