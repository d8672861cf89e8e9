"""Simulation beside theory, as a run reports them."""

import itertools
import math

import pytest
from running import ALL_PROTOCOLS, PAPER, PAPER_PROTOCOLS, run, scenario, whrelay

import whrelay_sim
from whrelay_sim.results.comparison import judged


def assert_agree(results, closeness):
    assert {each.theory.verdict for each in results} == {"agrees"}
    # Agreement must not come from a wide interval.
    assert max((each.ci95[1] - each.ci95[0]) / each.throughput for each in results) < closeness


def test_every_protocol_on_simpy():
    made = scenario(blocks=20_000, eh_fraction=0.3, sweep={"protocol": ALL_PROTOCOLS})
    assert_agree(run(made, engine="simpy"), 0.08)


@pytest.mark.slow
def test_every_protocol_over_powers_and_noise():
    sweep = {
        "protocol": ALL_PROTOCOLS,
        "relay.power": ["-10 dBm", "-3 dBm", "8 dBm"],
        "relay.noise": ["-80 dBm", "-61 dBm"],
    }
    assert_agree(run(scenario(blocks=2_000_000, eh_fraction=0.3, sweep=sweep), engine="fast"), 0.03)


@pytest.mark.slow
def test_a_grid_of_fading_laws_harvesters_and_capacities():
    sweep = {
        "protocol": PAPER_PROTOCOLS,
        "channel.fading": [
            "rayleigh",
            {"model": "rician", "k_factor": "5 dB"},
            {"model": "nakagami", "m": 0.7},
        ],
        "relay.harvester": [
            {"sensitivity": "-8 dBm", "saturation": "1 dBm"},
            {
                "model": "logistic",
                "max_output": "0.6 mW",
                "steepness": "4 /mW",
                "midpoint": "0.6 mW",
            },
        ],
        "relay.battery": [{}, {"capacity": "0.3 mJ"}, {"capacity": "1 mJ", "leakage": "30 uW"}],
    }
    assert_agree(run(scenario(blocks=400_000, sweep=sweep), engine="fast"), 0.02)


def test_a_very_large_battery_gives_the_papers_values():
    sweep = {"protocol": PAPER_PROTOCOLS, "relay.battery.capacity": ["unlimited", "1 J"]}
    results = run(scenario(sweep=sweep))
    for ideal, large in zip(results[::2], results[1::2], strict=True):
        assert large.throughput == ideal.throughput
        assert large.theory.throughput == pytest.approx(ideal.theory.throughput, abs=1e-4)


