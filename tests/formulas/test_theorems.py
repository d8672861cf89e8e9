"""The paper's system over its whole range, against the theorems written out in mpmath."""

import itertools
from functools import cache

import mpmath
import pytest
from by_formula import ceiling, throughput
from scipy import optimize
from systems import PROTOCOLS, one_relay

from whrelay_sim.formulas import predict
from whrelay_sim.formulas.paper import theorem_3
from whrelay_sim.formulas.reduction import reduce

pytestmark = pytest.mark.filterwarnings("error")

mp = mpmath.mp.clone()
mp.dps = 25
POWERS_DBM = range(-60, 61, 20)
THRESHOLDS_DB = (-10, 30, 60, 75, 90, 100)
GRID = list(itertools.product(POWERS_DBM, THRESHOLDS_DB))


def linear(db):
    return mp.mpf(10) ** (mp.mpf(db) / 10)


PS, RELAY_NOISE, DESTINATION_NOISE = linear(16), linear(-100), linear(-130)
LOSS_1, LOSS_2, ETA = 35**3, 10**3, mp.mpf("0.5")


def system(protocol, power_dbm, threshold_db=60):
    return one_relay(protocol, power_dbm, snr_threshold=10 ** (threshold_db / 10))


def close(expected, rel=1e-9):
    return pytest.approx(float(expected), rel=rel, abs=1e-290)


def af_symbols(pr, threshold_db):
    """Theorem 1's a, b, c, d and u."""
    gamma = linear(threshold_db)
    a, b = (
        PS * LOSS_2 * DESTINATION_NOISE * gamma,
        LOSS_1 * LOSS_2 * RELAY_NOISE * DESTINATION_NOISE * gamma,
    )
    c, d = PS * pr, pr * LOSS_1 * RELAY_NOISE * gamma
    return a, b, c, d, mp.sqrt(4 * (a * d + b * c)) / c


def df_symbols(power_dbm, threshold_db):
    """The least gains that decode, and the need in mean harvests."""
    gamma, pr = linear(threshold_db), linear(power_dbm - 30)
    a, b = gamma * LOSS_1 * RELAY_NOISE / PS, gamma * LOSS_2 * DESTINATION_NOISE / pr
    return a, b, pr * LOSS_1 / (2 * ETA * PS)


def over_positive(integrand, peak):
    """An integral from 0 to infinity, scaled by its peak because mpmath's tolerance is absolute."""
    height = integrand(peak)
    cuts = sorted({0, peak / 100, peak / 2, peak, 2 * peak, peak + 1, 2 * peak + 120})
    return height * mp.quad(lambda x: integrand(x) / height, cuts, maxdegree=5)


@cache
def theorem_1(power_dbm, threshold_db):
    pr = linear(power_dbm - 30)
    a, _, c, d, u = af_symbols(pr, threshold_db)
    if (a + d) / c + u > 700:  # below the least float
        return 0

    def integrand(x):
        below = 2 * c * ETA * PS * x + 2 * ETA * PS * d + c * LOSS_1 * pr
        return mp.exp(-x - u * u / (4 * x)) / below

    nu = over_positive(integrand, u / 2)
    return mp.exp(-(a + d) / c) / 2 * (u * mp.besselk(1, u) - c * LOSS_1 * pr * nu)


def theorem_2(power_dbm, threshold_db):
    pr = linear(power_dbm - 30)
    a, _, c, d, u = af_symbols(pr, threshold_db)
    return mp.exp(-(a + d) / c) * u * mp.besselk(1, u) / (2 + pr * LOSS_1 / (ETA * PS))


def protocol_3(a, b, k, shortfall):
    """Protocol 3 where a block begins, on average, `shortfall` below the need."""
    return mp.exp(-b) / 2 * (mp.exp(-a) - mp.exp(k) * mp.e1(a + k) * shortfall)


@pytest.mark.parametrize(("power_dbm", "threshold_db"), GRID)
def test_the_four_protocols_are_accurate_over_the_whole_range(power_dbm, threshold_db):
    point = power_dbm, threshold_db
    assert throughput(system("af-continuous", *point)) == close(theorem_1(*point))
    assert throughput(system("af-discrete", *point)) == close(theorem_2(*point))

    a, b, k = df_symbols(*point)
    shortfall = max(0, k - (mp.exp(a) - 1 - a))
    assert throughput(system("df-continuous", *point)) == close(protocol_3(a, b, k, shortfall))

    found, pr = predict(system("df-discrete", *point)), linear(power_dbm - 30)
    assert found.throughput == close(mp.exp(-b) / 2 * min(mp.exp(-a), 1 / (1 + a + k)))
    assert found.paper == close(
        ETA * PS * mp.exp(-a - b) / (pr * LOSS_1 * mp.exp(-a) + 2 * ETA * PS)
    )


