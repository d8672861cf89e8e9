"""A rare outage of a power-splitting relay: python benchmarks/rare_outage.py

The time is that of the whole command, with start-up and with compiling from an empty cache.
"""

import os
import resource
import tempfile
from unittest import mock

from measuring import PAPER, WHRELAY, memory_growth, process, report

import whrelay_sim

# The gallery's PSR, at the source power where theory gives an outage of about 1e-6.
SETTINGS = {
    "eh_fraction": 0,
    "relay.split": 0.63,
    "source.power": "96 dBm",
    "metric": "outage_probability",
}


def command(**more):
    sets = [
        word for key, value in (SETTINGS | more).items() for word in ("--set", f"{key}={value}")
    ]
    return *WHRELAY, "run", PAPER.with_name("psr.toml"), "--engine", "fast", *sets


def children_cpu_s():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def to_ten_percent(cores):
    """Two rows: the outage, and its time. Each core runs one replication."""
    with (
        tempfile.TemporaryDirectory() as cache,
        tempfile.TemporaryDirectory() as out,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
    ):
        run = command(precision="10%", max_blocks=10**10, replications=cores)
        before_s = children_cpu_s()
        clock_s, _ = process(*run, "--jobs", cores, "--out", out)
        cpu_s = children_cpu_s() - before_s
        [result] = whrelay_sim.open_results(out)
    outage, (low, high) = result.outage_probability, result.outage_ci95
    width = max(high - outage, outage - low) / outage
    yield (
        f"`--jobs {cores}`: an outage of {result.theory.outage_probability:.2e} by theory",
        f"{outage:.2e} ± {width:.1%}, from {result.blocks * cores:.2g} blocks",
    )
    measured = f"{clock_s:.0f} s on the clock, {cpu_s:.0f} s of CPU"
    yield "its time, with compiling", measured


def one_core():
    return to_ten_percent(1)


def two_cores():
    return to_ten_percent(2)


def memory():
    def peak_mb(blocks):
        return process(*command(blocks=blocks))[1]

    for blocks in 1, 10**8:  # compiling takes memory too, and a long run has a kernel of its own
        peak_mb(blocks)
    yield memory_growth("peak memory, 10^9 blocks against 10^6", peak_mb(10**6), peak_mb(10**9))


if __name__ == "__main__":
    report(one_core, two_cores, memory)
