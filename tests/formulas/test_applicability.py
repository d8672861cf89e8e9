"""Which systems get a formula, which get the paper's value, and what the others are told."""

from dataclasses import replace

import numpy as np
import pytest
from by_formula import ceiling, throughput
from systems import PROTOCOLS, network, one_relay, watts

from whrelay_sim.formulas import best_window, lemmas, predict, scope
from whrelay_sim.formulas.prediction import Prediction
from whrelay_sim.model.fading import Nakagami, Rayleigh, Replay, Rician
from whrelay_sim.model.harvesters import Linear
from whrelay_sim.model.nodes import BatteryNode, Link
from whrelay_sim.model.protocols import DfDiscrete
from whrelay_sim.model.selection import FirstReady
from whrelay_sim.model.system import System

PAPER = one_relay("af-discrete")
DESCRIBED = [name for name in PROTOCOLS if name != "df-fixed"]
DIRECT = Link("source", "destination", 1e-9)


def own(built_in):
    return type("Own", (built_in,), {})()


def two_relays():
    relays = [BatteryNode(name, watts(0), watts(-70)) for name in "pq"]
    links = [Link("source", "p", 1e-4), Link("p", "q", 1e-3), Link("q", "destination", 1e-3)]
    return network("df-continuous", relays, links)


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (two_relays(), "several relays"),
        (network("af-discrete", PAPER.relays, [*PAPER.links, DIRECT]), "direct link"),
        (one_relay("df-discrete", fading=Replay(np.ones(3))), "replayed"),
        (one_relay("df-discrete", fading=Rician(0.0, 0.5)), "correlated"),
        (one_relay("df-discrete", fading=own(Rayleigh)), "plug-in fading"),
        (one_relay("df-discrete", relay={"harvester": own(Linear)}), "plug-in harvester"),
        (replace(PAPER, protocol=own(DfDiscrete)), "plug-in protocol"),
        (replace(PAPER, selection=own(FirstReady)), "plug-in selection"),
        (one_relay("af-fixed", eh_fraction=0.0), "EH fraction"),
        (one_relay("df-discrete", relay={"ambient_replay": Replay(np.ones(3))}), "ambient"),
    ],
)
def test_a_system_without_a_formula_is_told_why(system, reason):
    found = predict(system)
    assert (found.throughput, found.paper) == (None, None)
    assert reason in found.method
    assert [ask(system) for ask in (throughput, best_window, ceiling, lemmas)] == [None] * 4


@pytest.mark.parametrize("kind", [System, BatteryNode, Link, Linear])
def test_a_setting_that_the_formulas_do_not_know_bars_them(monkeypatch, kind):
    field = {
        System: "control_loss",
        BatteryNode: "circuit_w",
        Link: "fading",
        Linear: "sensitivity_w",
    }
    monkeypatch.setitem(scope._KNOWN, kind, scope._KNOWN[kind].replace(field[kind], ""))
    assert predict(PAPER).method == "Theorem 2"
    relay = {"circuit_w": 1e-5, "harvester": Linear(0.5, 1e-6)}
    system = one_relay("af-discrete", control_loss=0.1, fading=Nakagami(2.0), relay=relay)
    assert predict(system) == Prediction(None, None, f"no formula for the setting {field[kind]!r}")
    assert [ask(system) for ask in (throughput, best_window, ceiling, lemmas)] == [None] * 4


def test_a_chain_that_does_not_converge_gives_no_value():
    # Some 200 equal harvests lead to each start, and its power hangs on the last one's remainder.
    relay = {"harvester": Linear(0.5, 0.0, 1e-4), "circuit_w": 1e-2}
    system = one_relay(
        "af-fixed", fading=Rician(10.0), eh_fraction=0.01, snr_threshold=1e4, relay=relay
    )
    assert predict(system) == Prediction(None, None, "the Markov chain does not converge")
    assert throughput(system) is None


@pytest.mark.parametrize("protocol", ["af-continuous", "df-discrete", "af-fixed"])
@pytest.mark.parametrize(
    "change",
    [
        {"fading": Nakagami(2.0)},
        {"control_loss": 0.1},
        {"relay": {"harvester": Linear(0.5, 6e-4)}},
        {"relay": {"capacity_j": 1e-4}},
        {"relay": {"leakage_w": 2e-5}},
        {"relay": {"circuit_w": 2e-5}},
        {"relay": {"conversion_noise_w": 1e-10}},
        {"relay": {"ambient_w": 5e-5}},
        {"relay": {"split": 0.5}},
        {"destination_conversion_noise_w": 1e-13},
        {"snr_threshold": 0.0},
    ],
)
def test_a_changed_system_gets_its_own_value_and_not_the_papers(protocol, change):
    system = one_relay(protocol, **change)
    found = predict(system)
    assert abs(found.throughput - throughput(one_relay(protocol))) > 1e-3
    assert found.paper is None
    assert lemmas(system) is None


@pytest.mark.parametrize("fading", [Nakagami(1 + 1e-10), Rician(1e-10)])
@pytest.mark.parametrize("protocol", DESCRIBED)
def test_other_laws_tend_to_rayleigh(protocol, fading):
    expected = throughput(one_relay(protocol))
    assert throughput(one_relay(protocol, fading=fading)) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("battery", [{}, {"capacity_j": 5e-4, "leakage_w": 2e-5}])
@pytest.mark.parametrize("protocol", DESCRIBED)
def test_both_ends_must_hear_the_start_bit(protocol, battery):
    clear, noisy = (predict(one_relay(protocol, control_loss=p, relay=battery)) for p in (0, 0.2))
    assert noisy.throughput == pytest.approx(0.64 * clear.throughput, rel=1e-12)
    assert noisy.error == pytest.approx(0.64 * clear.error, rel=1e-6)


@pytest.mark.parametrize("battery", [{"capacity_j": 1.0}, {"leakage_w": 1e-6}])
def test_a_lossy_battery_has_no_best_window(battery):
    system = one_relay("df-opportunistic", relay=battery)
    assert (best_window(system), ceiling(system)) == (None, None)


@pytest.mark.parametrize(
    "change", [{"relay": {"split": 0.5}}, {"relay": {"ambient_w": 1e-5}}, {"snr_threshold": 0.0}]
)
def test_the_ceiling_is_for_time_switching_at_a_fixed_rate(change):
    system = one_relay("df-opportunistic", **change)
    assert throughput(system) > 0.1
    assert (best_window(system), ceiling(system)) == (None, None)


def test_harvest_use_is_not_the_papers_system():
    system = one_relay("df-continuous", relay={"carry_over": False})
    assert predict(system).throughput < throughput(one_relay("df-continuous")) - 1e-3
    assert (predict(system).paper, lemmas(system), ceiling(system)) == (None, None, None)
