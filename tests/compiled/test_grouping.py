"""Runs passed together: what they share, and that none of it shows in a result."""

import dataclasses
import pickle
import random
import subprocess
import sys

import numpy as np
import pytest
from both_engines import uncompiled
from running import PAPER_PROTOCOLS
from systems import PROTOCOLS, SELECTIONS, network, one_relay, watts

from whrelay_sim.engines import compiled
from whrelay_sim.engines.compiled import group, simulation
from whrelay_sim.model.fading import Nakagami, Replay, Rician
from whrelay_sim.model.harvesters import Linear, Logistic
from whrelay_sim.model.nodes import BatteryNode, Link
from whrelay_sim.model.records import Run


def bits(tally):
    """Every number but the histograms, as bytes."""
    names = [field.name for field in dataclasses.fields(tally) if field.name != "histograms"]
    return [pickle.dumps(np.asarray(getattr(tally, name)).tolist()) for name in names]


def histogram_bits(tally):
    return tally.histograms and bits(tally.histograms)


def two_relays(protocol, selection, loss):
    relays = [BatteryNode(name, watts(-4), watts(-70)) for name in "ab"]
    links = [Link("source", name, 35.0**-3) for name in "ab"]
    links += [Link(name, "destination", 1e-3) for name in "ab"]
    return network(protocol, relays, links, selection=selection, control_loss=loss)


def with_direct_link(protocol, data):
    system = one_relay(protocol)
    direct = Link("source", "destination", 2e-9, data=data)
    return network(protocol, system.relays, [*system.links, direct], control_loss=0.1)


# These leave the paper's relay on the short cut.
IDEAL_CHANGES = [
    *({"power_dbm": dbm} for dbm in range(-20, 21, 5)),
    {"noise_dbm": -60, "destination_noise_w": watts(-95)},
    {"snr_threshold": 1e5, "source_power_w": 10.0},
    {"block_s": 0.3, "eh_fraction": 0.6},
    {"relay": {"harvester": Linear(0.2)}},
    {"fading": Rician(2.0, 0.8)},
]


def with_other_seeds(runs):
    return runs + [dataclasses.replace(run, seed=2, histograms=True) for run in runs[::9]]


def plain_runs():
    """Every protocol, over all that may differ between runs, on several sets of channels."""
    changes = [
        *IDEAL_CHANGES[7:],
        {"control_loss": 0.1},
        {"control_loss": 0.3},
        {"relay": {"window": (0.5, 1.5), "initial_j": 1e3}},
        {"relay": {"capacity_j": 5e-4, "leakage_w": 1e-5}},
        {"relay": {"harvester": Logistic(3e-4, 2e3, 7e-4)}},
    ]
    systems = [one_relay(protocol, **each) for protocol in PROTOCOLS for each in changes]
    systems += [with_direct_link("df-discrete", data) for data in (False, True, False)]
    systems += [two_relays("df-continuous", rule, loss) for rule in SELECTIONS for loss in (0, 0.2)]
    return with_other_seeds([Run(each, 150, warmup_blocks=9, histograms=False) for each in systems])


def short_cut_runs():
    systems = [
        one_relay(protocol, **each) for protocol in PAPER_PROTOCOLS for each in IDEAL_CHANGES
    ]
    runs = [Run(each, 5000, warmup_blocks=30_000, histograms=False) for each in systems]
    return with_other_seeds(runs)


@pytest.fixture(params=["block loop", "short cut"])
def runs(request):
    if request.param == "short cut":
        yield short_cut_runs()
    else:
        with uncompiled():
            yield plain_runs()


def assert_the_same_in_any_company(runs):
    alone = [compiled.simulate([run])[0] for run in runs]
    order = random.Random(1).sample(range(len(runs)), len(runs))
    for places in range(len(runs)), order, order[::3]:
        for at, tally in zip(places, compiled.simulate([runs[at] for at in places]), strict=True):
            assert bits(tally) == bits(alone[at])
            assert histogram_bits(tally) == histogram_bits(alone[at])


def test_a_run_is_the_same_to_the_bit_in_any_company(runs):
    assert_the_same_in_any_company(runs)


