"""`whrelay check` of meshes against that of the paper's scenario: python benchmarks/meshes.py"""

import itertools
import math
import tempfile
from pathlib import Path

import numpy as np
from measuring import PAPER, WHRELAY, best_times, process, report

STEP_M = 10.0
ROUNDS = 3


def grid(side):
    return [(STEP_M * x, STEP_M * y) for y, x in itertools.product(range(side), repeat=2)]


def scattered(side):
    """As many nodes as the grid, at random on its square, and 1 m or more apart."""
    rng, corner_m = np.random.default_rng(1), STEP_M * (side - 1)
    places = [(0.0, 0.0), (corner_m, corner_m)]
    while len(places) < side**2:
        place = tuple(rng.uniform(0.0, corner_m, 2).tolist())
        if all(math.dist(place, other) >= 1.0 for other in places):
            places.insert(-1, place)
    return places


# Each mesh's places, and the range of a data link in metres.
MESHES = {
    "a grid with 4 neighbours": (grid, 11),
    "a grid with 8 neighbours": (grid, 15),
    "a random mesh with about 12 neighbours": (scattered, 20),
}


def write_mesh(file, places, range_m):
    """The flow runs from the first place to the last, and no key chooses its routes."""
    file.with_suffix(".csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in places))
    file.write_text(
        'protocol = "df-discrete"\nrelay.power = "-4 dBm"\n'
        f'[topology]\nmodel = "positions"\nfile = "{file.stem}.csv"\n'
        f'source = 1\ndestination = {len(places)}\nrange = "{range_m} m"\n'
    )


def checking(file):
    return lambda: process(*WHRELAY, "check", file)[0]


def check():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "mesh.toml"
        for side, (name, (places, range_m)) in itertools.product((10, 20), MESHES.items()):
            write_mesh(file, places(side), range_m)
            mesh_s, paper_s = best_times(checking(file), checking(PAPER), rounds=ROUNDS)
            measured = f"{mesh_s / paper_s:.1f} × as long ({mesh_s:.2f} against {paper_s:.2f} s)"
            yield f"`check`: {name}, {side**2} nodes", measured


if __name__ == "__main__":
    report(check)