@pytest.mark.slow
def test_lost_bits_multiply_the_throughput():
    sweep = {"protocol": PAPER_PROTOCOLS, "control.loss": [0, 0.2]}
    results = run(scenario(blocks=10**6, sweep=sweep), engine="fast")
    for sure, lossy in zip(results[::2], results[1::2], strict=True):
        assert lossy.throughput / sure.throughput == pytest.approx(0.8**2, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_df_outage_has_the_textbook_forms_when_relays_never_lack_energy(engine):
    blocks = {"simpy": 5000, "fast": 500_000}[engine]
    sweep = {"selection": ["max-min", "best-first-hop"], "topology.relays": [2, 4]}
    relay = {"power": "-7 dBm", "noise": "-62 dBm", "battery": {"initial": "1 kJ"}}
    made = scenario(blocks=blocks, topology="parallel", relay=relay, sweep=sweep)
    p1 = -math.expm1(-1e6 * 35**3 * 10**-9.2 / 10**1.6)
    p2 = -math.expm1(-1e6 * 10**3 * 1e-13 / 10**-3.7)
    forms = (lambda k: (1 - (1 - p1) * (1 - p2)) ** k), (lambda k: 1 - (1 - p1**k) * (1 - p2))
    for result, (form, k) in zip(
        run(made, engine=engine), itertools.product(forms, [2, 4]), strict=True
    ):
        spread = math.sqrt(form(k) * (1 - form(k)) / blocks)
        assert 1 - result.outcomes["delivered"] == pytest.approx(form(k), abs=4 * spread)


def shifted(result, standard_errors):
    """The result beside a theory that is some way off."""
    wrong = result.throughput - standard_errors * result.estimate.standard_error
    return result.model_copy(
        update={"theory": result.theory.model_copy(update={"throughput": wrong})}
    )


def test_the_verdict_allows_for_the_number_of_points():
    off = shifted(run(scenario(blocks=10_000))[0], 3.6)
    assert judged([off])[0].theory.verdict == "disagrees"
    assert judged([off] * 100)[0].theory.verdict == "agrees"
    assert judged([shifted(off, 7)] * 100)[0].theory.verdict == "disagrees"


def test_too_few_successes_to_tell():
    result = run(scenario({"relay.power": "-25 dBm"}))[0]
    assert (result.throughput, result.theory.verdict) == (0.0, "too few successes")
    assert result.ci95[1] > result.theory.throughput


@pytest.mark.parametrize(
    ("overrides", "why"),
    [
        ({"channel.fading.correlation": 0.5}, "correlated fading"),
        ({"relay.battery.initial": "1 J"}, "initial energy"),
        ({"protocol": "af-discrete", "links.source.destination.distance": "45 m"}, "direct link"),
    ],
)
def test_no_formula_stands_beside_a_run_that_it_does_not_describe(overrides, why):
    made = scenario(overrides)
    for result in run(made)[0], whrelay_sim.theory(made)[0]:
        assert result.theory is None
        assert why in result.no_theory


def test_the_json_of_run_and_of_theory():
    printed = whrelay("run", PAPER, "--set", "blocks=3000", "--json").json
    by_formula = whrelay("theory", PAPER, "--json").json
    assert printed["format"] == by_formula["format"] == 1
    for protocol, result, point in zip(
        PAPER_PROTOCOLS, printed["results"], by_formula["results"], strict=True
    ):
        assert result["parameters"] == point["parameters"] == {"protocol": protocol}
        assert point.keys() == {"parameters", "theory"}
        assert result["theory"] == point["theory"] | {"verdict": "agrees"}
        assert (result["engine"], result["blocks"], result["seed"]) == ("simpy", 3000, 1)
        assert result["ci95"][0] < result["throughput"] < result["ci95"][1]


def test_the_parts_of_a_result_add_up():
    battery = {"capacity": "0.5 mJ", "initial": "0.1 mJ", "leakage": "20 uW"}
    made = scenario(
        {"relay.battery": battery, "control.loss": 0.1, "protocol": "df-continuous"},
        topology={"model": "parallel", "relays": 3},
        warmup_blocks=100,
        replications=2,
    )
    result = run(made)[0]
    assert sum(result.outcomes.values()) == pytest.approx(1.0)
    assert sum(route.throughput for route in result.routes.values()) == pytest.approx(
        result.throughput
    )
    kinds = result.patterns.kinds.values()
    in_patterns = sum(kind.throughput * kind.blocks for kind in kinds if kind.count)
    assert in_patterns / 4000 == pytest.approx(result.throughput)
    shares = [relay.share for relay in result.relays.values()]
    assert result.fairness == pytest.approx(sum(shares) ** 2 / (3 * sum(s**2 for s in shares)))
    for r in result.relays.values():
        assert r.initial_j + r.harvested_j == pytest.approx(
            r.spent_j + r.leaked_j + r.spilled_j + r.stored_j
        )


def test_packet_throughput_tends_to_the_throughput():
    sweep = {"packets.duration": ["100 ms", "1 us"]}
    coarse, fine = run(scenario(protocol="af-continuous", sweep=sweep))
    assert coarse.packet_throughput < 0.9 * coarse.throughput
    assert fine.packet_throughput == pytest.approx(fine.throughput, abs=1e-6)
