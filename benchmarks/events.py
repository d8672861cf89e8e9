"""The SimPy engine's speed and memory, and the command's start: python benchmarks/events.py"""

import sys
import tempfile

import plain_scripts as plain
from measuring import (
    PAPER,
    WHRELAY,
    best_times,
    compare,
    memory_growth,
    meter,
    process,
    report,
)

import whrelay_sim

BLOCKS = 10_000


def simulating(blocks, overrides=None, **options):
    """All that `whrelay_sim.run` does, statistics and theory included."""
    settings = {"protocol": "af-continuous", "blocks": blocks, "relay": {"power": "-4 dBm"}}
    scenario = whrelay_sim.Scenario(settings | (overrides or {}))
    return meter(lambda: whrelay_sim.run(scenario, engine="simpy", jobs=1, **options), blocks)


def against_a_script():
    script = meter(lambda: plain.simpy_protocol_1(BLOCKS), BLOCKS)
    yield compare("Protocol 1, against a plain SimPy script", simulating(BLOCKS), script, 15)


def tracing():
    with tempfile.TemporaryDirectory() as folder:
        for level, rounds in ("blocks", 15), ("events", 3), ("packets", 3):
            traced = simulating(5 * BLOCKS, trace=folder, trace_level=level, force=True)
            traced_s, plain_s = best_times(traced, simulating(5 * BLOCKS), rounds=rounds)
            cost = traced_s / plain_s - 1
            yield f"the cost of a trace at level `{level}`", f"{cost:+.0%}"


def links():
    def parallel(relays):
        return simulating(BLOCKS // 4, {"topology": {"model": "parallel", "relays": relays}})

    few_s, many_s = best_times(parallel(10), parallel(100), rounds=5)
    measured = f"{many_s / few_s:.1f} × ({many_s * 1e6:.0f} against {few_s * 1e6:.0f} µs)"
    yield "time a block, 100 parallel relays against 10", measured


def memory():
    with tempfile.TemporaryDirectory() as folder:
        run = *WHRELAY, "run", PAPER, "--set", "protocol=df-discrete", "--trace", folder, "--force"
        peaks = [process(*run, "--set", f"blocks={blocks}")[1] for blocks in (10**5, 10**6)]
    yield memory_growth("peak memory with a full trace, 10^6 blocks against 10^5", *peaks)


def start():
    help_s, numpy_s = best_times(
        lambda: process(*WHRELAY, "--help")[0],
        lambda: process(sys.executable, "-c", "import numpy")[0],
    )
    measured = f"{help_s / numpy_s:.2f} × ({help_s:.2f} against {numpy_s:.2f} s)"
    yield "`whrelay --help`, against importing NumPy", measured


if __name__ == "__main__":
    report(against_a_script, tracing, links, memory, start)
