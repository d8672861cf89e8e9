"""One harvest-use relay, and a source that harvests, against values found by other means."""

import csv
import math
from pathlib import Path

import mpmath as mp
import pytest
from by_formula import ceiling
from scipy import optimize
from systems import network

from whrelay_sim.formulas import lemmas, predict, value
from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Rician
from whrelay_sim.model.harvesters import Linear
from whrelay_sim.model.nodes import BatteryNode, Beacon, Direct, Link, Splitting
from whrelay_sim.results.metrics import BLOCK_METRICS

pytestmark = pytest.mark.filterwarnings("error")

with (Path(__file__).parents[1] / "data" / "harvest_use.csv").open() as file:
    ROWS = list(csv.DictReader(file))


def harvest_use(mode, alpha, split, source_w=1.0, rate=3.0, efficiency=1.0, fading=None, **relay):
    """Links of unit path gain, and 10 mW of each noise."""
    relay |= {"splitting": Splitting[split.upper()]} if isinstance(split, str) else {"split": split}
    relay = {"harvester": Linear(efficiency), "conversion_noise_w": 0.01} | relay
    hops = [("source", "relay"), ("relay", "destination")]
    return network(
        f"{mode}-fixed",
        [BatteryNode("relay", 0.0, 0.01, carry_over=False, **relay)],
        [Link(*hop, 1.0, fading or Rayleigh()) for hop in hops],
        eh_fraction=alpha,
        snr_threshold=2.0**rate - 1.0,
        source_power_w=source_w,
        destination_noise_w=0.01,
        destination_conversion_noise_w=0.01,
    )


def close(expected, rel=1e-8):
    return pytest.approx(float(expected), rel=rel, abs=0)


@pytest.mark.parametrize("row", ROWS)
def test_the_reference_values(row):
    assert float(row["noise_w"]) == float(row["conversion_noise_w"]) == 0.01
    split = row["split"] if row["split"] == "ideal" else float(row["split"])
    point = row["mode"], float(row["eh_fraction"]), split, float(row["source_w"])
    system = harvest_use(*point, float(row["rate"]), float(row["efficiency"]))
    fixed, adaptive = predict(system), predict(harvest_use(*point, 0.0, float(row["efficiency"])))
    assert fixed.outage_probability == close(row["outage_probability"])
    assert fixed.spectral_efficiency == close(row["spectral_efficiency"])
    assert adaptive.spectral_efficiency == close(row["adaptive_spectral_efficiency"])
    assert [value(system, each) for each in BLOCK_METRICS] == [
        getattr(fixed, each) for each in BLOCK_METRICS
    ]
    assert (fixed.paper, ceiling(system), lemmas(system)) == (None, None, None)


def test_a_figure_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="no metric"):
        value(harvest_use("af", 0.3, 0.0), "paper")


@pytest.mark.parametrize(
    ("system", "best"),
    [(lambda x: harvest_use("af", x, 0.0), 0.2835), (lambda x: harvest_use("af", 0.0, x), 0.6289)],
)
def test_the_best_eh_fraction_and_the_best_split(system, best):
    found = optimize.minimize_scalar(
        lambda x: -value(system(x), "throughput"), bounds=(0.01, 0.99), options={"xatol": 1e-6}
    )
    assert found.x == pytest.approx(best, abs=5e-5)


def law_of(fading):
    """The density and the distribution function of a gain."""
    if isinstance(fading, Rician):
        k = mp.mpf(fading.k_factor)

        def below(x):
            # Sum P(Poisson(y) = n) P(Poisson(K) < n), whose terms are all positive.
            y = (1 + k) * x
            if y > 100:
                return mp.mpf(1)
            total, count, other, fewer, n = 0, mp.exp(-y), mp.exp(-k), 0, 0
            while n <= y or count > 1e-14 * total:
                n += 1
                count, fewer, other = count * y / n, fewer + other, other * k / n
                total += count * fewer
            return total

        def density(x):
            bessel = mp.besseli(0, 2 * mp.sqrt(k * (1 + k) * x))
            return (1 + k) * mp.exp(-k - (1 + k) * x) * bessel

        return density, below
    m = mp.mpf(getattr(fading, "m", 1))
    return (
        lambda x: m**m * x ** (m - 1) * mp.exp(-m * x) / mp.gamma(m),
        lambda x: mp.gammainc(m, 0, m * x, regularized=True) if x < 200 else 1,
    )


