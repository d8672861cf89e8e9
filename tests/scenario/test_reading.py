"""What a right scenario means: its units, its encodings, its overrides and its sweeps."""

import pytest
from running import PAPER, run, scenario, whrelay

import whrelay_sim
from whrelay_sim.model.fading import Nakagami, Rician
from whrelay_sim.model.harvesters import Linear
from whrelay_sim.scenario.scenario import plan_of


def system(made):
    return plan_of(made).points[0].system


def parameters(made):
    return [point.parameters for point in plan_of(made).points]


@pytest.mark.parametrize(
    ("text", "watts"),
    [
        ("30 dBm", 1.0),
        ("30dbm", 1.0),
        ("−30 dBm", 1e-6),
        ("0 dBW", 1.0),
        ("2 mW", 2e-3),
        ("2 mw", 2e-3),
        ("2 MW", 2e6),
        ("5 uW", 5e-6),
        ("5 µW", 5e-6),
        ("5 μW", 5e-6),
        (" 0,5\u00a0W ", 0.5),
        ("1e-3 W", 1e-3),
    ],
)
def test_powers(text, watts):
    assert system(scenario({"relay.power": text})).relays[0].power_w == pytest.approx(watts)


@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [
        ("utf-8-sig", "\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r\n"),
        ("utf-8", "\r"),
    ],
)
def test_how_a_file_is_saved_changes_nothing(tmp_path, encoding, line_end):
    text = PAPER.read_text("utf-8").replace("-4 dBm", "400 µW")
    (tmp_path / "clean.toml").write_text(text, "utf-8")
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    clean, saved = (
        whrelay("run", tmp_path / name, "--set", "blocks=50", "--json").json
        for name in ("clean.toml", "saved.toml")
    )
    assert saved == clean


def test_a_name_in_a_code_page_gets_a_warning(tmp_path):
    def warnings(name, encoding):
        text = f'protocol = "af-discrete"\nname = "{name}"\nrelay.power = "9 µW"'
        (tmp_path / "s.toml").write_text(text, encoding)
        return whrelay_sim.load(tmp_path / "s.toml").warnings

    assert "line 2 is not UTF-8" in warnings("опыт", "cp1251")[0]
    assert warnings("опыт", "utf-8") == warnings("trial", "cp1251") == []


def test_omitted_keys_have_the_papers_values():
    written = whrelay_sim.load(PAPER, {"protocol": "df-discrete", "blocks": 500})
    assert run(scenario(blocks=500))[0] == run(written)[0]


def test_the_last_axis_is_fastest_and_steps_are_even_in_the_unit_written():
    sweep = {"seed": [1, 2], "relay.power": {"from": "-10 dBm", "to": "10 dBm", "steps": 3}}
    assert parameters(scenario(sweep=sweep)) == [
        {"seed": seed, "relay.power": f"{dbm} dBm"} for seed in (1, 2) for dbm in (-10, 0, 10)
    ]


def test_a_logarithmic_axis():
    axis = {"from": "1 mJ", "to": "0.1 J", "steps": 3, "scale": "log"}
    found = parameters(scenario(sweep={"relay": {"battery": {"capacity": axis}}}))
    assert [each["relay.battery.capacity"] for each in found] == ["1 mJ", "10 mJ", "100 mJ"]


def test_setting_a_swept_key_removes_its_axis():
    assert len(whrelay_sim.load(PAPER)) == 4
    assert parameters(whrelay_sim.load(PAPER, {"protocol": "af-discrete"})) == [{}]
    assert len(whrelay_sim.load(PAPER, {"sweep.seed": [1, 2, 3]})) == 12


def test_an_override_keeps_a_models_other_keys_unless_it_names_another_model():
    made = scenario(
        {
            "channel.fading": {"model": "rician", "k_factor": "10 dB", "correlation": 0.5},
            "links.source.relay.fading": {"k_factor": "0 dB"},
            "links.relay.destination.fading": {"model": "nakagami", "m": 2},
            "relay.harvester.saturation": "1 mW",
            "relays.relay.harvester.efficiency": "30%",
        }
    )
    assert [link.fading for link in system(made).links] == [Nakagami(2.0), Rician(1.0, 0.5)]
    assert system(made).relays[0].harvester == Linear(0.3, 0.0, 1e-3)


