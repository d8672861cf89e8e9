"""Short runs on replayed gains, against the answers of a separate implementation."""

import json

import pytest
from running import ROOT, whrelay

import whrelay_sim

CASES = sorted((ROOT / "tests" / "data" / "cases").glob("*.toml"))
pytestmark = pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)


def expected(case):
    return json.loads(case.with_suffix(".expected.json").read_text())


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_throughput_and_energies(case, engine):
    results = whrelay("run", case, "--json", "--engine", engine).json["results"]
    for found, wanted in zip(results, expected(case), strict=True):
        assert (found["parameters"], found["engine"]) == (wanted["parameters"], engine)
        assert found["throughput"] == pytest.approx(wanted["throughput"], abs=1e-9, rel=0)
        assert found["relays"].keys() == wanted["relays"].keys()
        for name, energies in wanted["relays"].items():
            ledger = {key: found["relays"][name][key] for key in energies}
            assert ledger == pytest.approx(energies, rel=1e-9, abs=1e-15)


def test_alpha_block_by_block_and_the_audit(case, tmp_path):
    assert whrelay("run", case, "--trace", tmp_path).code == 0
    trace = whrelay_sim.open_trace(tmp_path)
    alphas = trace.query("SELECT list(alpha ORDER BY block) FROM blocks GROUP BY run ORDER BY run")
    for found, wanted in zip(alphas[0].to_pylist(), expected(case), strict=True):
        assert found == pytest.approx(wanted["alpha"], abs=1e-9, rel=0)
    assert [each.violations for each in trace.audit()] == [[]] * len(alphas)