@pytest.mark.parametrize("threshold_db", THRESHOLDS_DB)
def test_the_baseline_is_accurate_over_the_whole_range(threshold_db):
    gamma, alpha = linear(threshold_db), mp.mpf("0.3")
    mean_snr = PS / LOSS_1 / RELAY_NOISE

    def integrand(margin):
        h = gamma / mean_snr + margin
        power = 2 * alpha * ETA * PS * h / LOSS_1 / (1 - alpha)
        second_snr = gamma * (mean_snr * h + 1) / (mean_snr * margin)
        return mp.exp(-h - second_snr * LOSS_2 * DESTINATION_NOISE / power)

    peak = max((mp.mpf(2) ** power for power in range(-40, 10)), key=integrand)
    expected = (1 - alpha) / 2 * over_positive(integrand, peak)
    assert throughput(system("af-fixed", 0, threshold_db)) == close(expected)


@pytest.mark.parametrize(("power_dbm", "threshold_db"), GRID)
def test_no_protocol_passes_the_ceiling(power_dbm, threshold_db):
    for name in set(PROTOCOLS) - {"af-fixed", "df-fixed"}:
        point = system(name, power_dbm, threshold_db)
        assert 0.0 <= throughput(point) <= ceiling(point) * (1 + 1e-9) <= 0.5 + 1e-9


@pytest.mark.parametrize(("power_dbm", "threshold_db"), GRID)
def test_theorem_3_lies_between_no_savings_and_the_exact_value(power_dbm, threshold_db):
    point = system("df-continuous", power_dbm, threshold_db)
    a, b, k = df_symbols(power_dbm, threshold_db)
    # `predict` holds the bound under the exact value, so ask for the bound itself.
    bound = theorem_3(reduce(point))
    assert float(protocol_3(a, b, k, k)) * (1 - 1e-9) <= bound <= throughput(point) * (1 + 1e-9)


def shortfall_after_outages(a, k):
    """E (k − S)⁺, summed over runs of n outage blocks by inclusion and exclusion."""

    def of_gamma(n, left):
        below = [mp.gammainc(shape, 0, left, regularized=True) for shape in (n, n + 1)]
        return left * below[0] - n * below[1]

    total = k
    for n in itertools.count(1):
        term = sum(
            (-1) ** j * mp.binomial(n, j) * mp.exp(-j * a) * of_gamma(n, k - j * a)
            for j in range(min(n, int(k / a)) + 1)
        )
        total += term
        if term < 1e-12 * total:
            return mp.exp(-a) * total


@pytest.mark.parametrize(
    "point", [(-20, 60), (-10, 60), (0, 60), (3, 60), (-10, 45), (0, 70), (11, 68), (10, 75)]
)
def test_theorem_3_follows_its_definition(point):
    a, b, k = df_symbols(*point)
    expected = protocol_3(a, b, k, shortfall_after_outages(a, k))
    assert predict(system("df-continuous", *point)).paper == close(expected)


def theorem_3_as_printed(power_dbm):
    a, b, k = df_symbols(power_dbm, 60)
    spent, harvested = LOSS_1 * linear(power_dbm - 30), 2 * ETA * PS

    def term(n):
        q = min(a, k / n) if n else a
        first = mp.exp(-a) * (1 - mp.exp(-a)) ** (n - 1) * (1 - mp.exp(-q))
        growth = mp.exp(k - n * ((n - 1) * a + q)) * (mp.exp(a) - 1) ** (n - 1)
        bracket = n * harvested * q - spent + (spent - n * harvested) * mp.exp(q)
        return first - growth * bracket * mp.e1(k + a)

    return float(mp.exp(-a - b) / (2 * harvested) * sum(term(n) for n in range(60)))


def test_theorem_3_as_printed_is_negative_at_one_power_and_no_bound_at_another():
    assert theorem_3_as_printed(0) == pytest.approx(-0.0147, abs=5e-5)
    assert throughput(system("df-continuous", 0)) == pytest.approx(0.1753, abs=5e-5)
    assert theorem_3_as_printed(-10) == pytest.approx(0.211, abs=5e-4)
    assert throughput(system("df-continuous", -10)) == pytest.approx(0.1409, abs=5e-5)


@pytest.mark.parametrize(
    ("measure", "protocol", "threshold_db", "expected"),
    [
        (throughput, "af-discrete", 50, 0.4012),
        (throughput, "df-discrete", 50, 0.4045),
        (throughput, "df-continuous", 60, 0.2198),
        (throughput, "df-discrete", 60, 0.2534),
        (throughput, "af-continuous", 60, 0.2039),
        (throughput, "af-discrete", 60, 0.2213),
        (ceiling, "df-opportunistic", 60, 0.3123),
        (ceiling, "af-opportunistic", 60, 0.2847),
    ],
)
def test_the_throughput_at_the_best_power(measure, protocol, threshold_db, expected):
    best = optimize.minimize_scalar(
        lambda power_dbm: -measure(system(protocol, power_dbm, threshold_db)), bounds=(-20, 20)
    )
    assert -best.fun == pytest.approx(expected, abs=5e-5)
