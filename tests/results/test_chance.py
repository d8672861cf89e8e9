"""Intervals where chance has no part, and where it decides only once for a whole run."""

from dataclasses import dataclass

import numpy as np
import pytest
from running import run, scenario, whrelay
from scipy import stats
from timed_scenarios import LONE, STAR, SUNLIT, made

import whrelay_sim
from whrelay_sim import Fading, Selection

STEADY = {"channel.fading": "none", "blocks": 101, "relay.power": "2 dBm"}
PERIODIC = {"traffic": {"model": "periodic", "interval": "1 s"}, "metric": "delivery_ratio"}
# Each of five sources survives another's offset with a chance of 1 - 2 × 0.05.
COLLIDING = STAR | PERIODIC | {"blocks": 16, "warmup_blocks": 1, "packets": {"duration": "50 ms"}}
COLLIDING |= {"topology": {"model": "star", "sources": 5}}
WAITING = SUNLIT | {"traffic": {"model": "periodic", "interval": "2 s"}, "blocks": 64}
WAITING |= {"channel": {"fading": "none"}, "metric": "mean_delay_s", "warmup_blocks": 4}


def of_offsets(result):
    return [each for each in result.warnings if "offset is drawn once" in each]


@pytest.mark.parametrize("protocol", ["af-continuous", "af-discrete", "df-discrete"])
def test_without_chance_an_interval_has_no_width_and_theory_still_agrees(protocol):
    [result] = run(scenario(STEADY | {"blocks": 1001}, protocol=protocol))
    assert result.ci95 == (result.throughput, result.throughput)
    assert result.outage_ci95 == (result.outage_probability, result.outage_probability)
    assert result.throughput != result.theory.throughput
    assert result.theory.verdict == "agrees"


def test_nor_has_a_flows():
    [result] = run(made(LONE, {"blocks": 2}))
    for of in result, result.flows["source"]:
        assert of.mean_delay_s_ci95 == (of.mean_delay_s, of.mean_delay_s)


def test_the_table_and_the_plot_show_no_interval_and_no_bound(tmp_path):
    (file := tmp_path / "steady.toml").write_text(
        'protocol = "df-fixed"\nblocks = 20\nmetric = "outage_probability"\n'
        'channel.fading = "none"\nsweep.eh_fraction = [0.5, 0.6, 1]\n'
    )
    out = whrelay("run", file).out
    assert "95% interval" not in out
    assert "<" not in out
    assert out.count("agrees") == 2
    assert run(whrelay_sim.load(file)).plot().get_ylim()[0] > 0.0


class Coin(Selection):
    name = "coin"

    def pick(self, candidates, chance):
        return candidates[0] if chance < 0.5 else None


@pytest.mark.parametrize(
    "chance",
    [
        {"control.loss": 0.2},
        {"selection": Coin()},
        {"channel.shadowing.sigma": "3 dB"},
        {"traffic": {"model": "poisson", "interval": "2 s"}},
        {"channel.fading": {"model": "replay", "file": "gains.csv", "repeat": True}},
    ],
    ids=lambda chance: next(iter(chance)),
)
def test_any_chance_or_recording_keeps_the_interval(chance, tmp_path):
    np.savetxt(tmp_path / "gains.csv", np.random.default_rng(1).exponential(size=200))
    [result] = run(scenario(STEADY | chance, tmp_path))
    assert result.ci95[0] < result.throughput < result.ci95[1]


def test_steady_points_differ_for_certain_unless_by_a_runs_end():
    fixed = scenario(STEADY, protocol="af-fixed", sweep={"eh_fraction": [0.5, 0.501]})
    [found] = run(fixed).compare()
    assert found.ci95 == (found.difference, found.difference)
    assert (found.difference, found.verdict) == (pytest.approx(-0.0005), "worse")
    [found] = run(scenario(STEADY).override({"sweep.blocks": [101, 102]})).compare()
    assert found.difference != 0.0
    assert found.verdict == "cannot tell"


def test_a_point_that_can_never_transmit_has_no_interval():
    sweep = {"relays.r1.battery.capacity": ["1 uJ"], "relays.r2.battery.capacity": ["1 uJ", "1 J"]}
    pair = {"model": "parallel", "relays": 2}
    neither, one = run(scenario(blocks=3, snr_threshold="90 dB", topology=pair, sweep=sweep))
    assert (neither.ci95, neither.outage_ci95) == ((0.0, 0.0), (1.0, 1.0))
    assert one.throughput == 0.0 < one.ci95[1]


def test_such_a_flow_has_none_beside_others_that_do():
    harvests = {"harvester": "linear", "ambient": "1 mW"}
    sweep = {"sources.s1.battery.capacity": ["1 nJ"]}
    [result] = run(made(STAR | {"sources": {"s1": harvests}, "sweep": sweep}, {"blocks": 8}))
    assert result.flows["s1"].delivery_ratio_ci95 == (0.0, 0.0)
    low, high = result.flows["s2"].delivery_ratio_ci95
    assert low < high


@pytest.mark.parametrize(("tables", "words"), [(COLLIDING, "get through"), (WAITING, "wait")])
def test_one_draw_of_offsets_gets_a_warning_that_its_remedy_ends(tables, words):
    [warning] = of_offsets(run(made(tables))[0])
    assert words in warning
    assert "replications to 5 " in warning
    assert not of_offsets(run(made(tables, {"replications": 5}))[0])


def test_rare_collisions_ask_for_more_replications():
    [warning] = of_offsets(run(made(COLLIDING, {"topology.sources": 2}))[0])
    assert "replications to 50 " in warning


@pytest.mark.parametrize(
    ("tables", "change"),
    [(WAITING, {"traffic.offset": "0.3 s"}), (COLLIDING, {"topology.sources": 1})],
)
def test_an_offset_that_is_given_or_decides_nothing_gets_none(tables, change):
    assert not of_offsets(run(made(tables, change))[0])


def test_the_interval_over_offsets_is_that_of_whole_replications():
    # A packet waits half a block on average, and its two hops take one.
    [waiting] = run(made(WAITING, {"replications": 12}))
    estimate = waiting.flow_estimates["mean_delay_s"]
    assert estimate.degrees_of_freedom == 11
    assert estimate.standard_error == pytest.approx(stats.uniform.std() / 12**0.5, rel=0.4)
    assert waiting.mean_delay_s_ci95[0] < 1.5 < waiting.mean_delay_s_ci95[1]
    assert not waiting.estimate.by_replication

    [colliding] = run(made(COLLIDING, {"replications": 12}))
    assert colliding.estimate.degrees_of_freedom == 11
    assert colliding.delivery_ratio_ci95[0] < 0.9**4 < colliding.delivery_ratio_ci95[1]


def test_precision_does_not_lengthen_runs_that_keep_their_offsets():
    [result] = run(made(COLLIDING, {"replications": 5, "precision": 0.01, "max_blocks": 64}))
    assert result.blocks == 16
    assert any("takes more replications" in each for each in result.warnings)


@dataclass
class ShadowedOnce(Fading):
    name = "shadowed-once"
    spread: float
    shadow: float | None = None

    def draw(self, rng, count):
        self.shadow = self.shadow or rng.lognormal(sigma=self.spread)
        return self.shadow * rng.standard_exponential(count)


@pytest.mark.parametrize(("spread", "once"), [(2.0, True), (0.0, False)])
def test_replications_show_what_a_plug_in_draws_once(spread, once):
    [result] = run(scenario({"channel.fading": ShadowedOnce(spread)}, blocks=320, replications=4))
    assert result.estimate.by_replication == once
    assert (result.estimate.degrees_of_freedom == 3) == once