def test_a_scenario_never_changes():
    first = scenario()
    before = first.to_dict()
    assert first.override({"relay.power": "0 dBm"}).to_dict()["relay"] == {"power": "0 dBm"}
    assert first.to_dict() == before


def test_a_bare_k_factor_is_read_as_decibels_with_a_warning():
    made = scenario({"channel.fading": {"model": "rician", "k_factor": 10}})
    assert system(made).links[0].fading == Rician(10.0)
    assert 'read as "10 dB"' in made.warnings[0]


def test_what_check_resolves_is_a_scenario_with_the_same_result():
    point = whrelay("check", PAPER, "--set", "blocks=300", "--json").json["points"][2]
    again = run(whrelay_sim.Scenario(point["scenario"]))[0]
    assert again.throughput == run(whrelay_sim.load(PAPER, {"blocks": 300}))[2].throughput


def test_new_writes_a_scenario_and_replaces_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert whrelay("new").code == 0
    assert "valid" in whrelay("check", "scenario.toml").out
    (tmp_path / "scenario.toml").write_text("mine")
    assert whrelay("new").code == 2
    assert (tmp_path / "scenario.toml").read_text() == "mine"


@pytest.fixture
def recording(tmp_path):
    (tmp_path / "log.csv").write_text("up,down\n-60,-20\n-50,-30\n-60,-20\n-70,-30\n")

    def recording(blocks, **keys):
        fading = {"model": "replay", "file": "log.csv", "unit": "dBm", **keys}
        links = {
            "source": {"relay": {"distance": "35 m", "fading": {"column": "up"}}},
            "relay": {"destination": {"distance": "10 m", "fading": {"column": 2}}},
        }
        return scenario(folder=tmp_path, blocks=blocks, channel={"fading": fading}, links=links)

    return recording


def test_a_recording_must_last_the_run_unless_it_repeats(recording):
    with pytest.raises(whrelay_sim.InputError, match="has 4 gains, and the run needs 5"):
        recording(5)
    assert run(recording(9, repeat=True))[0].blocks == 9


def test_a_transmit_power_makes_a_recording_the_whole_gain(recording):
    first_hop = system(recording(4, transmit_power="10 dBm")).links[1]
    assert first_hop.path_gain * first_hop.fading.gains == pytest.approx([1e-7, 1e-6, 1e-7, 1e-8])
    assert system(recording(4)).links[1].fading.gains.mean() == pytest.approx(1.0)


@pytest.mark.parametrize("order", [1, -1])
def test_overrides_give_the_same_in_any_order(order):
    overrides = [
        ("channel.fading.correlation", 0.9),
        ("channel.fading.k_factor", "0 dB"),
        ("channel.fading.model", "rician"),
    ]
    fading = system(scenario(dict(overrides[::order]))).links[0].fading
    assert fading == Rician(1.0, 0.9)


def test_set_reads_a_number_without_a_digit_before_its_point():
    point = whrelay("check", PAPER, "--json", "--set", "control.loss=.3").json["points"][0]
    assert point["scenario"]["control"]["loss"] == 0.3


def test_a_saturation_can_be_lifted_again():
    limited = scenario({"relay.harvester.saturation": "0 dBm"})
    lifted = limited.override({"relay.harvester.saturation": "unlimited"})
    assert system(lifted).relays[0].harvester == Linear(0.5)


def test_places_in_a_nested_override_replace_the_papers_distances(tmp_path):
    (tmp_path / "s.toml").write_text('protocol = "af-fixed"\neh_fraction = 0.3\n')
    places = {"source": 0, "relay": 5, "destination": 9}
    nested = {name: {"position": [f"{x} m", "0 m"]} for name, x in places.items()}
    links = plan_of(whrelay_sim.load(tmp_path / "s.toml", nested)).points[0].system.links
    assert sorted(link.path_gain for link in links) == pytest.approx([5.0**-3, 4.0**-3])
