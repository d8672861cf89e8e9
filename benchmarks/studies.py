"""Whole studies, timed on the clock: python benchmarks/studies.py"""

import os
import tempfile

from measuring import PAPER, WHRELAY, process, report


def cores():
    powers = 'sweep."relay.power"={from="-20 dBm", to="20 dBm", steps=64}'
    run = *WHRELAY, "run", PAPER, "--engine", "fast", "--set", powers
    process(*run)  # compiles
    # A run of few blocks is all start-up: imports, theory, and the workers' own.
    cases = [(blocks, jobs) for blocks in ("1e8", "1e4") for jobs in (1, 2)]
    times = [
        [process(*run, "--set", f"blocks={blocks}", "--jobs", jobs)[0] for blocks, jobs in cases]
        for _ in range(3)
    ]
    whole_one_s, whole_two_s, start_one_s, start_two_s = map(min, zip(*times, strict=True))
    for case, one_s, two_s in [
        ("256 points of 10^8 blocks", whole_one_s, whole_two_s),
        ("the same without start-up", whole_one_s - start_one_s, whole_two_s - start_two_s),
    ]:
        yield (
            f"two cores against one, {case}",
            f"{one_s / two_s:.2f} × ({two_s:.1f} against {one_s:.1f} s)",
        )


def paper():
    with tempfile.TemporaryDirectory() as folder:
        no_cache = "env", f"NUMBA_CACHE_DIR={os.path.join(folder, 'cache')}"
        seconds, _ = process(*no_cache, *WHRELAY, "paper", "--out", folder)
    yield "`whrelay paper`, compiling included", f"{seconds:.0f} s"


if __name__ == "__main__":
    report(cores, paper)
