"""The laws of the EH-IT patterns, against SciPy's distributions and simulated patterns."""

import math

import numpy as np
import pytest
from scipy import stats
from systems import one_relay, watts

from whrelay_sim.engines.events import simulate
from whrelay_sim.formulas import lemmas
from whrelay_sim.model.records import COUNT_BINS, ENERGY_BINS_PER_SCALE, PATTERN_COUNTS, Run

HARVEST_J = 0.5 * watts(46) / 35**3
FIELDS = ("energy", "x", "y", "n")


@pytest.mark.parametrize(
    ("protocol", "exact"),
    [
        ("af-continuous", {"energy": True}),
        ("af-discrete", {"energy": True, "x": True}),
        ("df-continuous", {"n": True}),
        ("df-discrete", {"energy": False, "x": False, "y": True}),
    ],
)
@pytest.mark.parametrize("power_dbm", [-60, 0, 60])
@pytest.mark.parametrize("threshold", [0.1, 1e6, 1e10])
def test_each_protocol_has_its_laws_over_the_whole_range(protocol, exact, power_dbm, threshold):
    found = lemmas(one_relay(protocol, power_dbm, snr_threshold=threshold))
    laws = {name: law for name in FIELDS if (law := getattr(found, name))}
    assert {name: law.exact for name, law in laws.items()} == exact
    for law in laws.values():
        assert law.shares.min() >= 0.0
        assert law.shares.sum() == pytest.approx(1.0, abs=1e-12)
        assert math.isfinite(law.mean)


@pytest.mark.parametrize("protocol", ["af-fixed", "af-opportunistic", "df-opportunistic"])
def test_other_protocols_have_no_lemmas(protocol):
    assert lemmas(one_relay(protocol)) is None


def test_lemma_2_averaged_over_lemma_1_is_the_law_of_x():
    system, need_j = one_relay("af-discrete", 5), watts(5) / 2
    nodes, weights = np.polynomial.legendre.leggauss(24)
    energies_j = need_j * (nodes + 1) / 2
    chances = need_j * weights / 2 * stats.expon.pdf(energies_j, scale=HARVEST_J)
    # Lemma 2: X is 0 with the need in store, and else 1 more than a Poisson count.
    shortfalls = (need_j - energies_j[:, None]) / HARVEST_J
    mixed = chances @ stats.poisson.pmf(np.arange(COUNT_BINS) - 1, shortfalls)
    mixed[0] += stats.expon.sf(need_j, scale=HARVEST_J)
    assert mixed == pytest.approx(lemmas(system).x.shares, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "names"),
    [("af-discrete", ["energy", "x"]), ("df-discrete", ["y"]), ("df-continuous", ["n"])],
)
def test_the_exact_laws_fit_simulated_patterns(protocol, names):
    system, chunks = one_relay(protocol, 0, snr_threshold=5e6), []
    simulate(Run(system, 40_000), sink=chunks.append)
    counts = np.hstack([each.patterns.counts for each in chunks])
    energies_j = np.concatenate([each.patterns.e_o_j for each in chunks])
    samples = dict(zip(PATTERN_COUNTS, counts, strict=True))
    samples["energy"] = (energies_j / HARVEST_J * ENERGY_BINS_PER_SCALE).astype(int)
    for name in names:
        law = getattr(lemmas(system), name)
        # Successive patterns share energy, and the test needs independent ones.
        sample = samples[name][10::10]
        bins = int(np.argmax(law.shares * len(sample) < 10))
        seen = np.bincount(np.minimum(sample, bins), minlength=bins + 1)
        expected = np.append(law.shares[:bins], law.shares[bins:].sum()) * len(sample)
        assert bins >= 4
        assert stats.chisquare(seen, expected).pvalue > 1e-3
        assert law.mean == pytest.approx(
            (energies_j if name == "energy" else samples[name]).mean(), rel=0.05
        )
