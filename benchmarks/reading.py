"""How the time to read a file of gains grows with its size, beside `numpy.loadtxt`.

Run `python benchmarks/reading.py [ROWS]`. Times are CPU seconds, the least of a few readings.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from whrelay_sim.measured import read_gains

BATCH = 10_000
REPEATS = 2
# Each form: its header, how a row is written, and the options that read it.
FORMS = {
    "clean": ("time,link,rssi\n", lambda t, x: f"{t},{t % 2},{x:.2f}\n", {}),
    "semicolons, decimal commas, gaps, `where`": (
        "time;link;rssi\r\n",
        lambda t, x: f"{t};{t % 2};{f'{x:.2f}'.replace('.', ',') if t % 99 else ''}\r\n",
        {"where": {"link": 1}, "missing": "hold"},
    ),
    "quoted cells that hold commas": (
        "time,link,rssi\n",
        lambda t, x: f'{t},"a, b",{x:.2f}\n',
        {},
    ),
}


def write(path, form, rows):
    header, row, _ = FORMS[form]
    levels_dbm = -70 + 10 * np.log10(np.random.default_rng(1).standard_exponential(BATCH))
    batch = "".join(row(t, x) for t, x in enumerate(levels_dbm.tolist()))
    with path.open("w", newline="") as file:
        file.writelines([header] + [batch] * (rows // BATCH))


def cpu_seconds(read, path, **options):
    times = []
    for _ in range(REPEATS):
        path.touch()  # or the reader would answer from its cache
        start = time.process_time()
        read(path, **options)
        times.append(time.process_time() - start)
    return min(times)


def main(rows=10_000_000):
    few = rows // 10
    print(f"| file | {few:,} rows | {rows:,} rows | time per row, large / small | / `loadtxt` |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "gains.csv"
        write(path, "clean", rows)
        baseline = cpu_seconds(np.loadtxt, path, delimiter=",", skiprows=1, usecols=2)
        for form, (_, _, options) in FORMS.items():
            times = []
            for count in (few, rows):
                write(path, form, count)
                times.append(cpu_seconds(read_gains, path, column="rssi", unit="dBm", **options))
            small, large = times
            growth, against = large / rows / (small / few), large / baseline
            print(f"| {form} | {small:.2f} s | {large:.2f} s | {growth:.2f} | {against:.1f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
