"""A finite or leaky battery: exact cases, limits, and whether the stated error is honest."""

import itertools
import math

import pytest
from by_formula import ceiling, throughput
from systems import PROTOCOLS, one_relay, watts

from whrelay_sim.formulas import best_window, chain, predict
from whrelay_sim.formulas.reduction import reduce
from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Rician
from whrelay_sim.model.harvesters import Linear, Logistic, Table

pytestmark = pytest.mark.filterwarnings("error")

HARVEST_W = 0.5 * watts(46) / 35**3
DIPPING = Table((1e-5, 1e-4, 3e-4, 1e-3, 2e-3, 4e-3), (0.05, 0.3, 0.55, 0.6, 0.2, 0.25))
DESCRIBED = [name for name in PROTOCOLS if name != "df-fixed"]
WHOLE_BLOCKS = ["af-discrete", "df-discrete", "af-opportunistic", "df-opportunistic"]


def assert_covers(found, exact, most_error=2e-4):
    assert abs(found.throughput - exact) <= found.error + 1e-12
    assert found.error <= most_error


@pytest.mark.parametrize("power_dbm", [-32, -20, -12, -4, 8, 24])
@pytest.mark.parametrize("needs", [1, 1.3, 2, 5.5, 40.5, 300.3])
def test_the_error_covers_the_exact_value_of_protocol_2_with_a_capacity(power_dbm, needs):
    # A charge overshoots the need by an exponential amount, which fixes what it spills and buys.
    need_w = watts(power_dbm) / 2
    k = need_w / HARVEST_W
    sends = math.expm1(-k * math.floor(needs)) / math.expm1(-k)
    share = 1 / (1 + k + math.exp(-(needs - 1) * k) / sends)
    exact = throughput(one_relay("af-discrete", power_dbm, snr_threshold=1e4)) * (1 + k) * share

    relay = {"capacity_j": needs * need_w}
    found = predict(one_relay("af-discrete", power_dbm, snr_threshold=1e4, relay=relay))
    assert (found.method, found.paper) == ("Markov chain", None)
    assert_covers(found, exact)


def test_the_error_covers_a_steady_harvest_that_fills_the_need_in_exactly_80_blocks():
    # The harvester saturates in all blocks but one in 10^30, so a cycle is 80 of EH and one of IT.
    relay = {"harvester": Linear(0.5, 0.0, 1e-4), "capacity_j": 1.01 * 4e-3}
    system = one_relay("df-discrete", 10 * math.log10(8), fading=Rician(300.0), relay=relay)
    assert_covers(predict(system), 0.5 / 81, most_error=1e-6)


@pytest.mark.parametrize("protocol", ["df-continuous", "af-fixed", *WHOLE_BLOCKS[:3]])
@pytest.mark.parametrize(
    ("fading", "relay"),
    [
        (Rayleigh(), {"leakage_w": 2e-4}),
        (Nakagami(0.5), {"harvester": DIPPING, "capacity_j": 9e-4, "circuit_w": 1e-4}),
        (
            Rician(4.0),
            {"harvester": Linear(0.5, 4e-4, 8e-4), "leakage_w": 5e-5, "capacity_j": 5e-4},
        ),
    ],
)
def test_the_error_covers_a_much_finer_grid(protocol, fading, relay):
    system = one_relay(protocol, fading=fading, relay=relay | {"window": (0.3, 1.6)})
    found, finer = predict(system), chain.solve(reduce(system), tolerance=2e-6, work=1_500_000)
    assert found.method == "Markov chain"
    assert_covers(found, finer.value)


@pytest.mark.parametrize("protocol", DESCRIBED)
@pytest.mark.parametrize(
    "battery", [{"capacity_j": 1e6}, {"capacity_j": 1e30}, {"leakage_w": 1e-18}]
)
def test_a_nearly_ideal_battery_gives_the_papers_values(protocol, battery):
    for power_dbm in (-30, -4, 20):
        found = predict(one_relay(protocol, power_dbm, relay=battery))
        assert_covers(found, throughput(one_relay(protocol, power_dbm)), most_error=1e-5)
        assert found.paper is None


