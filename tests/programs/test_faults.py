"""A program that is stuck or wrong stops the run, with its name and the cause."""

import math

import pytest
from node_programs import CHARGED, bench, idle, listening, played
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
    ("source", sends_twice, "'source' is still sending another burst"),
]


@pytest.mark.parametrize(("node", "step", "message"), MISTAKES, ids=[m[2][:30] for m in MISTAKES])
def test_a_mistake_is_named_with_its_block(node, step, message):
    def faulty(me):
        yield me.wait(1.5)
        yield step(me)

    with pytest.raises(RunError, match=f"^program 'faulty' failed at block 1: .*{message}"):
        played(**{"a": idle, node: faulty}, overrides=CHARGED)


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
