"""The fading models against their laws."""

import numpy as np
import pytest
from scipy import stats

from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Rician
from whrelay_sim.model.streams import stream


def rice(k):
    return stats.ncx2(2, 2 * k, scale=0.5 / (1 + k))


@pytest.mark.parametrize(
    ("fading", "law"),
    [
        (Rayleigh(), stats.expon()),
        (Rician(0.0), stats.expon()),
        (Rician(4.0), rice(4.0)),
        (Rician(0.0, 0.8), stats.expon()),
        (Rician(4.0, 0.8), rice(4.0)),
        (Nakagami(0.5), stats.gamma(0.5, scale=2.0)),
        (Nakagami(3.0), stats.gamma(3.0, scale=1 / 3)),
    ],
    ids=lambda each: repr(each) if hasattr(each, "draw") else "",
)
def test_gains_follow_their_law(fading, law):
    # Thinned, because the test needs independent gains.
    gains = fading.draw(stream(1, 0, "test"), 1_000_000)[::40]
    assert law.mean() == pytest.approx(1.0)
    assert stats.kstest(gains, law.cdf).pvalue > 0.001


@pytest.mark.parametrize(("k", "rho"), [(0.0, 0.0), (0.0, 0.5), (0.0, 0.95), (3.0, 0.8)])
@pytest.mark.parametrize("lag", [1, 3])
def test_gains_have_the_stated_correlation(k, rho, lag):
    gains, amplitude = Rician(k, rho).draw(stream(1, 0, "test"), 1_000_000), rho**lag
    wanted = (amplitude**2 + 2 * k * amplitude) / (1 + 2 * k)
    assert np.corrcoef(gains[:-lag], gains[lag:])[0, 1] == pytest.approx(wanted, abs=0.006)


def test_correlated_gains_start_in_their_steady_state():
    first = [Rician(0.0, 0.999).draw(stream(seed, 0), 1)[0] for seed in range(500)]
    assert stats.kstest(first, "expon").pvalue > 0.001


@pytest.mark.parametrize(
    "make", [Rayleigh, lambda: Rician(2.0, 0.9), lambda: Nakagami(0.7), NoFading]
)
def test_how_the_blocks_are_cut_into_calls_changes_no_gain(make):
    fading, rng = make(), stream(1, 0)
    pieces = np.concatenate([fading.draw(rng, count) for count in (1, 300, 699)])
    assert pieces == pytest.approx(make().draw(stream(1, 0), 1000), rel=1e-12)
