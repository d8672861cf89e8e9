"""Scenarios, seeds and plug-ins of the first release keep giving its numbers."""

import json

import pytest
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


@pytest.mark.parametrize("engine", ["simpy", "fast"])
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_the_same_figures(name, engine):
    tables = STUDIES[name]["tables"]
    if engine == "fast" and name == "plugins":  # least-used keeps a Counter, which cannot compile
        tables = tables | {"sweep": tables["sweep"] | {"selection": ["first-ready"]}}
    results = run(whrelay_sim.Scenario(tables, FOLDER), engine=engine)
    figures = STUDIES[name]["figures"][:: 2 if (engine, name) == ("fast", "plugins") else 1]
    for result, wanted in zip(results, figures, strict=True):
        assert_holds(figures_of(result), wanted, str(result.parameters))
