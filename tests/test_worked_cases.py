"""Short runs on replayed gains, against the answers of a separate implementation."""

import json

import pytest
from both_engines import uncompiled
from running import ROOT, whrelay

import whrelay_sim

CASES = sorted((ROOT / "tests" / "data" / "cases").glob("*.toml"))
FIGURES = "throughput", "outage_probability", "spectral_efficiency"
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)


def expected(case):
    return json.loads(case.with_suffix(".expected.json").read_text())


def assert_matches(results, answers):
    for found, wanted in zip(results, answers, strict=True):
        assert found["parameters"] == wanted["parameters"]
        for figure in FIGURES:
            assert found[figure] == pytest.approx(wanted[figure], abs=1e-9, rel=0), figure
        for kind in "relays", "sources":
            assert found[kind].keys() == wanted.get(kind, {}).keys()
            for name, energies in wanted.get(kind, {}).items():
                ledger = {key: found[kind][name][key] for key in energies}
                assert ledger == pytest.approx(energies, rel=1e-9, abs=1e-15)


def results_on(engine, case, *options):
    results = whrelay("run", case, "--json", "--engine", engine, *options).json["results"]
    assert {each["engine"] for each in results} == {engine}
    return results


@every_case
def test_simpy_with_its_trace_and_the_audit(case, tmp_path):
    assert_matches(results_on("simpy", case, "--trace", tmp_path), expected(case))
    trace = whrelay_sim.open_trace(tmp_path)
    assert_matches(trace.summary().to_dict()["results"], expected(case))
    alphas = trace.query("SELECT list(alpha ORDER BY block) FROM blocks GROUP BY run ORDER BY run")
    for found, wanted in zip(alphas[0].to_pylist(), expected(case), strict=True):
        assert found == pytest.approx(wanted["alpha"], abs=1e-9, rel=0)
    assert [each.violations for each in trace.audit()] == [[]] * len(alphas)


@every_case
@uncompiled()
def test_the_block_loop(case):
    assert_matches(results_on("fast", case, "--jobs", 1), expected(case))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "protocol"),
    [("one_relay", "df-continuous"), ("adaptive_rate", "af-fixed"), ("powered_source", "df-fixed")],
)
def test_the_compiled_kernels(name, protocol):
    case = CASES[0].with_stem(name)
    answers = [each for each in expected(case) if each["parameters"]["protocol"] == protocol]
    assert answers
    assert_matches(results_on("fast", case, "--set", f'sweep.protocol=["{protocol}"]'), answers)