def test_the_error_covers_a_huge_battery_without_drift():
    # The hardest case for a grid: the stored energy spreads evenly over the whole battery.
    ideal = one_relay("df-opportunistic", 0)
    window = best_window(ideal)
    found = predict(one_relay("df-opportunistic", 0, relay={"window": window, "capacity_j": 1e6}))
    assert_covers(found, ceiling(ideal), most_error=5e-3)


def test_an_unlimited_battery_that_outgrows_its_leak_never_runs_short():
    found = predict(one_relay("df-discrete", -10, snr_threshold=1e7, relay={"leakage_w": 1e-6}))
    a, b = 1e7 * watts(-70) * 35**3 / watts(46), 1e7 * watts(-100) * 1e3 / watts(-10)
    assert found.throughput == pytest.approx(math.exp(-a - b) / 2, rel=1e-12)
    assert found.error == 0.0


@pytest.mark.parametrize("protocol", WHOLE_BLOCKS)
def test_a_battery_must_hold_one_block_of_it(protocol):
    need_j = watts(-4) / 2
    small = predict(one_relay(protocol, relay={"capacity_j": need_j * (1 - 1e-9)}))
    assert (small.throughput, small.method) == (0.0, "battery too small for IT")
    assert throughput(one_relay(protocol, relay={"capacity_j": need_j})) > 0.1


def test_the_baseline_must_hold_more_than_its_circuit_takes():
    assert throughput(one_relay("af-fixed", relay={"circuit_w": 1e-4, "capacity_j": 6.9e-5})) == 0.0
    assert throughput(one_relay("af-fixed", relay={"circuit_w": 1e-4, "capacity_j": 2e-4})) > 0.1


@pytest.mark.parametrize("protocol", DESCRIBED)
def test_a_leak_above_the_largest_harvest_gives_nothing(protocol):
    found = predict(
        one_relay(protocol, relay={"harvester": Linear(0.5, 0, 1e-4), "leakage_w": 6e-5})
    )
    assert (found.throughput, found.method) == (0.0, "battery never charges")


@pytest.mark.parametrize("protocol", DESCRIBED)
def test_only_the_capacity_per_second_of_block_matters(protocol):
    def at(block_s):
        relay = {"capacity_j": 5e-4 * block_s, "leakage_w": 3e-5}
        return throughput(one_relay(protocol, block_s=block_s, relay=relay))

    assert at(1 / 1024) == pytest.approx(at(1.0), rel=1e-9)


@pytest.mark.parametrize("protocol", DESCRIBED)
def test_extreme_hardware_gives_a_finite_answer(protocol):
    harvesters = [Linear(), Linear(0.5, 0.05, 1.0), Logistic(1e-3, 1e6, 5e-2)]
    batteries = [{"capacity_j": 1e-30}, {"leakage_w": 1e-2}, {"circuit_w": 1e6, "capacity_j": 1e7}]
    for fading, harvester, battery in itertools.product(
        [Nakagami(0.5), NoFading()], harvesters, batteries
    ):
        found = predict(
            one_relay(protocol, fading=fading, relay=battery | {"harvester": harvester})
        )
        assert 0.0 <= found.throughput <= 0.5
        assert 0.0 <= found.error < 1e-4


@pytest.mark.parametrize("protocol", DESCRIBED)
def test_losses_never_help_over_the_whole_range(protocol):
    for power_dbm, threshold in itertools.product([-60, 0, 60], [0.1, 1e7, 1e10]):
        battery = {"capacity_j": max(watts(power_dbm), 1e-3), "leakage_w": 2e-5}
        found = predict(one_relay(protocol, power_dbm, snr_threshold=threshold, relay=battery))
        ideal = throughput(one_relay(protocol, power_dbm, snr_threshold=threshold))
        assert 0.0 <= found.throughput <= ideal + found.error
