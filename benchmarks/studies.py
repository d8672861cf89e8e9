"""Whole studies, timed on the clock with their start-up: python benchmarks/studies.py"""

import os
import tempfile

from measuring import PAPER, WHRELAY, goal, process, report


def cores():
    powers = 'sweep."relay.power"={from="-20 dBm", to="20 dBm", steps=64}'
    run = *WHRELAY, "run", PAPER, "--engine", "fast", "--set", powers
    process(*run)  # compiles
    times = [
        [process(*run, "--set", "blocks=1e8", "--jobs", jobs)[0] for jobs in (1, 2)]
        for _ in range(2)
    ]
    one_s, two_s = map(min, zip(*times, strict=True))
    yield (
        "two cores against one, 256 points of 10^8 blocks",
        f"{one_s / two_s:.2f} × ({two_s:.0f} against {one_s:.0f} s)",
        goal("1.7 ×", one_s >= 1.7 * two_s),
    )


def paper():
    with tempfile.TemporaryDirectory() as folder:
        no_cache = "env", f"NUMBA_CACHE_DIR={os.path.join(folder, 'cache')}"
        seconds, _ = process(*no_cache, *WHRELAY, "paper", "--out", folder)
    yield "`whrelay paper`, compiling included", f"{seconds:.0f} s", goal("60 s", seconds < 60)


if __name__ == "__main__":
    report(cores, paper)
