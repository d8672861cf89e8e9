"""A scheme's results, its meters as metrics, and its final state, as a user meets them."""

import csv
import json
import math
from dataclasses import dataclass

import numpy as np
import pytest
from running import run, whrelay

import whrelay_sim
from whrelay_sim.results import states

ODD = "=1+$x_1$ [red]<b>\x1b[31m/../"
PLUG_IN = f"""
import math
from dataclasses import dataclass
import numpy as np
from whrelay_sim import Scheme

@dataclass
class Metered(Scheme):
    name = "metered"
    share: float = 0.5
    users: int = 1
    history: int = 0
    unit: str = "$dB$"

    def setup(self, net):
        self.a, self.b, self.link = net.node("a"), net.node("b"), net.link("a", "b")
        self.errors = net.meter("errors", better="lower")
        self.fades = net.meter("fades", better="lower")
        self.odd = net.meter({ODD!r}, unit=self.unit)
        self.ours = net.meter("seed"), net.meter("delays")
        self.table, self.log = np.full((2, 3), -np.inf), [0] * self.history
        self.notes = {{"$float": math.inf, "text": "inf", "none": np.zeros((0, 2), dtype=bool)}}

    def play(self, block):
        self.a.send(self.a.power_w)
        self.b.listen()
        block.slot(0.5)
        snr = self.link.heard_snr
        self.errors.add(0.5 * math.erfc(math.sqrt(snr)))
        self.fades.add(snr < 1.0)
        self.odd.add(self.link.gain - 3.0 - 10.0 * (self.share - 0.3) ** 2)
        for each in self.ours:
            each.add(7.0)
        self.table[0, 1] = self.link.gain
        for _ in range(self.users):
            block.deliver(0.5, 3.0)

class Idle(Scheme):
    name = "idle"

    def play(self, block):
        pass
"""
SCENARIO = """
plugins = ["metered.py"]
protocol = { model = "metered" }
blocks = 320
nodes.a.power = "0 dBm"
nodes.b.noise = "-35 dBm"
nodes.c.harvester = "linear"
links.a.b.distance = "10 m"
links.a.c.distance = "10 m"
"""
POWERS = {"sweep": {"nodes.a.power": ["-10 dBm", "0 dBm", "15 dBm"]}}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "metered.py").write_text(PLUG_IN, "utf-8")
    (tmp_path / "metered.toml").write_text(SCENARIO)
    return tmp_path / "metered.toml"


@pytest.fixture
def study(file):
    return lambda changes, **options: run(
        whrelay_sim.load(file, changes), engine="simpy", **options
    )


def test_a_scheme_has_only_the_figures_that_mean_something(study):
    (result,) = study({"protocol.users": 5})
    assert (result.throughput, result.spectral_efficiency) == pytest.approx((2.5, 7.5))
    assert 2.4 < result.ci95[0] < 2.5 <= result.ci95[1]
    assert result.outcomes == {"delivered": 1.0, "no_arrival": 0.0}
    assert (result.outage, result.fairness, result.packets.lost, result.theory) == (None,) * 4
    assert (result.routes, result.relays, result.patterns.kinds) == ({}, {}, {})
    bystander = result.nodes["c"]
    assert (bystander.share, bystander.throughput) == (None, None)
    assert bystander.stored_j == pytest.approx(bystander.harvested_j) != 0.0
    assert result.radiated["a"].mean_power_w == pytest.approx(0.5e-3)


@pytest.mark.parametrize(("blocks", "bound"), [(1, 1.0), (320, 3.689 / 320)])
def test_a_scheme_that_delivers_nothing_has_a_bound(study, blocks, bound):
    (result,) = study({"protocol": "idle", "blocks": blocks})
    assert result.ci95 == pytest.approx((0.0, bound), rel=1e-3)


@pytest.mark.parametrize(("during", "warns"), [({}, True), ({"during": "always"}, False)])
def test_a_beacon_that_never_sent_gets_a_warning(study, during, warns):
    beacon = {"beacons.pb": {"power": "1 W"} | during, "links.pb.c.distance": "5 m"}
    assert ("never made beacon 'pb' send" in "".join(study(beacon)[0].warnings)) == warns


@dataclass
class Spending(whrelay_sim.Scheme):
    def setup(self, net):
        self.node = net.node("c")

    def play(self, block):
        if self.node.stored_j >= 1e-3:
            self.node.pay(1e-3)
            block.deliver(1.0)


