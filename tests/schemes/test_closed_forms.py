"""The gallery's schemes, set to cases that have a closed form. G is a link's mean SNR."""

import math

import pytest
from both_engines import uncompiled
from running import SCENARIOS, run
from scipy.special import k1

import whrelay_sim
from whrelay_sim import Scheme


class Bpsk(Scheme):
    def setup(self, net):
        self.a, self.b, self.link = net.node("a"), net.node("b"), net.link("a", "b")
        self.errors = net.meter("errors")

    def play(self, block):
        self.a.send(self.a.power_w)
        self.b.listen()
        block.slot(block.left_s)
        self.errors.add(0.5 * math.erfc(math.sqrt(self.link.heard_sinr)))


def entry(name, overrides):
    return whrelay_sim.load(SCENARIOS / f"{name}.toml", overrides)


def made(**tables):
    return whrelay_sim.Scenario(tables, SCENARIOS)


def bit_errors():
    nodes = {"a": {"power": "10 mW"}, "b": {"noise": "1 mW"}}
    links = {"a": {"b": {"path_gain": "0 dB"}}}
    return made(protocol=Bpsk(), nodes=nodes, links=links), "errors", (1 - math.sqrt(10 / 11)) / 2


def secrecy():
    """A jammer that is never charged is silent."""
    keys = {"source.power": "0 dBm", "protocol.charging": 0, "protocol.secret_rate": 1.5}
    scenario = entry("secrecy", keys | {"nodes.eve.noise": "-60 dBm"})
    meant, overheard, ratio = 10.0, 1.0, 2**1.5
    kept = meant / (meant + ratio * overheard) * math.exp(-(ratio - 1) / meant)
    return scenario, "secrecy_outage", 1 - kept


def noma():
    """Without a split, the near user has nothing to relay with. γo is 1, and G is 10."""
    scenario = entry("noma", {"protocol.split": 0, "nodes.base.power": "20 dBm"})
    return scenario, "far_outage", 1 - math.exp(-1 / ((0.8 - 0.2) * 10))


def distorted(fixed_gain, evm):
    keys = {"protocol.fixed_gain": fixed_gain, "protocol.evm": evm, "rate": "4 bit/s/Hz"}
    return entry("hardware-distortion", keys)


def fixed_gain():
    mean = 10**2.5
    u = math.sqrt(4 * (mean + 1) * 15 / mean**2)
    return distorted(True, 0), None, 1 - u * k1(u) * math.exp(-15 / mean)


def distortion():
    """With a variable gain, distortion raises γo to c γo / (1 − (c² − 1) γo). That is 0.187."""
    mean, c = 10**2.5, 1 + 0.12**2
    shrunk = 1 - (c**2 - 1) * 15
    raised = c * 15 / shrunk
    u = 2 * math.sqrt(raised**2 + 15 / shrunk) / mean
    exact = 1 - u * k1(u) * math.exp(-2 * raised / mean)
    assert exact == pytest.approx(0.187, abs=5e-4)
    return distorted(False, 0.12), None, exact


def max_link():
    hop, noise = {"path_gain": "0 dB"}, {"noise": "0 dBm"}
    scenario = made(
        plugins="plugins/max_link.py",
        protocol={"model": "max-link", "buffer": 3},
        rate="2 bit/s/Hz",
        source={"power": "5 mW"},
        destination=noise,
        nodes={"r": noise},
        links={"source": {"r": hop}, "r": {"destination": hop}},
    )
    p = 1 - math.exp(-3 / 5)
    return scenario, "no_link", p * (1 + 3 * p) / (3 + p)


CASES = [bit_errors, secrecy, noma, fixed_gain, distortion, max_link]


def assert_met(case, blocks):
    scenario, meter, exact = case()
    [result] = run(scenario.override({"blocks": blocks}), engine="fast")
    value, estimate = result.outage_probability, result.outage_estimate
    if meter is not None:
        value, estimate = result.meters[meter].value, result.meters[meter].estimate
    assert estimate.standard_error < 5 * exact / math.sqrt(blocks)
    assert value == pytest.approx(exact, abs=4 * estimate.standard_error)


@pytest.mark.parametrize("case", CASES)
@uncompiled()
def test_as_plain_python(case):
    assert_met(case, 20_000)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_compiled(case):
    assert_met(case, 4_000_000)


def test_the_solver_finds_ju_and_zhangs_optimum():
    """One user whose SNR is 10 dB at α = ½."""
    hop = {"path_gain": "0 dB", "fading": "none"}
    scenario = made(
        plugins="plugins/shared_time.py",
        protocol="shared-time",
        rate="adaptive",
        blocks=5,
        nodes={"point": {"power": "20 mW", "noise": "1 mW"}, "user": {"harvester": "linear"}},
        links={"point": {"user": hop}, "user": {"point": hop}},
    )
    for engine in "simpy", "fast":
        [result] = run(scenario, engine=engine, may_fall_back=True)
        assert result.spectral_efficiency == pytest.approx(1.76490, abs=5e-6)
        assert result.throughput == pytest.approx(1 - 0.41774, abs=5e-6)


def test_each_way_of_two_way_relaying_fails_at_its_own_snr():
    keys = {"channel.fading": "none", "protocol.split": 0.5, "blocks": 2}
    half = 10**-0.3
    up, power_w = [1000 / 3, 1000 / 3 * half], 0.8 * 0.5 * (1 + half)
    down = [1000 * power_w, 1000 * power_w * half]
    snrs = [up[1 - end] * down[end] / (down[end] + sum(up) + 1) for end in (0, 1)]
    for snr, served in zip(sorted(snrs), (1.0, 0.5), strict=True):
        for factor, wanted in (0.999, served), (1.001, served - 0.5):
            threshold = f"{math.log2(1 + factor * snr)} bit/s/Hz"
            assert run(entry("two-way", keys | {"rate": threshold}))[0].throughput == wanted


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bit-error-rate", "two-way"])
def test_the_other_entries_compile(name):
    scenario = entry(name, {"blocks": 300})
    for fast, simpy in zip(
        run(scenario, engine="fast"), run(scenario, engine="simpy"), strict=True
    ):
        [ours], [theirs] = fast.meters.values(), simpy.meters.values()
        assert ours.value == pytest.approx(theirs.value, rel=1e-9)
