"""How often a 95% interval holds the long-run value: python benchmarks/intervals.py

A run passes if its interval covers the truth or its result warns. The truth is the formula's value
where there is one, and otherwise that of a far longer run on another seed, from empty batteries.
Name some of the groups at the end of this file to run only those.
"""

import math
import time
import warnings

from measuring import goal, report

import whrelay_sim

SEEDS = 400
BASE = {"protocol": "df-discrete", "relay": {"power": "-4 dBm"}}
NETWORK = {"topology": {"model": "parallel", "relays": 2}}

# Protocol 3 always finds the energy for some IT, so only a hop can fail.
RELIABLE = {"protocol": "df-continuous", "relay.power": "-10 dBm", "metric": "outage_probability"}
OUTAGE_RUNS = [(0, 10**4), (0, 10**5), (0, 10**6), (0.99, 10**6), (0.9999, 2 * 10**6)]


def run(overrides):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", whrelay_sim.ScenarioWarning)
        scenario = whrelay_sim.Scenario(BASE | NETWORK if "topology" in overrides else BASE)
        return whrelay_sim.run(scenario.override(overrides), engine="fast", jobs=1)


def truth(system, blocks):
    empty = system | {"relay.battery.initial": "0 J", "histograms": False}
    if (theory := run(empty | {"blocks": 1})[0].theory) is not None:
        return theory.throughput
    return run(empty | {"blocks": blocks, "warmup_blocks": 10**6, "seed": SEEDS})[0].throughput


def rows(case, system, lengths, truth_blocks):
    """A length is a number of blocks, or a precision that starts from 1,000."""
    exact = truth(system, truth_blocks)
    for length in lengths:
        how = {"precision": length, "blocks": 1000} if type(length) is str else {"blocks": length}
        results = run(system | how | {"sweep.seed": list(range(SEEDS))})
        covers = [each.ci95[0] <= exact <= each.ci95[1] for each in results]
        how_long = f"precision {length}" if type(length) is str else f"{length:,} blocks"
        yield row(f"{case}, {how_long}", covers, results)


def row(case, covers, results):
    warns = [bool(each.warnings) for each in results]
    passed = sum(map(max, covers, warns)) / SEEDS
    figures = f"{passed:.1%} (covers {sum(covers) / SEEDS:.1%}, warns {sum(warns) / SEEDS:.1%})"
    return case, figures, goal("93%", passed >= 0.93)


def correlated(correlation, lengths):
    system = {"channel.fading.correlation": correlation}
    truth_blocks = max(10**8, round(20_000 / (1 - correlation)))
    return rows(f"correlation {correlation}", system, lengths, truth_blocks)


def fading():
    """A run of 200 memories is the shortest that gets no warning."""
    for correlation, memory in (0.9, 10), (0.99, 100), (0.999, 1000):
        yield from correlated(correlation, [10 * memory, 200 * memory, "10%", 1000 * memory])


def slowest_fading():
    yield from correlated(0.9999, [100_000, 2_000_000, "10%"])


def batteries():
    full = {"relay.battery.capacity": "1 J", "relay.battery.initial": "1 J"}
    best_window = {"protocol": "df-opportunistic", "relay.harvest_above": 1.3}
    # Short enough that `precision` ends soon where it cannot settle.
    capped = {"max_blocks": 256_000}
    for case, system in {
        "1 J, empty": {"relay.battery.capacity": "1 J"},
        "1 J, full": full,
        "10 mJ, full": {"relay.battery": {"capacity": "10 mJ", "initial": "10 mJ"}},
        "1 J, full, two relays": NETWORK | full | {"relay.power": "10 dBm"},
        "1 J, empty, two relays in balance": NETWORK
        | {"relay.battery.capacity": "1 J", "relay.power": "-0.3 dBm"},
        "1 J, full, two relays in balance": NETWORK | full | {"relay.power": "-0.3 dBm"},
        "1 J, full, a window": full | best_window,
        "0.1 J, empty, correlation 0.99": {
            "relay.battery.capacity": "0.1 J",
            "channel.fading.correlation": 0.99,
        },
    }.items():
        yield from rows(case, system | capped, [1000, 20_000, "2%"], 2 * 10**7)


def hop_outage(threshold):
    """The chance that either hop of RELIABLE falls short, at any correlation."""
    return -math.expm1(-threshold * (35**3 * 1e-10 / 10**1.6 + 10**3 * 1e-13 / 1e-4))


def outage():
    """An outage of 1.1e-4. Under the slowest fading, failures come in bursts."""
    system, exact = RELIABLE | {"snr_threshold": "20 dB"}, hop_outage(100.0)
    for correlation, blocks in OUTAGE_RUNS:
        how = {"blocks": blocks, "sweep.seed": list(range(SEEDS))}
        results = run(system | how | {"channel.fading.correlation": correlation})
        covers = [each.outage_ci95[0] <= exact <= each.outage_ci95[1] for each in results]
        yield row(f"outage, correlation {correlation}, {blocks:,} blocks", covers, results)


def rare_outage():
    """The time to measure an outage of 1.1e-6 to ±10%, once the kernel is compiled."""
    system = RELIABLE | {"snr_threshold": "0 dB", "histograms": False}
    run(system | {"blocks": 1000})
    began, cpu = time.perf_counter(), time.process_time()
    (result,) = run(system | {"precision": "10%", "max_blocks": 10**10})
    clock_s, cpu_s = time.perf_counter() - began, time.process_time() - cpu
    (low, high), mean = result.outage_ci95, result.outage_probability
    found = f"{mean:.2e} ±{(high - low) / 2 / mean:.1%} (exact {hop_outage(1.0):.2e})"
    figures = f"{found}, {result.blocks:,} blocks, {clock_s:.0f} s ({cpu_s:.0f} s of CPU)"
    yield "outage of 1e-6 to ±10%", figures, goal("60 s", clock_s < 60 and not result.warnings)


def paired():
    """How often a gain of about 1% is covered and found, with and without pairing."""
    sweep = {"seed": list(range(SEEDS)), "relay.power": ["-6 dBm", "-5.75 dBm"]}
    results = run({"sweep": sweep})
    gain = results[1].theory.throughput - results[0].theory.throughput
    case = f"a gain of {gain / results[0].theory.throughput:.1%}, 100,000 blocks"
    for how, shift in ("paired", 0), ("on other seeds", 2):
        pairs = ((results[at + 1 - shift], results[at]) for at in range(0, 2 * SEEDS, 2))
        found = [whrelay_sim.compare(*pair) for pair in pairs]
        covers = sum(each.ci95[0] <= gain <= each.ci95[1] for each in found) / SEEDS
        finds = sum(each.verdict == "better" for each in found) / SEEDS
        yield (
            f"{case}, {how}",
            f"covers {covers:.1%}, finds {finds:.1%}",
            goal("93%", covers >= 0.93),
        )


if __name__ == "__main__":
    report(fading, slowest_fading, batteries, outage, rare_outage, paired)
