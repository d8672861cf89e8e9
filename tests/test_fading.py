"""The fading models against their laws."""

import numpy as np
import pytest
from running import run, scenario
from scipy import stats

from whrelay_sim.model.fading import Fading, Nakagami, NoFading, Rayleigh, Replay, Rician, Shadowed
from whrelay_sim.model.nodes import Link
from whrelay_sim.model.streams import LinkGains, stream
from whrelay_sim.results.settling import channel_memory
from whrelay_sim.scenario.scenario import plan_of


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


class Sized(Fading):
    """A plug-in whose gains depend on how they are asked for."""

    def draw(self, rng, count):
        return rng.random(count) * count


def link_gains(fading, *counts):
    gains = LinkGains(Link("source", "relay", 1.0, fading), seed=1, replication=0)
    return np.concatenate([gains.take(count) for count in counts])


@pytest.mark.parametrize("rho", [0.0, 0.9])
def test_shadowing_is_normal_in_decibels_with_the_stated_correlation(rho):
    decibels = 10 * np.log10(link_gains(Shadowed(NoFading(), 4.0, rho), 1_000_000))
    assert stats.kstest(decibels[::100], stats.norm(0, 4).cdf).pvalue > 0.001
    assert np.corrcoef(decibels[:-1], decibels[1:])[0, 1] == pytest.approx(rho, abs=0.004)


@pytest.mark.parametrize("inner", [Rayleigh(), Rician(2.0, 0.5), Replay(np.arange(7.0)), Sized()])
def test_shadowing_multiplies_the_same_gains_however_they_are_cut(inner):
    shadows = link_gains(Shadowed(NoFading(), 6.0, 0.8), 3000)
    wanted = link_gains(inner, 3000) * shadows
    assert np.array_equal(link_gains(Shadowed(inner, 6.0, 0.8), 1, 2100, 899), wanted)


def test_shadowing_is_the_same_on_both_engines_and_in_a_sweep():
    sweep = {"channel.shadowing.sigma": ["0 dB", "4 dB", "8 dB"]}
    made = scenario({"channel.shadowing.correlation": 0.5}, sweep=sweep)
    slow, fast = ([each.throughput for each in run(made, engine=e)] for e in ("simpy", "fast"))
    assert fast == pytest.approx(slow, rel=1e-9)
    assert len(set(slow)) == 3


@pytest.mark.parametrize(("slow", "shadow"), [(0.99, 0.5), (0.5, 0.99)])
def test_the_channels_memory_is_the_longer_of_the_two(slow, shadow):
    channel = {
        "fading": {"correlation": slow},
        "shadowing": {"sigma": "4 dB", "correlation": shadow},
    }
    system = plan_of(scenario(channel=channel)).points[0].system
    assert channel_memory(system) == pytest.approx(99.5, abs=0.01)