@pytest.mark.parametrize(
    ("mode", "alpha", "split", "source_w", "fading", "circuit_w"),
    [
        ("af", 0.28, 0.0, 2e12, Rayleigh(), 0.0),
        ("df", 0.0, 0.6, 3e12, Rayleigh(), 0.0),
        ("df", 0.0, "surplus", 2e12, Rayleigh(), 0.0),
        ("af", 0.1, 0.4, 1e13, Rayleigh(), 0.5),
        ("af", 0.1, 0.4, 1e3, Nakagami(4.0), 0.0),
        ("df", 0.3, 0.0, 1e26, Nakagami(0.5), 0.0),
        ("af", 0.0, 0.6, 1e10, Rician(8.0), 0.0),
    ],
)
def test_an_outage_near_1e_12_keeps_its_digits(mode, alpha, split, source_w, fading, circuit_w):
    density, below = law_of(fading)
    kept = 1 if split == "surplus" else 1 - split
    a = mp.mpf(7) * (0.01 + 0.01 / kept) / source_w
    per_h = source_w * (2 * alpha / (1 - alpha) + 1 - kept)
    least = max(a, 2 * circuit_w / per_h) if circuit_w else a

    def failing(log_margin):
        margin = mp.exp(log_margin)
        h = least + margin
        if split == "surplus":
            power_w = source_w * h * margin / (margin + 0.07 / source_w)
        else:
            power_w = per_h * (margin if circuit_w else h)
        first = 7 * h / a
        needed = 7 if mode == "df" else 7 * (first + 1) * a / (7 * (least - a + margin))
        return below(needed * 0.02 / power_w) * density(h) * margin / scale

    # quad's tolerance is absolute, so bring the integral near 1.
    scale = below(least)
    edges = [mp.log(least) - 30, *mp.linspace(mp.log(least) - 6, 4.5, 16)]
    expected = scale * (1 + mp.quad(failing, edges, method="gauss-legendre", maxdegree=4))
    system = harvest_use(mode, alpha, split, source_w, fading=fading, circuit_w=circuit_w)
    assert 1e-14 < expected < 1e-11
    assert value(system, "outage_probability") == close(expected)


@pytest.mark.parametrize("mode", ["af", "df"])
@pytest.mark.parametrize("fading", [NoFading(), Rician(1e12), Nakagami(1e12)])
def test_the_adaptive_rate_on_steady_links(mode, fading):
    first, second = 0.6 / 0.016, (0.2 / 0.9 + 0.4) / 0.02
    snr = min(first, second) if mode == "df" else first * second / (first + second + 1)
    found = predict(harvest_use(mode, 0.1, 0.4, rate=0.0, fading=fading))
    assert found.spectral_efficiency == close(0.45 * math.log2(1 + snr))


def lone_source(alpha, threshold=0.0, fading=None, **source):
    """The SNR is 10 dB at an EH fraction of 1/2."""
    hops = [("beacon", "source"), ("source", "destination")]
    return network(
        "af-fixed",
        [],
        [Link(*hop, 0.1, fading or NoFading(), data=hop[0] == "source") for hop in hops],
        eh_fraction=alpha,
        snr_threshold=threshold,
        destination_noise_w=1e-3,
        beacons=(Beacon("beacon", 2.0),),
        harvesting_source=BatteryNode("source", 0.0, math.inf, **source),
        direct=Direct.FIRST,
    )


def test_ju_and_zhangs_optimum():
    def rate(alpha):
        return value(lone_source(alpha), "spectral_efficiency")

    assert rate(0.2) == close(0.8 * math.log2(1 + 10 * 0.2 / 0.8), 1e-12)
    found = optimize.minimize_scalar(lambda x: -rate(x), bounds=(0, 1), options={"xatol": 1e-7})
    assert (found.x, -found.fun) == pytest.approx((0.41774, 1.76490), abs=5e-6)


@pytest.mark.parametrize("threshold", [3.0, 1e-6])
def test_a_source_between_two_rayleigh_links(threshold):
    with mp.workdps(30):
        u = 2 * mp.sqrt(mp.mpf(threshold) / 10)
        expected = 1 - u * mp.besselk(1, u)
    system = lone_source(0.5, threshold, Rayleigh(), carry_over=False)
    assert value(system, "outage_probability") == close(expected)


def test_its_adaptive_rate():
    # The product of two exponential gains has the density 2 K0(2 √x).
    nats = mp.quad(
        lambda u: mp.log(1 + 2.5 * u * u) * u * mp.besselk(0, u), [0, 1, 5, 40], maxdegree=4
    )
    found = value(lone_source(0.5, fading=Rayleigh()), "spectral_efficiency")
    assert found == close(0.5 * nats / mp.log(2))


def test_a_plain_direct_link():
    def link(threshold):
        settings = {"source_power_w": 1.0, "destination_noise_w": 0.1, "snr_threshold": threshold}
        links = [Link("source", "destination", 1.0)]
        return predict(network("df-discrete", [], links, direct=Direct.FIRST, **settings))

    assert link(3.0).spectral_efficiency == close(2 * math.exp(-0.3))
    assert link(1e-11).outage_probability == close(1e-12)
    assert link(0.0).spectral_efficiency == close(mp.exp(0.1) * mp.e1(0.1) / mp.log(2))
