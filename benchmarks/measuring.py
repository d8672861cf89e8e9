"""What the benchmarks share. Each prints rows of a Markdown table: a case, and its figure.

The two sides of a ratio are timed in turn, several times, after an untimed call of each. Each
side keeps its best time, since a busy machine only ever adds to one.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

ROUNDS = 7
PAPER = Path(__file__).parents[1] / "scenarios" / "paper.toml"
WHRELAY = [sys.executable, "-m", "whrelay_sim"]


def meter(work, blocks=1):
    """A function that does the work, and returns the CPU seconds that a block took."""

    def seconds_a_block():
        begin = time.process_time()
        work()
        return (time.process_time() - begin) / blocks

    return seconds_a_block


def best_times(*meters, rounds=ROUNDS):
    for each in meters:
        each()
    return np.min([[each() for each in meters] for _ in range(rounds)], axis=0)


def compare(case, ours, baseline, rounds=ROUNDS):
    """A row that says how many times faster `ours` is."""
    ours_s, baseline_s = best_times(ours, baseline, rounds=rounds)
    ratio = baseline_s / ours_s
    times = f"{_nanoseconds(ours_s)} against {_nanoseconds(baseline_s)} ns a block"
    measured = f"{ratio:,.{2 if ratio < 10 else 0}f} × ({times})"
    return case, measured


def _nanoseconds(seconds):
    return f"{seconds * 1e9:,.{1 if seconds < 1e-7 else 0}f}"


def process(*command):
    """Run a command. Return its seconds on the clock, and its peak memory in MB."""
    # A child's peak starts from its parent's size, so a small process stands between.
    watch = [sys.executable, "-S", "-c", _WATCH, *map(str, command)]
    seconds, peak = map(float, subprocess.check_output(watch).split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


_WATCH = """
import resource, subprocess, sys, time
begin = time.perf_counter()
ran = subprocess.run(sys.argv[1:], capture_output=True, text=True)
if ran.returncode:
    sys.exit(ran.stdout + ran.stderr)
print(time.perf_counter() - begin, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def memory_growth(case, short_mb, long_mb):
    measured = f"{long_mb / short_mb - 1:+.1%} ({long_mb:.0f} against {short_mb:.0f} MB)"
    return case, measured


def report(*benchmarks):
    """Print the rows of all benchmarks, or of those named on the command line."""
    print(f"{os.cpu_count()} cores\n\n| case | measured |\n|---|---|")
    for rows in benchmarks:
        if rows.__name__ in (sys.argv[1:] or [rows.__name__]):
            for row in rows():
                print("|", " | ".join(row), "|", flush=True)