def test_a_scheme_that_lives_on_its_initial_energy_gets_a_warning(study):
    (result,) = study({"protocol": Spending(), "nodes.c.battery.initial": "1 J"})
    assert "initial energy paid for up to 100% of the throughput" in str(result.warnings)


def test_a_bystander_changes_no_figure_of_a_built_in_protocol():
    base = whrelay_sim.Scenario(
        {"protocol": "df-discrete", "blocks": 300, "relay": {"power": "-4 dBm"}}
    )
    extra = {"nodes.c.harvester": "linear", "links.source.c.distance": "9 m"}
    (alone,), (watched,) = (run(each, engine="simpy") for each in (base, base.override(extra)))
    assert watched.nodes["c"].harvested_j > 0.0
    assert (watched.ci95, watched.estimate) == (alone.ci95, alone.estimate)


def test_the_precision_is_relative_to_a_negative_meters_size(study):
    (result,) = study({"metric": ODD, "precision": "2%", "blocks": 100})
    meter = result.meters[ODD]
    assert result.blocks > 100
    assert meter.ci95[1] - meter.ci95[0] <= 0.04 * -meter.value


def test_the_search_follows_better_and_the_state_is_the_reported_runs(study):
    (best,) = study(
        {"metric": ODD, "blocks": 20, "optimize": {"protocol.share": {"from": 0.0, "to": 1.0}}}
    )
    share = best.parameters["protocol.share"]
    assert share == pytest.approx(0.3, abs=0.01)
    (again,) = study({"blocks": 20, "protocol.share": share})
    assert np.array_equal(best.states["metered"]["table"], again.states["metered"]["table"])
    powers = {"optimize": {"nodes.a.power": {"from": "-20 dBm", "to": "10 dBm"}}}
    (least,) = study({"metric": "errors", "blocks": 20} | powers)
    assert least.parameters["nodes.a.power"] == "10 dBm"


def test_a_search_of_a_rare_probability_warns(study):
    powers = {"optimize": {"nodes.a.power": {"from": "-20 dBm", "to": "10 dBm"}}}
    (result,) = study({"metric": "fades", "blocks": 20} | powers)
    assert "failures at its best value, too few" in str(result.warnings)


def test_meters_are_compared_by_batch(study):
    found = study(POWERS | {"metric": "errors"}).compare()
    assert [(each.paired, each.verdict) for each in found] == [(True, "better")] * 2
    worse = study({"sweep": {"protocol.share": [0.3, 0.4]}}).compare(metric=ODD)[0]
    assert (worse.difference, worse.verdict) == (pytest.approx(-0.1), "worse")
    assert worse.relative < 0.0


def test_meters_of_different_units_are_not_mixed(study, tmp_path):
    results = study({"metric": ODD, "sweep": {"protocol.unit": ["W", "J"]}}, out=tmp_path / "out")
    with pytest.raises(whrelay_sim.InputError, match="differ in `unit`"):
        results.compare()
    assert len(whrelay_sim.open_results(tmp_path / "out")) == 2


def test_a_point_that_lacks_the_meter_is_a_gap(study, tmp_path):
    results = study({"metric": "errors", "sweep": {"protocol": ["metered", "idle"]}})
    assert results.to_arrow()["meter_errors"].is_null().to_pylist() == [False, True]
    assert "no such meter" in results._repr_html_()
    heights = results.plot(tmp_path / "plot.png").containers[0].lines[0].get_ydata()
    assert np.isnan(heights.astype(float)).tolist() == [False, True]


@dataclass
class Counting(whrelay_sim.Program):
    def run(self, me):
        me.meter("wake_ups").add(1.0)
        yield me.wait(1.0)


def test_a_metric_that_no_program_made_names_the_nearest(tmp_path):
    tables = {"protocol": "df-discrete", "blocks": 20, "metric": "wakeups", "precision": "1%"}
    made = whrelay_sim.Scenario(tables | {"relay": {"power": "-4 dBm", "program": Counting()}})
    (result,) = run(made, out=tmp_path)
    assert "no meter named 'wakeups'. Did you mean 'wake_ups'?" in result.warnings[0]
    assert whrelay_sim.open_results(tmp_path)[0].meters["wake_ups"].value == 1.0
    (searched,) = run(made.override({"optimize": {"source.power": {"from": "1 W", "to": "2 W"}}}))
    assert "Did you mean 'wake_ups'?" in searched.warnings[0]


