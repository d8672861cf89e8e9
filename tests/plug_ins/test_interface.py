"""What a protocol and a rule are told and asked, on SimPy and on the block loop."""

import errno

import pytest
from both_engines import uncompiled
from running import run, scenario

import whrelay_sim
from whrelay_sim import NEVER, Protocol, Selection

TWO = {"model": "parallel", "relays": 2}
RELAY_W = 10**-3.4


@pytest.fixture(params=["simpy", "fast"])
def engine(request):
    with uncompiled():
        yield request.param


class Prompt(Protocol):
    decodes = True

    def ready_at_s(self, relay):
        return relay.time_to_need_s()


@pytest.mark.parametrize("selection", ["first-ready", "max-min"])
def test_a_protocol_is_told_what_the_trace_records(engine, selection, tmp_path):
    told = []

    class Observer(Prompt):
        def observe(self, relay, outcome):
            if relay.settings.name == "r2":
                told.append(
                    {
                        "outcome": outcome.cause.name.lower(),
                        "delivered": outcome.delivered,
                        "used": outcome.used,
                        "alpha": outcome.alpha,
                        "throughput": outcome.throughput,
                        "snr": outcome.snr,
                        "stored_j": relay.stored_j,
                        "gain": relay.gain,
                        "onward_gain": relay.onward_gain,
                        "onward_snr": relay.onward_snr_per_w * RELAY_W * outcome.used,
                    }
                )

    made = scenario({"relay.noise": "-62 dBm"}, blocks=200, topology=TWO, selection=selection)
    run(made.override({"protocol": "df-continuous"}), trace=tmp_path)
    run(made.override({"protocol": Observer()}), engine=engine)
    recorded = whrelay_sim.open_trace(tmp_path).query("""
        SELECT outcome, outcome = 'delivered' AS delivered, coalesce(route = 'r2', false) AS used,
            alpha, throughput, coalesce(snr, 0) AS snr, r2_start_j AS stored_j,
            gain_source_r2 AS gain, gain_r2_destination AS onward_gain,
            if(used, snr, 0) AS onward_snr
        FROM blocks ORDER BY block""")
    outcomes = [each.pop("outcome") for each in told]
    assert set(outcomes) == {"delivered", "destination_outage", "relay_outage"}
    assert outcomes == recorded["outcome"].to_pylist()
    rows = recorded.drop_columns("outcome").to_pylist()
    assert told == [pytest.approx(row, rel=1e-9, abs=1e-15) for row in rows]


def test_a_relay_that_looks_at_the_second_hop_declines_and_never_fails(engine):
    class Wary(Prompt):
        def ready_at_s(self, relay):
            return relay.time_to_need_s() if relay.onward_snr_per_w * RELAY_W >= 1e6 else NEVER

    [result] = run(scenario({"relay.battery.initial": "1 J"}, protocol=Wary()), engine=engine)
    plain = run(scenario({"relay.battery.initial": "1 J"}))[0].outcomes
    assert result.outcomes["destination_outage"] == result.outcomes["charging"] == 0.0
    assert result.outcomes["declined"] == plain["destination_outage"] > 0.1


def test_a_rule_that_picks_none_leaves_the_block_to_harvesting(engine):
    class Never(Selection):
        def pick(self, candidates, chance):
            return None

    steady = {"channel.fading": "none", "relay.power": "3 dBm"}
    [result] = run(scenario(steady, selection=Never(), blocks=10), engine=engine)
    # It harvests 0.46 mJ a block, and needs 1 mJ.
    assert (result.outcomes["charging"], result.outcomes["declined"]) == (0.3, 0.7)
    assert result.relays["relay"].spent_j == 0.0


def test_each_relay_has_a_chance_of_its_own_in_each_block(engine):
    chances = []

    class Coin:
        def flip(self, relay):
            chances.append(relay.chance)

    class Gambler(Prompt):
        """It reads the chance only through another object."""

        def __init__(self):
            self.coin = Coin()

        def observe(self, relay, outcome):
            self.coin.flip(relay)

    run(scenario(protocol=Gambler(), topology=TWO), engine=engine)
    assert len(set(chances)) == 4000
    assert 0.0 <= min(chances) < max(chances) < 1.0
    assert sum(chances) / 4000 == pytest.approx(0.5, abs=4 * (12 * 4000) ** -0.5)


@pytest.mark.parametrize("selection", ["first-ready", "max-min"])
def test_the_power_is_asked_once_for_a_transmission(engine, selection):
    answers_w = []

    class Fickle(Protocol):
        def ready_at_s(self, relay):
            return 0.0

        def power_w(self, relay, start_s):
            answers_w.append(1e-4 * (1 + len(answers_w) % 3))
            return answers_w[-1]

    made = scenario({"relay.battery.initial": "1 J"}, protocol=Fickle(), selection=selection)
    [result] = run(made, engine=engine)
    assert len(answers_w) == result.blocks
    assert result.relays["relay"].spent_j == pytest.approx(sum(answers_w) / 2)


def test_admits_is_asked_once_every_relay_has_said_when_it_is_ready(engine):
    calls = []

    class Comparing(Prompt):
        decodes = False

        def ready_at_s(self, relay):
            calls.append("ready")
            return NEVER

        def admits(self, relay):
            calls.append("admits")
            return False

    [result] = run(scenario(protocol=Comparing(), topology=TWO, blocks=3), engine=engine)
    assert calls == ["ready", "ready", "admits", "admits"] * 3
    assert result.outcomes["outside_window"] == 1.0


@pytest.mark.parametrize("option", ["trace", "log"])
def test_a_plug_in_is_not_blamed_for_a_full_disk(monkeypatch, tmp_path, option):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("whrelay_sim.trace.writer.TraceWriter.add", fail)
    monkeypatch.setattr("whrelay_sim.report.log.Log.__call__", lambda *_: fail)
    watching = {option: tmp_path if option == "trace" else "text"}
    with pytest.raises(whrelay_sim.RunError, match="No space left on device") as caught:
        run(scenario(protocol=Prompt(), blocks=10), **watching)
    assert "Prompt" not in str(caught.value)
