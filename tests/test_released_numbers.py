"""Scenarios, seeds and plug-ins of each release keep giving its numbers."""

import json

import pytest
from both_engines import uncompiled
from running import ROOT, run

import whrelay_sim

FOLDERS = [ROOT / "tests" / "data" / release / "seeds" for release in ("format-1", "format-1b")]
STUDIES = {
    name: study | {"folder": folder}
    for folder in FOLDERS
    for name, study in json.loads((folder / "figures.json").read_text()).items()
}
NEED_THE_CLOCK = {
    *("aloha", "aloha-chain", "bit-cost", "full-duplex"),
    *("least-delay", "race", "sensors", "two-flows"),
}


def figures_of(result, wanted):
    figures = result.model_dump()
    figures["standard_error"] = result.estimate.standard_error
    figures["patterns"] = {name: each.count for name, each in result.patterns.kinds.items()}
    figures["means"] = {name: each.mean for name, each in result.patterns.distributions.items()}
    # The first release called a block "charging" even if a charged relay had declined it.
    if "outcomes" in wanted and "declined" not in wanted["outcomes"]:
        figures["outcomes"]["charging"] += figures["outcomes"].pop("declined", 0.0)
    return figures


def assert_holds(found, wanted, where=""):
    """Later releases may add keys."""
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            assert_holds(found[key], value, f"{where}.{key}")
    elif wanted is None:
        assert found is None, where
    else:
        assert found == pytest.approx(wanted, rel=1e-9, abs=1e-15), where


def check(name, engine, last_only=False):
    tables, figures = STUDIES[name]["tables"], STUDIES[name]["figures"]
    if last_only:
        last = {key: values[-1:] for key, values in tables["sweep"].items()}
        tables, figures = tables | {"sweep": last}, figures[-1:]
    results = run(whrelay_sim.Scenario(tables, STUDIES[name]["folder"]), engine=engine)
    for result, wanted in zip(results, figures, strict=True):
        assert result.engine == engine
        assert_holds(figures_of(result, wanted), wanted, str(result.parameters))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_on_simpy(name):
    check(name, "simpy")


@uncompiled()
@pytest.mark.parametrize("name", [name for name in STUDIES if name not in NEED_THE_CLOCK])
def test_a_study_on_the_block_loop(name):
    check(name, "fast")


def test_the_paper_on_the_short_cut():
    check("paper", "fast")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mesh", "stateful", "learners"])
def test_a_studys_last_point_compiled(name):
    """Each protocol and each rule would take a kernel of its own."""
    check(name, "fast", last_only=True)