def test_a_meters_name_stays_text(file, study, tmp_path):
    results = study(POWERS | {"metric": ODD}, out=(out := tmp_path / "out"))
    assert {each.name for each in out.glob("*.p[nd][gf]")} == {"meter.png", "meter.pdf"}
    assert "<b>" not in results._repr_html_()
    label = results.plot(tmp_path / "plot.png").get_ylabel()
    assert label == r"=1+\$x_1\$ [red]<b>\x1b[31m/../ (\$dB\$)"
    with (out / "meters.csv").open(encoding="utf-8") as table:
        assert f"'{ODD}" in [row["meter"] for row in csv.DictReader(table)]
    row = results.to_arrow().to_pylist()[0]
    assert (row["seed"], row["meter_seed"]) == (1, 7.0)
    shown = whrelay("run", file, "--engine", "simpy"), whrelay("compare", out)
    for ran in shown:
        assert r"=1+$x_1$ [red]<b>\x1b[31m/../ ($dB$)" in ran.out
        assert "\x1b" not in ran.out + ran.err


def test_a_meter_that_spans_decades_gets_a_log_axis(study, tmp_path):
    results, path = study(POWERS), tmp_path / "plot.png"
    scales = [results.plot(path, metric=name).get_yscale() for name in ("errors", ODD, "delays")]
    assert scales == ["log", "linear", "linear"]
    with pytest.raises(whrelay_sim.InputError, match="log scale needs values above 0"):
        results.plot(path, metric=ODD, y_scale="log")
    with pytest.raises(whrelay_sim.InputError, match="Did you mean 'errors'"):
        results.plot(path, metric="error")


def test_a_value_without_an_interval_is_marked(study, tmp_path):
    results = study({"sweep": {"nodes.a.power": ["0 dBm", "35 dBm"]}})
    assert [each.meters["errors"].ci95 is None for each in results] == [False, True]
    assert results._repr_html_().count("?</td>") == 1
    axes = results.plot(tmp_path / "plot.png", metric="errors")
    assert [list(each.get_xdata()) for each in axes.lines if each.get_marker() == "x"] == [[35]]


def test_a_heat_map_of_a_meter(study, tmp_path):
    sweep = POWERS["sweep"] | {"protocol.share": [0.3, 0.4]}
    results = study({"blocks": 20, "sweep": sweep})
    axes = results.plot(tmp_path / "map.png", metric=ODD, y="protocol.share")
    cells = axes.collections[0].get_array().reshape(2, 3)
    assert cells.T.ravel().tolist() == [each.meters[ODD].value for each in results]


def test_states_and_meters_survive_saving(file, study, tmp_path):
    (result,) = study({"replications": 2}, out=tmp_path / "out")
    resumed = study({"replications": 2}, out=tmp_path / "out")
    assert resumed.reused == 1
    for again in resumed[0], whrelay_sim.open_results(tmp_path / "out")[0]:
        assert again == result
        np.testing.assert_equal(again.states, result.states)
        np.testing.assert_equal(again.other_states, result.other_states)
        notes = again.states["metered"]["notes"]
        assert (notes["$float"], notes["none"].shape, notes["none"].dtype) == (
            math.inf,
            (0, 2),
            bool,
        )
    first, second = (each["metered"]["table"] for each in (result.states, *result.other_states))
    assert first[0, 0] == -math.inf
    assert 0.0 < first[0, 1] != second[0, 1]
    (printed,) = whrelay("run", file, "--engine", "simpy", "--json").json["results"]
    assert printed["states"]["metered"]["table"]["$array"][0] == ["-inf", first[0, 1], "-inf"]


def test_a_state_past_the_limit_is_left_out_with_a_warning(file):
    changes = {"protocol.history": states.MOST_VALUES * 2 // 3, "replications": 2, "blocks": 5}
    with pytest.warns(whrelay_sim.ScenarioWarning, match="leaves out 'metered.log'"):
        (result,) = whrelay_sim.run(whrelay_sim.load(file, changes), engine="simpy", jobs=1)
    first, second = result.states["metered"], result.other_states[0]["metered"]
    assert first.keys() - second.keys() == {"log"}


def test_unusual_data_has_a_form_in_json():
    state = {"\udcff": np.array(np.nan), "long": np.ones(1, np.longdouble), "nan": math.nan}
    text = json.dumps(states.to_json(state), allow_nan=False, ensure_ascii=False).encode()
    np.testing.assert_equal([*states.from_json(json.loads(text)).values()], [*state.values()])


def test_results_are_equal_whatever_their_states(study):
    (result,) = study({"blocks": 5})
    assert result == result.model_copy(update={"states": {}})
    assert result != result.model_copy(update={"meters": {}})
