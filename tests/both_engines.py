"""Holding the compiled engine to the SimPy engine.

A kernel takes seconds to compile. So wide tests run the block loop as the plain Python that it is,
and a few cases check that compiling it changes nothing.
"""

import dataclasses
import shutil
from unittest import mock

import numpy as np
import pytest
from running import ROOT, run

from whrelay_sim.engines import compiled, events
from whrelay_sim.engines.compiled.translation import jit


def uncompiled():
    """A context, or a decorator, in which every run takes the block loop as plain Python."""
    return mock.patch.multiple(jit, is_enabled=lambda: False)


def assert_same(got, wanted, system):
    """Integers exactly and floats to 1e-9. An energy that should be 0 may be a rounding error."""
    rounding_j = 1e-13 * system.energy_scale_j
    for field in dataclasses.fields(wanted):
        ours, theirs = getattr(got, field.name), getattr(wanted, field.name)
        if field.name == "short_after_s":  # only a node's program can wait for energy
            continue
        if dataclasses.is_dataclass(theirs):
            assert_same(ours, theirs, system)
        elif field.name == "states":
            assert {n: list(s) for n, s in ours.items()} == {n: list(s) for n, s in theirs.items()}
            for name, state in theirs.items():
                for key, value in state.items():
                    assert ours[name][key] == pytest.approx(value, rel=1e-9)
        elif field.name == "meters":
            assert list(ours) == list(theirs)
            for kind, sums in theirs.items():
                np.testing.assert_allclose(ours[kind], sums, rtol=1e-9, atol=rounding_j)
        elif np.asarray(theirs).dtype == np.float64:
            floor = rounding_j if field.name in ("ledger", "energy_sum_j") else 0.0
            assert np.shape(ours) == np.shape(theirs)
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=floor, err_msg=field.name)
        else:
            assert type(ours) is type(theirs), field.name
            np.testing.assert_array_equal(ours, theirs, err_msg=field.name, strict=True)


def agreed(*runs):
    """The runs' tallies, which must be the same on both engines."""
    tallies = compiled.simulate(runs)
    for each, tally in zip(runs, tallies, strict=True):
        assert_same(tally, events.simulate(each), each.system)
    return tallies


def on_both(scenario):
    """A scenario's results, which must be the same on both engines."""
    results = run(scenario, engine="fast")
    for fast, simpy in zip(results, run(scenario, engine="simpy"), strict=True):
        assert (fast.engine, simpy.engine) == ("fast", "simpy")
        assert (fast.outcomes, fast.packets) == (simpy.outcomes, simpy.packets)
        for name, relay in simpy.relays.items():
            wanted = pytest.approx(relay.model_dump(), rel=1e-9, abs=1e-15)
            assert fast.relays[name].model_dump() == wanted
    return results


def copy_of_package(folder):
    """For a test to edit, and a process in that folder to import."""
    skip = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(ROOT / "whrelay_sim", folder / "whrelay_sim", ignore=skip)
