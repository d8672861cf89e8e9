"""Comparing two points: paired where they share their channels."""

import numpy as np
import pytest
from running import ROOT, run, scenario, whrelay

import whrelay_sim

# Theory puts the second 0.9% above the first.
NEAR = {"relay.power": ["-6 dBm", "-5.75 dBm"]}


def width(ends):
    return ends[1] - ends[0]


def test_the_paired_interval_covers_the_true_gain_and_finds_it():
    sweep = {"seed": list(range(300))} | NEAR
    results = run(scenario(blocks=20_000, sweep=sweep), engine="fast")
    gain = results[1].theory.throughput - results[0].theory.throughput
    assert 0.0 < gain < 0.015 * results[0].theory.throughput
    found = results.compare({"relay.power": "-6 dBm"})
    assert [each.baseline["seed"] for each in found] == sweep["seed"]
    assert all(each.paired for each in found)
    assert 0.92 <= np.mean([each.ci95[0] <= gain <= each.ci95[1] for each in found]) <= 0.985
    assert width(found[0].ci95) < 0.7 * width(results[0].ci95)
    assert "worse" not in {each.verdict for each in found}


def test_less_outage_is_better():
    low, high = run(scenario(sweep={"snr_threshold": ["55 dB", "60 dB"]}))
    found = whrelay_sim.compare(low, high, "outage_probability")
    assert found.difference == low.outage_probability - high.outage_probability < 0.0
    assert (found.verdict, whrelay_sim.compare(high, low).verdict) == ("better", "worse")


def test_other_seeds_and_equal_points_are_not_paired():
    one, other = run(scenario(sweep={"seed": [1, 2]}))
    apart, same = whrelay_sim.compare(one, other), whrelay_sim.compare(one, one)
    assert width(apart.ci95) > max(width(one.ci95), width(other.ci95))
    assert (apart.paired, same.paired, same.verdict) == (False, False, "cannot tell")


def test_no_failure_in_either_run_leaves_room_for_a_difference():
    made = scenario(protocol="df-continuous", snr_threshold="-20 dB", sweep=NEAR, blocks=500)
    (found,) = run(made).compare(metric="outage_probability")
    bound = 1 - 0.025 ** (1 / 500)
    assert (found.ci95, found.relative) == (pytest.approx((-bound, bound)), None)


def test_the_command_works_from_saved_results(tmp_path, monkeypatch):
    monkeypatch.setattr("whrelay_sim.Results.plot", lambda *_: None)
    results = run(scenario(sweep={"protocol": ["af-discrete", "df-discrete"]}), out=tmp_path)
    (found,) = whrelay("compare", tmp_path, "--json").json["differences"]
    assert found == whrelay_sim.compare(results[1], results[0]).model_dump(mode="json")
    row = whrelay("compare", tmp_path, "--against", "protocol=df-discrete").out.splitlines()[-1]
    assert [row.split()[at] for at in (0, 1, -2, -1)] == [
        "af-discrete",
        "df-discrete",
        "yes",
        "worse",
    ]
    assert whrelay("compare", tmp_path, "--against", "protocol=other").code == 2


def test_results_of_the_first_release_are_compared_unpaired():
    saved = ROOT / "tests" / "data" / "format-1" / "results"
    assert not whrelay("compare", saved, "--json").json["differences"][0]["paired"]
    ran = whrelay("compare", saved, "--metric", "outage_probability")
    assert (ran.code, "has no interval for its outage" in ran.err) == (2, True)
