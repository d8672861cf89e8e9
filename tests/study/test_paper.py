"""`whrelay paper`, on short sweeps."""

import pandas as pd
import pytest
from running import whrelay

import whrelay_sim
from whrelay_sim.paper import claims, figures

EDITED = (
    'protocol = "af-discrete"\nsweep."relay.power" = { from = "1 mW", to = "9 mW", steps = 90 }'
)


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    folder, load = tmp_path_factory.mktemp("figures"), figures.load

    (folder / "1-af-power.toml").write_text(EDITED)

    def shortened(file, overrides):
        axis = list(load(file).to_dict()["sweep"])[-1]
        return load(file, overrides | {f"sweep.{axis}.steps": 3})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "load", shortened)
        ran = whrelay("paper", "--out", folder, "--set", "blocks=50000")
    assert ran.code == 0, ran.err
    return folder, ran.out, ran.err


@pytest.mark.slow
def test_an_edited_scenario_is_kept(rebuilt):
    assert (rebuilt[0] / "1-af-power.toml").read_text() == EDITED
    assert rebuilt[2].count("is kept, but differs") == 1


@pytest.mark.slow
def test_seven_figures_with_their_data_and_their_scenarios(rebuilt):
    tables = sorted(rebuilt[0].glob("*.csv"))
    assert len(tables) == 7
    for table in tables:
        verdicts = set(pd.read_csv(table)["verdict"])
        assert verdicts - {"too few successes"} == {"agrees"}
        assert table.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert table.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert len(whrelay_sim.load(table.with_suffix(".toml"))) > 80


@pytest.mark.slow
def test_splitting_beats_time_switching_and_passes_its_ceiling_only_without_conversion_noise(
    rebuilt,
):
    made = whrelay_sim.load(rebuilt[0] / "7-splitting.toml", {"relay.power": "-4 dBm"})
    found = [each.theory.throughput for each in whrelay_sim.theory(made)]
    for mode, (antenna, half, conversion) in ("af", found[:3]), ("df", found[3:]):
        switching, ceiling = (
            claims.best_throughput(f"{mode}-{k}") for k in ("discrete", "opportunistic")
        )
        assert switching < conversion < half < antenna
        assert conversion < ceiling < antenna


@pytest.mark.slow
@pytest.mark.parametrize(
    "computed",
    [
        "AF 0.4012, DF 0.4045",
        "0.56, 0.75, 0.75, 0.27 dB",
        "95% (AF",
        "0.2198 against 0.2534",
        "0.2039 against 0.2213",
    ],
)
def test_the_prose_figures(rebuilt, computed):
    assert computed in rebuilt[1]


def test_the_margins_of_discrete_eh():
    margins = [claims.margin_db("af-discrete", db) for db in (30.0, 40.0, 50.0, 60.0)]
    assert margins == pytest.approx([7.1, 5.8, 3.9, 1.2], abs=0.05)