@pytest.mark.slow
def test_a_kernel_that_is_tailored_to_a_run_gives_the_bits_of_one_that_is_not():
    """Alone, the first run's kernel drops the terms that are 0. The second's company keeps them."""
    real = {"capacity_j": 6e-4, "initial_j": 1e-4, "leakage_w": 4e-5, "circuit_w": 3e-5}
    systems = one_relay("af-fixed"), one_relay("af-fixed", relay=real, control_loss=0.1)
    assert_the_same_in_any_company([Run(each, 30_000) for each in systems])


@pytest.mark.slow
def test_a_general_kernel_gives_the_bits_of_a_tailored_one(monkeypatch):
    runs = [Run(one_relay("af-fixed"), 30_000)]
    [tailored] = compiled.simulate(runs)
    monkeypatch.setattr(group, "pays", lambda runs: False)
    assert bits(compiled.simulate(runs)[0]) == bits(tailored)


def test_histograms_change_no_other_bit(runs):
    runs = [dataclasses.replace(run, histograms=False) for run in runs]
    asking = [dataclasses.replace(run, histograms=True) for run in runs]
    for off, on in zip(compiled.simulate(runs), compiled.simulate(asking), strict=True):
        assert bits(off) == bits(on)
        assert off.histograms is None
        assert on.histograms.counts.sum(axis=1).tolist() == [on.kind_patterns.sum()] * 4


def test_a_sweep_wider_than_one_call_of_a_kernel():
    powers = np.linspace(-20, 20, simulation.MOST_IN_A_CALL + 3)
    runs = [Run(one_relay("df-discrete", dbm), 300, histograms=False) for dbm in powers]
    together = compiled.simulate(runs)
    for at in 0, simulation.MOST_IN_A_CALL - 1, simulation.MOST_IN_A_CALL, -1:
        assert bits(together[at]) == bits(compiled.simulate([runs[at]])[0])


def key(fading=None, blocks=100, **run):
    return compiled.channel_key(Run(one_relay("af-discrete", fading=fading), blocks, **run))


def test_the_channel_key_ignores_all_but_the_channels():
    other = one_relay("df-continuous", 3, noise_dbm=-60, snr_threshold=10.0, control_loss=0.5)
    assert compiled.channel_key(Run(other, 100, histograms=False)) == key()
    assert key(Replay(np.arange(5.0))) == key(Replay(np.arange(5.0)))


def test_the_channel_key_tells_channels_apart():
    keys = [key(), key(blocks=99), key(seed=2), key(replication=1), key(warmup_blocks=1)]
    keys += [key(each) for each in (Rician(1.0), Rician(1.0, 0.5), Nakagami(1.0), Nakagami(2.0))]
    # Each recording is freed before the next is made, which may reuse its address.
    keys += [key(Replay(np.full(5, float(gain)))) for gain in range(4)]
    keys.append(compiled.channel_key(Run(two_relays("af-discrete", "random", 0), 100)))
    assert len(set(keys)) == len(keys)


def test_progress_counts_every_block_of_every_run():
    runs = [Run(one_relay(name), 30_000, warmup_blocks=7) for name in ("af-fixed", "df-discrete")]
    done = []
    compiled.simulate([*runs, Run(runs[0].system, 5)], done.append)
    assert sum(done) == 2 * 30_007 + 5


def test_progress_can_stop_a_run_that_would_take_years():
    def interrupt(blocks):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compiled.simulate([Run(one_relay("df-discrete"), 10**16)], interrupt)


def test_no_runs_give_no_tallies():
    assert compiled.simulate([]) == []


def test_planning_does_not_import_numba(pytestconfig):
    script = """
import sys
sys.path.insert(0, "tests")
from running import PAPER_PROTOCOLS
from systems import one_relay
from whrelay_sim.engines import compiled
from whrelay_sim.model.records import Run
compiled.obstacle(one_relay("af-discrete"))
compiled.refusals([Run(one_relay("af-discrete"), 10)])
compiled.channel_key(Run(one_relay("af-discrete"), 10))
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=pytestconfig.rootpath, check=True)
