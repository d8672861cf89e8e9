"""`whrelay new` lists and copies the gallery, and its entries give what they are known to give."""

import math
import re

import pytest
from running import ROOT, SCENARIOS, run, whrelay

import whrelay_sim

NAMES = sorted(file.stem for file in SCENARIOS.glob("*.toml"))


def files_in(folder):
    return {
        file.relative_to(folder).as_posix(): file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }


def entry(name, overrides):
    return whrelay_sim.load(SCENARIOS / f"{name}.toml", overrides)


def test_the_list_has_each_entry_with_its_question():
    rows = [line.split(maxsplit=1) for line in whrelay("new", "--list").out.splitlines()]
    assert [name for name, _ in rows] == NAMES
    assert all(question[0].isupper() and question.endswith("?") for _, question in rows)


def test_the_guide_names_only_entries_that_exist():
    guide = (ROOT / "docs" / "literature.md").read_text("utf-8")
    section = guide.partition("## The gallery")[2].partition("\n## ")[0]
    assert set() < set(re.findall(r"^\| `([\w-]+)` \|", section, re.MULTILINE)) <= set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_is_whole(name, tmp_path, monkeypatch):
    """The audit's tests run each entry."""
    monkeypatch.chdir(tmp_path)
    assert whrelay("new", "--from", name).code == 0
    for path, content in files_in(tmp_path).items():
        assert content == (SCENARIOS / path).read_bytes()
    assert (ran := whrelay("check", f"{name}.toml")).code == 0, ran.err


def test_a_copy_has_only_what_it_needs_beside_its_file(tmp_path):
    assert whrelay("new", tmp_path / "a" / "mine.toml", "--from", "least-power.toml").code == 0
    assert set(files_in(tmp_path)) == {"a/mine.toml", "a/plugins/least_power.py"}


def test_a_second_copy_shares_the_files_of_the_first(tmp_path):
    for name in "one.toml", "two.toml":
        assert whrelay("new", tmp_path / name, "--from", "replay").code == 0
    assert len(files_in(tmp_path)) == 4


@pytest.mark.parametrize(
    ("mine", "force"),
    [("s.toml", []), ("plugins/soft_knee.py", []), ("plugins/soft_knee.py", ["--force"])],
)
def test_no_file_of_the_user_is_replaced_and_nothing_is_half_copied(tmp_path, mine, force):
    (tmp_path / mine).parent.mkdir(exist_ok=True)
    (tmp_path / mine).write_text("mine")
    ran = whrelay("new", tmp_path / "s.toml", "--from", "plugins", *force)
    assert (ran.code, files_in(tmp_path)) == (2, {mine: b"mine"})
    assert f"{tmp_path / mine}: exists already" in ran.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--from", "interferense"], "interference"),
        (["--from", "../pyproject"], "the gallery has no"),
        (["--list", "mine.toml"], "--list writes nothing"),
        ([".", "--from", "plugins"], "this is a folder"),
    ],
)
def test_bad_input(arguments, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = whrelay("new", *arguments)
    assert (ran.code, files_in(tmp_path)) == (2, {})
    assert said in ran.err


def test_a_file_named_like_an_entry_is_still_the_starting_file(tmp_path):
    ran = whrelay("new", tmp_path / "replay.toml")
    assert "--from replay" in ran.err
    assert (tmp_path / "replay.toml").read_text("utf-8").startswith("# The paper's system.")


@pytest.mark.parametrize(
    ("name", "alpha", "split", "exact"),
    [("tsr", 0.28, 0, 0.619977853852), ("psr", 0, 0.63, 0.712819521853)],
)
def test_tsr_and_psr_have_the_settings_of_the_reference(name, alpha, split, exact):
    [point] = whrelay_sim.theory(entry(name, {"eh_fraction": alpha, "relay.split": split}))
    assert point.theory.spectral_efficiency == pytest.approx(exact, rel=1e-8)


def test_harvest_then_transmit_follows_the_formula_in_its_comment():
    results = run(entry("harvest-then-transmit", {"eh_fraction": 0.4, "blocks": 10}))
    exact = [0.6 * math.log2(1 + snr * 0.4 / 0.6) for snr in (1, 10, 100)]
    assert [each.spectral_efficiency for each in results] == pytest.approx(exact)


def test_relays_fail_independently():
    made = entry("outage-diversity", {"source.power": "11 dBm", "blocks": 3000})
    results = run(made, engine="simpy")
    for relays, result in zip((1, 2, 4), results, strict=True):
        exact = results[0].theory.outage_probability ** relays
        error = math.sqrt(exact * (1 - exact) / 3000)
        assert result.outage_probability == pytest.approx(exact, abs=4 * error)


@pytest.mark.slow
def test_the_least_power_compiles_and_never_fails_at_the_destination():
    made = entry("least-power", {"protocol": "df-least-power", "blocks": 2000})
    for fast, slow in zip(run(made, engine="fast"), run(made, engine="simpy"), strict=True):
        assert fast.throughput == pytest.approx(slow.throughput, rel=1e-9)
        assert fast.outcomes["destination_outage"] == 0 < fast.throughput


def test_a_relay_beats_the_source_alone():
    made = entry("harvest-then-cooperate", {"eh_fraction": 0.3, "blocks": 3000})
    helped, alone = run(made, engine="simpy")
    assert helped.spectral_efficiency_ci95[0] > alone.spectral_efficiency_ci95[1]


def test_interference_first_feeds_and_then_harms():
    powers = {"sweep.beacons.neighbour.power": ["10 dBm", "35 dBm", "60 dBm"], "blocks": 2000}
    results = run(entry("interference", powers), engine="simpy")
    weak, middle, strong, *_, cancelled = (each.spectral_efficiency_ci95 for each in results)
    assert strong[1] < weak[0] < weak[1] < middle[0] < middle[1] < cancelled[0]
