"""How the time to read a file of gains grows with its size, beside `numpy.loadtxt`.

Run `python benchmarks/reading.py [ROWS]`. Times are CPU seconds, the least of a few readings.
"""

import gzip
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from whrelay_sim.measured.gains import read_gains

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


def write(form, path, rows):
    header, row, _ = FORMS[form]
    batch = "".join(row(t, x) for t, x in enumerate(levels_dbm(BATCH).tolist()))
    with path.open("w", newline="") as file:
        file.writelines([header] + [batch] * (rows // BATCH))


def write_gzip(path, rows):
    write("clean", path, rows)
    path.write_bytes(gzip.compress(path.read_bytes(), compresslevel=1))


def write_npy(path, rows):
    with path.open("wb") as file:
        np.save(file, levels_dbm(rows))


def levels_dbm(rows):
    return -70 + 10 * np.log10(np.random.default_rng(1).standard_exponential(rows))


def cpu_seconds(read, path, **options):
    times = []
    for _ in range(REPEATS):
        path.touch()  # or the reader would answer from its cache
        start = time.process_time()
        read(path, **options)
        times.append(time.process_time() - start)
    return min(times)


def main(rows=10_000_000):
    # Small arrays reuse the allocator's memory, and large ones need fresh pages from the system.
    # A middle size tells that step from growth.
    counts = (rows // 10, rows // 2, rows)
    named = {"column": "rssi"}
    files = {form: (partial(write, form), named | FORMS[form][2]) for form in FORMS}
    files |= {"clean, in gzip": (write_gzip, named), ".npy": (write_npy, {})}
    print("| file |", *(f"ns a row, of {count:,} |" for count in counts), "/ `loadtxt` |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "gains.csv"
        write("clean", path, rows)
        baseline = cpu_seconds(np.loadtxt, path, delimiter=",", skiprows=1, usecols=2)
        for form, (save, options) in files.items():
            times = []
            for count in counts:
                save(path, count)
                times.append(cpu_seconds(read_gains, path, unit="dBm", **options))
            cells = (f"{1e9 * each / n:.0f} |" for each, n in zip(times, counts, strict=True))
            print(f"| {form} |", *cells, f"{times[-1] / baseline:.1f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
