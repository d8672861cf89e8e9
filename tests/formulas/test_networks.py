"""Theory for several relays: known values, and runs of networks that are drawn at random."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import random_networks as drawn
from both_engines import uncompiled
from running import run, scenario, whrelay
from scipy import integrate, special
from systems import PROTOCOLS, SELECTIONS, one_relay

import whrelay_sim
from whrelay_sim.engines import compiled
from whrelay_sim.formulas import predict
from whrelay_sim.formulas.gains import Exponential
from whrelay_sim.formulas.networks.relay_chain import Hop, _amplified
from whrelay_sim.model.fading import Nakagami, Rician
from whrelay_sim.model.harvesters import Linear
from whrelay_sim.model.nodes import Beacon, Link
from whrelay_sim.model.records import Run
from whrelay_sim.results.comparison import judged
from whrelay_sim.results.metrics import OUTAGE, THROUGHPUT
from whrelay_sim.results.summary import summarise

HARVEST_USE = {"eh_fraction": 0.3, "relay.battery.carry_over": False}


def parallel(protocol, relays, keys):
    return scenario({"protocol": protocol} | keys, topology={"model": "parallel", "relays": relays})


def theory(protocol, relays, keys):
    return whrelay_sim.theory(parallel(protocol, relays, keys))[0].theory


@pytest.mark.parametrize(
    ("protocol", "keys", "wanted"),
    [
        ("af-discrete", {"relay.power": "2 dBm"}, 0.25419),
        ("df-fixed", HARVEST_USE | {"selection": "max-min"}, 0.29355),
        ("af-fixed", HARVEST_USE | {"selection": "best-first-hop"}, 0.25260),
    ],
)
def test_two_relays_at_the_defaults(protocol, keys, wanted):
    assert theory(protocol, 2, keys).throughput == pytest.approx(wanted, abs=5e-6)


def test_protocol_4_has_bounds_and_no_value():
    found = theory("df-discrete", 3, {"relay.power": "3 dBm", "selection": "random"})
    assert found.bounds == pytest.approx((0.33517, 0.33947), abs=5e-6)
    assert found.outage_bounds == pytest.approx([1 - 2 * each for each in found.bounds[::-1]])
    assert (found.throughput, found.outage_probability, found.shares) == (None, None, None)


@pytest.mark.parametrize("power_dbm", [-15, -4, 3, 12])
@pytest.mark.parametrize("count", [2, 5, 100])
def test_like_relays_in_closed_form(power_dbm, count):
    source_w, relay_w = 10**1.6, 10 ** (power_dbm / 10 - 3)
    a, b, k = 1e-4 * 35**3 / source_w, 1e-4 / relay_w, relay_w * 35**3 / source_w
    u = math.sqrt(4 * a * b * (1 + 1e-6))
    keys = {"relay.power": f"{power_dbm} dBm", "selection": "random", "select_from": "charged"}
    af, df = (theory(each, count, keys) for each in ("af-discrete", "df-discrete"))
    with_it = min(1, 2 * count / (2 * k + count + 1))
    assert af.throughput == pytest.approx(with_it * math.exp(-a - b) * u * special.k1(u) / 2)
    assert sum(af.shares.values()) == pytest.approx(with_it)
    with_it = min(math.exp(-a), 2 * count / (2 * k + count + 1 + 2 * a))
    assert df.throughput == pytest.approx(with_it * math.exp(-b) / 2)


@pytest.mark.parametrize("snr", [1e1, 1e3, 1e6, 1e10])
def test_the_convolution_of_two_hops_is_the_bessel_form(snr):
    a, b = 10 / snr, 10 / (3 * snr)
    u = math.sqrt(4 * a * b * 1.1)
    wanted = math.exp(-a - b) * u * special.k1(u)
    found = _amplified([Hop(Exponential(), snr), Hop(Exponential(), 3 * snr)], 10.0, 2048)
    assert found == pytest.approx((wanted, 1 - wanted), rel=2e-6)


def test_the_convolution_of_three_hops_is_one_more_integral():
    def delivers(gain):
        """The first two hops must then bear a higher threshold."""
        threshold = 1 / (1.1 / (1 + 1 / (200 * gain)) - 1)
        u = 2 * math.sqrt(threshold * (threshold + 1) / 50 / 90)
        return math.exp(-gain - threshold / 50 - threshold / 90) * u * special.k1(u)

    hops = [Hop(Exponential(), snr) for snr in (50, 90, 200)]
    wanted = integrate.quad(delivers, 10 / 200 + 1e-12, math.inf)[0]
    assert _amplified(hops, 10.0, 2048)[0] == pytest.approx(wanted, rel=1e-6)


def test_a_relay_on_no_route_changes_nothing():
    lone = one_relay("df-continuous")
    idle = replace(lone.relays[0], name="watcher", power_w=1.0)
    links = *lone.links, Link("source", "watcher", 1e-3)
    both = replace(lone, relays=(*lone.relays, idle), links=links)
    assert predict(both).throughput == predict(lone).throughput


def compared(system, blocks, metric=THROUGHPUT):
    made = Run(system, blocks, histograms=False)
    return summarise(made, compiled.simulate([made]), metric, "fast", {}, [])


@pytest.mark.parametrize("family", drawn.FAMILIES)
@pytest.mark.parametrize(
    ("seeds", "blocks"),
    [(range(3), 5000), pytest.param(range(3, 15), 15_000, marks=pytest.mark.slow)],
    ids=["a few", "more"],
)
@uncompiled()
def test_a_run_within_the_scope_agrees(family, seeds, blocks):
    systems = [family(np.random.default_rng(seed)) for seed in seeds]
    metrics = [OUTAGE if seed % 3 == 1 else THROUGHPUT for seed in seeds]
    results = judged(
        [compared(*each) for each in zip(systems, [blocks] * len(seeds), metrics, strict=True)]
    )
    verdicts = [each.theory.verdict for each in results]
    assert set(verdicts) <= {"agrees", "too few failures"}
    assert verdicts.count("agrees") > len(seeds) / 2
    for result in results:
        for name, share in (result.theory.shares or {}).items():
            assert result.relays[name].share == pytest.approx(share, abs=2.5 / math.sqrt(blocks))


def with_relay(**changes):
    def change(system):
        return replace(system, relays=(*system.relays[:-1], replace(system.relays[-1], **changes)))

    return change


def with_all(**changes):
    return lambda system: replace(
        system, relays=tuple(replace(r, **changes) for r in system.relays)
    )


def with_link(*link, **more):
    return lambda system: replace(system, links=(*system.links, Link(*link)), **more)


def under(protocol=None, rule=None):
    def change(system):
        return replace(
            system,
            protocol=PROTOCOLS[protocol]() if protocol else system.protocol,
            selection=SELECTIONS[rule]() if rule else system.selection,
        )

    return change


def faded(fading):
    return lambda system: replace(
        system, links=tuple(replace(k, fading=fading) for k in system.links)
    )


BEYOND_ALL = {
    "direct link": with_link("source", "destination", 1e-9),
    "beacon": with_link("pb", "r0", 1e-5, beacons=(Beacon("pb", 1.0),)),
    "ambient": with_relay(ambient_w=1e-5),
    "adaptive": lambda system: replace(system, snr_threshold=0.0),
    "correlated": faded(Rician(1.0, 0.5)),
    "continuous": under("df-continuous"),
    "opportunistic": under("df-opportunistic"),
}
BEYOND_THE_BALANCE = {
    "finite battery": with_relay(capacity_j=1.0),
    "leakage": with_relay(leakage_w=1e-9),
    "split": with_relay(split=0.01),
}
BEYOND_BLIND = {"max-min": under(rule="max-min"), "best-first-hop": under(rule="best-first-hop")}
BEYOND_LIKE = {"differ": with_relay(noise_w=1e-11), "hear each other": with_link("r0", "r1", 1e-3)}
BEYOND = {
    drawn.af_parallel: BEYOND_THE_BALANCE | BEYOND_BLIND,
    drawn.df_from_the_decoding_set: BEYOND_THE_BALANCE
    | BEYOND_BLIND
    | BEYOND_LIKE
    | {"Rayleigh": faded(Nakagami(2.0)), "nonlinear": with_all(harvester=Linear(0.5, 1e-5))},
    drawn.df_from_the_charged: BEYOND_THE_BALANCE | BEYOND_BLIND | BEYOND_LIKE,
    drawn.chain: BEYOND_THE_BALANCE,
    drawn.harvest_use: {
        "carry energy over": with_relay(carry_over=True),
        "differ": lambda system: with_relay(noise_w=1e-11)(under(rule="random")(system)),
    },
}


@pytest.mark.parametrize("family", drawn.FAMILIES)
@pytest.mark.parametrize("seed", range(6))
def test_just_outside_the_scope_there_is_no_formula(family, seed):
    inside = family(np.random.default_rng(seed))
    assert "no formula" not in predict(inside).method
    for cause, change in (BEYOND_ALL | BEYOND[family]).items():
        found = predict(change(inside))
        assert (found.throughput, found.bounds) == (None, None)
        assert re.match(f"no formula for .*{cause}", found.method)


def test_routes_of_several_relays_have_no_formula():
    links = {"links.r1.r2.distance": "5 m"}
    [point] = whrelay_sim.theory(parallel("af-discrete", 2, links))
    assert point.no_theory == "no formula for several routes, unless each has one relay"


@uncompiled()
def test_a_run_that_misses_the_bounds_disagrees():
    result = compared(drawn.df_from_the_decoding_set(np.random.default_rng(0)), 5000)

    def verdict(low, high):
        bounds = low * result.throughput, high * result.throughput
        theory = result.theory.model_copy(update={"bounds": bounds})
        return judged([result.model_copy(update={"theory": theory})])[0].theory.verdict

    ranges = (0.5, 1.5), (1.01, 1.5), (1.15, 1.5), (0.5, 0.85)
    assert [verdict(*each) for each in ranges] == ["agrees", "agrees", "disagrees", "disagrees"]


def test_a_search_takes_an_exact_formula_and_simulates_where_there_are_only_bounds():
    search = {"optimize": {"relay.power": {"from": "-5 dBm", "to": "10 dBm"}}, "blocks": 30}
    exact, bounded = (parallel(each, 2, search) for each in ("af-discrete", "df-discrete"))
    assert run(exact)[0].parameters == whrelay_sim.theory(exact)[0].parameters
    assert whrelay_sim.theory(bounded)[0].no_theory == "no formula for part of the optimized range"


def test_the_bottleneck_is_the_relay_furthest_from_the_source():
    relay = {"power": "3 dBm", "noise": "-100 dBm"}
    [result] = run(scenario(relay=relay, topology={"model": "line", "relays": 2}))
    assert result.theory.bottleneck == "r2"
    assert result.relays["r2"].stored_j < 0.01 * result.relays["r1"].stored_j


@pytest.fixture
def bounded(tmp_path):
    (file := tmp_path / "three.toml").write_text(
        'protocol = "df-discrete"\nselection = "random"\nblocks = 300\nbandwidth = "1 kHz"\n'
        'topology = { model = "parallel", relays = 3 }\nsweep."relay.power" = ["3 dBm", "6 dBm"]\n'
    )
    return file


def test_bounds_are_printed_as_a_range(bounded):
    assert "0.335173–0.339467" in whrelay("theory", bounded).out
    assert "0.3352–0.3395" in whrelay("run", bounded).out


def test_bounds_are_saved_and_plotted(bounded, tmp_path):
    results = run(whrelay_sim.load(bounded), out=tmp_path / "out")
    assert whrelay_sim.open_results(tmp_path / "out")[0].theory == results[0].theory
    row = results.to_arrow().to_pylist()[0]
    assert (row["theory_throughput_low"], row["theory_throughput_high"]) == results[0].theory.bounds
    for metric in "throughput", "outage_probability", "bit_rate_bps":
        axes = whrelay_sim.theory(bounded).plot(tmp_path / "band.png", metric=metric)
        assert "bounds" in [each.get_gid() for each in axes.collections]


@pytest.mark.parametrize(
    ("protocol", "words"), [("df-discrete", ": r2"), ("df-continuous", ">r2: r2")]
)
def test_the_details_name_the_bottleneck(tmp_path, protocol, words):
    (file := tmp_path / "line.toml").write_text(
        f'protocol = "{protocol}"\nblocks = 1000\ntopology = {{ model = "line", relays = 2 }}\n'
        'relay = { power = "3 dBm", noise = "-100 dBm" }\n'
    )
    [line] = [each for each in whrelay("run", file).out.splitlines() if "Bottleneck" in each]
    assert words in line


def test_a_relay_that_only_began_empty_is_no_bottleneck(tmp_path):
    (file := tmp_path / "line.toml").write_text(
        'protocol = "df-discrete"\nblocks = 1000\ntopology = { model = "line", relays = 2 }\n'
        'relay = { power = "-20 dBm", noise = "-100 dBm", battery.capacity = "1 J" }\n'
    )
    printed = whrelay("run", file).out
    assert "charging" in printed
    assert "Bottleneck" not in printed
