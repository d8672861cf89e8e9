"""`[optimize]`, `precision`, and the choice of engine."""

import pytest
from node_programs import bench, idle, listening, program
from running import run, scenario

import whrelay_sim
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.study import workers
from whrelay_sim.study.points import searched_ranges

POWER = {"relay.power": {"from": "-40 dBm", "to": "30 dBm"}}
TWO = {"model": "parallel", "relays": 2}


def best_dbm(result):
    return float(result.parameters["relay.power"].removesuffix(" dBm"))


def test_each_protocol_searches_the_key_that_it_uses():
    made = scenario(
        sweep={"protocol": ["af-discrete", "df-opportunistic", "af-fixed"]},
        optimize=POWER | {"eh_fraction": {"from": 0, "to": 1}},
    )
    discrete, opportunistic, fixed = whrelay_sim.theory(made)
    assert discrete.theory.throughput == pytest.approx(0.2213, abs=5e-5)
    assert opportunistic.theory.throughput == pytest.approx(0.3123, abs=5e-5)
    assert (list(discrete.parameters)[1:], list(fixed.parameters)[1:]) == (
        ["relay.power"],
        ["eh_fraction"],
    )
    assert [each.parameters for each in run(made)] == [
        each.parameters for each in (discrete, opportunistic, fixed)
    ]


@pytest.mark.parametrize("protocol", ["df-continuous", "df-discrete"])
def test_two_keys_are_followed_along_a_sharp_ridge(protocol):
    def best(**varying):
        relay = {"noise": "-120 dBm", "conversion_noise": "-70 dBm"}
        found = whrelay_sim.theory(scenario(protocol=protocol, relay=relay, **varying))
        return max(each.theory.throughput for each in found)

    power = {"relay.power": {"from": "-20 dBm", "to": "20 dBm"}}
    both = best(optimize=power | {"relay.split": {"from": 0, "to": 0.999}})
    one_by_one = best(optimize=power, sweep={"relay.split": {"from": 0.5, "to": 0.7, "steps": 21}})
    assert both == pytest.approx(one_by_one, rel=1e-4)


def test_a_search_by_simulation_finds_the_formulas_best():
    # A correlation this small changes nothing, but leaves no formula.
    made = scenario(optimize=POWER, blocks=200_000)
    found = run(made.override({"channel.fading.correlation": 1e-9}), engine="fast")[0]
    assert found.theory is None
    assert best_dbm(found) == pytest.approx(best_dbm(whrelay_sim.theory(made)[0]), abs=0.7)


def test_a_search_shares_its_random_numbers_and_the_result_has_fresh_ones(monkeypatch):
    streams, perform = [], workers.perform

    def watched(task, progress):
        streams.extend((job.run.seed, job.run.replication) for job in task)
        return perform(task, progress)

    monkeypatch.setattr(workers, "perform", watched)
    found = run(scenario(topology=TWO, optimize=POWER, blocks=200))[0]
    *searched, reported = streams
    assert len(searched) > 10
    assert len(set(searched)) == 1
    assert reported not in searched
    assert run(scenario(found.parameters, topology=TWO, blocks=200))[0].relays == found.relays


def test_a_best_value_at_the_edge_gets_a_warning():
    made = scenario(optimize={"relay.power": {"from": "0 dBm", "to": "10 dBm"}})
    with pytest.warns(whrelay_sim.ScenarioWarning, match="0 dBm, is at the edge"):
        whrelay_sim.theory(made)


@pytest.mark.parametrize(("most", "warns"), [(0.5, True), (1, False)])
def test_a_split_is_at_the_edge_only_if_its_range_can_be_widened(most, warns, recwarn):
    tables = {"protocol": "af-fixed", "eh_fraction": 0, "relay": {"battery": {"carry_over": False}}}
    whrelay_sim.theory(scenario(optimize={"relay.split": {"from": 0.1, "to": most}}, **tables))
    assert any("at the edge" in str(each.message) for each in recwarn) == warns


def test_a_battery_too_small_scores_0_in_a_sweep_and_in_a_search():
    made = scenario(sweep={"relay.battery.capacity": ["0.1 mJ", "1 mJ"]})
    assert "scores 0" in made.warnings[0]
    assert [each.throughput > 0 for each in run(made)] == [False, True]
    best = run(scenario({"relay.battery.capacity": "0.1 mJ"}, optimize=POWER))[0]
    assert best_dbm(best) == pytest.approx(-6.99, abs=0.01)  # 0.1 mJ over half a second


def test_precision_runs_until_the_interval_is_that_narrow():
    made = scenario(precision="0.5%", sweep={"relay.power": ["-4 dBm", "-15 dBm"]})
    easy, hard = run(made)
    for result in easy, hard:
        assert (result.ci95[1] - result.ci95[0]) / 2 <= 0.005 * result.throughput
    assert 2000 < easy.blocks < hard.blocks


def test_precision_stops_at_its_cap():
    result = run(scenario(precision="0.01%", max_blocks=50_000))[0]
    assert result.blocks == 50_000
    assert "precision was not reached" in result.warnings[0]


def test_auto_picks_simpy_for_small_or_traced_runs_and_for_programs(tmp_path):
    large = scenario(blocks=600_000)
    assert run(scenario())[0].engine == "simpy"
    assert run(large)[0].engine == "fast"
    programmed = scenario({"destination.program": program(listening)}, precision="20%")
    assert run(programmed)[0].engine == "simpy"
    assert run(scenario(precision="20%"), trace=tmp_path)[0].engine == "simpy"


def test_a_fixed_protocol_leaves_the_power_of_a_program_to_be_searched():
    fixed = {"protocol": "df-fixed", "eh_fraction": 0.3}
    fixed["optimize"] = {"relay.power": {"from": "0 dBm", "to": "10 dBm"}}
    plans = plan_of(bench(overrides=fixed)), plan_of(bench(overrides=fixed, a=idle))
    assert [len(searched_ranges(each, each.points[0])) for each in plans] == [0, 1]
