"""The paper's system against values computed in 30-digit arithmetic."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
from by_formula import ceiling, throughput
from systems import network, watts

from whrelay_sim.formulas import best_window, predict
from whrelay_sim.model.harvesters import Linear
from whrelay_sim.model.nodes import BatteryNode, Link

with (Path(__file__).parents[1] / "data" / "theory.csv").open() as file:
    ROWS = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def system_of(row, protocol):
    relay = BatteryNode(
        "relay", watts(row["pr_dbm"]), watts(row["relay_noise_dbm"]), Linear(row["eta"])
    )
    links = [
        Link("source", "relay", row["d1_m"] ** -row["m"]),
        Link("relay", "destination", row["d2_m"] ** -row["m"]),
    ]
    return network(
        protocol,
        [relay],
        links,
        snr_threshold=10 ** (row["snr_threshold_db"] / 10),
        source_power_w=watts(row["ps_dbm"]),
        destination_noise_w=watts(row["destination_noise_dbm"]),
    )


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize(
    ("protocol", "exact", "paper", "method"),
    [
        ("af-continuous", "af_continuous", "af_continuous", "Theorem 1"),
        ("af-discrete", "af_discrete", "af_discrete", "Theorem 2"),
        ("df-continuous", "df_continuous", "df_continuous_paper_bound", "energy balance"),
        ("df-discrete", "df_discrete", "df_discrete_paper_bound", "energy balance"),
        ("af-fixed", "af_fixed_alpha_0.3", "af_fixed_alpha_0.3", "fixed-time baseline"),
    ],
)
def test_the_papers_protocols(row, protocol, exact, paper, method):
    system = system_of(row, protocol)
    found = predict(system)
    assert found.throughput == pytest.approx(row[exact], rel=1e-8, abs=0)
    assert found.paper == pytest.approx(
        row[paper], rel=1e-6 if paper.startswith("df_c") else 1e-8, abs=0
    )
    assert (found.method, found.error) == (method, 0.0)
    assert throughput(system) == found.throughput


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("kind", ["af", "df"])
def test_the_best_window_and_the_ceiling(row, kind):
    expected = pytest.approx(row[f"{kind}_opportunistic"], rel=1e-6, abs=0)
    system = system_of(row, f"{kind}-opportunistic")
    tuned = replace(system, relays=(replace(system.relays[0], window=best_window(system)),))
    assert predict(tuned).throughput == expected
    assert predict(tuned).paper is None
    assert ceiling(system_of(row, f"{kind}-continuous")) == expected
