"""How often a 95% interval holds the long-run value: python benchmarks/intervals.py

A run passes if its interval covers the truth or its result warns. The truth is the formula's value
where there is one, and otherwise that of a far longer run on another seed, from empty batteries.
Name some of the groups at the end of this file to run only those.
"""

import math
import time
import warnings
from dataclasses import dataclass

from measuring import report

import whrelay_sim

SEEDS = 400
BASE = {"protocol": "df-discrete", "relay": {"power": "-4 dBm"}}
NETWORK = {"topology": {"model": "parallel", "relays": 2}}

# Protocol 3 always finds the energy for some IT, so only a hop can fail.
RELIABLE = {"protocol": "df-continuous", "relay.power": "-10 dBm", "metric": "outage_probability"}
OUTAGE_RUNS = [(0, 10**4), (0, 10**5), (0, 10**6), (0.99, 10**6), (0.9999, 2 * 10**6)]

# These run on SimPy, so they take fewer seeds.
FLOW_SEEDS = 200
# Sunlight pays for every block, and a slot holds one packet.
SUNLIT = {"relay.ambient": "1 mW", "packets.duration": "0.5 s", "warmup_blocks": 1}

METER_SEEDS, MEAN_SNR = 1000, 1000.0


def run(overrides, engine="fast"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", whrelay_sim.ScenarioWarning)
        network = {"topology": overrides["topology"]} if "topology" in overrides else {}
        scenario = whrelay_sim.Scenario(BASE | network)
        return whrelay_sim.run(scenario.override(overrides), engine=engine, jobs=1)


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
    warns, seeds = [bool(each.warnings) for each in results], len(results)
    passed = sum(map(max, covers, warns)) / seeds
    figures = f"{passed:.1%} (covers {sum(covers) / seeds:.1%}, warns {sum(warns) / seeds:.1%})"
    return case, figures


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
    yield "outage of 1e-6 to ±10%", figures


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
        )


def flow_rows(case, system, metrics, seeds=FLOW_SEEDS):
    results = run(system | {"sweep.seed": list(range(seeds)), "histograms": False}, "simpy")
    for metric in metrics:
        exact = getattr(results[0].theory, metric)
        ends = [getattr(each, f"{metric}_ci95") for each in results]
        covers = [each is not None and each[0] <= exact <= each[1] for each in ends]
        yield row(f"{metric}, {case}, {system['blocks']:,} blocks", covers, results)


def queues():
    """The load is the arrivals in a block, over the chance that a block delivers."""
    served = 1.0 - run(SUNLIT | {"blocks": 1})[0].theory.outage_probability
    for load, blocks in (0.3, 1500), (0.8, 1000), (0.8, 6000):
        traffic = {"model": "poisson", "interval": f"{1 / (load * served)} s"}
        system = SUNLIT | {"blocks": blocks, "traffic": traffic | {"retries": "unlimited"}}
        yield from flow_rows(f"load {load:.0%}", system, ["mean_delay_s", "mean_queue"])


def age_and_delivery():
    saturated = SUNLIT | {"blocks": 500, "metric": "mean_age_s"}
    yield from flow_rows("saturated", saturated, ["mean_age_s"])
    star = {
        "protocol": "aloha",
        "blocks": 32,
        "channel.fading.model": "none",
        "topology": {"model": "star", "sources": 5},
        "traffic": {"model": "poisson", "interval": "0.2 s"},
    }
    yield from flow_rows("aloha, 5 sources", star, ["delivery_ratio"], 4 * FLOW_SEEDS)


@dataclass
class Metered(whrelay_sim.Scheme):
    """Four kinds of meter on one Rayleigh link. A deep fade is an SNR under 1."""

    mean_snr: float = MEAN_SNR

    def setup(self, net):
        self.link = net.link("source", "destination")
        self.ratio, self.conditional = net.meter("ratio"), net.meter("conditional mean")
        self.fades, self.errors = net.meter("probability"), net.meter("bit error rate")

    def play(self, block):
        gain = self.link.gain
        snr = self.mean_snr * gain
        self.ratio.add(gain * gain, gain)
        if snr < 1.0:
            self.conditional.add(snr)
        self.fades.add(snr < 1.0)
        self.errors.add(0.5 * math.erfc(math.sqrt(snr)))


def metered_exactly(mean_snr):
    return {
        "ratio": 2.0,
        "conditional mean": mean_snr - 1.0 / math.expm1(1.0 / mean_snr),
        "probability": -math.expm1(-1.0 / mean_snr),
        "bit error rate": 0.5 * (1.0 - math.sqrt(mean_snr / (1.0 + mean_snr))),
    }


def metered(blocks, correlation=0.0, mean_snr=MEAN_SNR):
    link = {"distance": "1 m", "fading": {"correlation": correlation}}
    tables = {"protocol": Metered(mean_snr), "links": {"source": {"destination": link}}}
    tables |= {"blocks": blocks, "sweep": {"seed": list(range(METER_SEEDS))}}
    return whrelay_sim.run(whrelay_sim.Scenario(tables), engine="fast", jobs=1)


def meter_cell(name, intervals, exact):
    given = [each for each in intervals if each is not None]
    covers = sum(low <= exact <= high for low, high in given)
    cell = f"{name} {covers / len(given):.1%}" if given else f"{name} –"
    lacking = 1.0 - len(given) / len(intervals)
    return f"{cell} ({lacking:.1%} have none)" if lacking else cell


def meters():
    """How many of the intervals cover, and how many runs have none."""
    for blocks, correlation in (1000, 0), (3000, 0), (10**4, 0), (10**5, 0), (10**5, 0.99):
        results = metered(blocks, correlation)
        cells = (
            meter_cell(name, [each.meters[name].ci95 for each in results], exact)
            for name, exact in metered_exactly(MEAN_SNR).items()
        )
        yield f"meters, correlation {correlation}, {blocks:,} blocks", ", ".join(cells)


def paired_meters():
    """The same for what 1 dB more does to the bit error rate."""
    name, snrs = "bit error rate", (MEAN_SNR * 10**0.1, MEAN_SNR)
    gain = metered_exactly(snrs[0])[name] - metered_exactly(snrs[1])[name]
    for blocks in 10**4, 10**5:
        pairs = zip(*(metered(blocks, mean_snr=each) for each in snrs), strict=True)
        ends = [
            whrelay_sim.compare(*pair, name).ci95
            if all(p.meters[name].ci95 for p in pair)
            else None
            for pair in pairs
        ]
        yield f"a gain of 1 dB, {blocks:,} blocks", meter_cell(name, ends, gain)


if __name__ == "__main__":
    of_blocks = fading, slowest_fading, batteries, outage, rare_outage, paired
    report(*of_blocks, queues, age_and_delivery, meters, paired_meters)
