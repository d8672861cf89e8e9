"""Scenarios, seeds and plug-ins of the first release keep giving its numbers."""

import json

import pytest
from both_engines import uncompiled
from running import ROOT, run

import whrelay_sim

FOLDER = ROOT / "tests" / "data" / "format-1" / "seeds"
STUDIES = json.loads((FOLDER / "figures.json").read_text())


def figures_of(result):
    figures = result.model_dump()
    figures["standard_error"] = result.estimate.standard_error
    figures["patterns"] = {name: each.count for name, each in result.patterns.kinds.items()}
    figures["means"] = {name: each.mean for name, each in result.patterns.distributions.items()}
    # That release called a block "charging" even if a charged relay had declined it.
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


def check(tables, figures, engine):
    results = run(whrelay_sim.Scenario(tables, FOLDER), engine=engine)
    for result, wanted in zip(results, figures, strict=True):
        assert result.engine == engine
        assert_holds(figures_of(result), wanted, str(result.parameters))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_on_simpy(name):
    check(STUDIES[name]["tables"], STUDIES[name]["figures"], "simpy")


@uncompiled()
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_on_the_block_loop(name):
    check(STUDIES[name]["tables"], STUDIES[name]["figures"], "fast")


def test_the_paper_on_the_short_cut():
    check(STUDIES["paper"]["tables"], STUDIES["paper"]["figures"], "fast")


@pytest.mark.parametrize("name", ["mesh", "stateful"])
def test_a_studys_last_point_compiled(name):
    """Each protocol and each rule would take a kernel of its own."""
    tables, figures = STUDIES[name]["tables"], STUDIES[name]["figures"]
    last = {key: values[-1:] for key, values in tables["sweep"].items()}
    check(tables | {"sweep": last}, figures[-1:], "fast")
