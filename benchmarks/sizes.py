"""Large scenarios, up to the stated limits, timed on the clock: python benchmarks/sizes.py"""

import itertools
import tempfile
from pathlib import Path

import networkx as nx
from measuring import WHRELAY, process, report

from whrelay_sim.measured.formats import networks
from whrelay_sim.scenario import limits

HEAD = 'protocol = "df-discrete"\nblocks = 100\nrelay.power = "-4 dBm"\n'
# Parallel relays have two links each.
WIDE = limits.POINT_LINKS // limits.POINTS // 2
ROUNDS = 3


def sweep(key, low, high, steps=limits.POINTS):
    return f'sweep."{key}" = {{ from = {low}, to = {high}, steps = {steps} }}\n'


def powers(steps=limits.POINTS):
    return sweep("relay.power", '"-20 dBm"', '"20 dBm"', steps)


def topology(model, relays, more=""):
    return f'topology = {{ model = "{model}", relays = {relays}{more} }}\n'


def written_links(pairs, more=""):
    return "".join(f'links.{a}.{b} = {{ distance = "20 m"{more} }}\n' for a, b in pairs)


def layers(*widths):
    """The links of a network with as many routes as the product of the widths."""
    nodes = [[f"r{layer}_{at}" for at in range(width)] for layer, width in enumerate(widths)]
    steps = itertools.pairwise([["source"], *nodes, ["destination"]])
    return [pair for step in steps for pair in itertools.product(*step)]


def largest_network():
    """The data links and the energy links of a network at the limits of relays and of links."""
    data = layers(limits.RELAYS)
    others = itertools.permutations([receiver for _, receiver in data[: limits.RELAYS]], 2)
    return data, list(itertools.islice(others, limits.LINKS - len(data)))


def many_routes():
    """As many routes as are allowed, over few links, so that the sweep can be long."""
    data = layers(2, 5, 2, 5, 2, 5, 2)
    energy = [("source", b) for b in dict.fromkeys(b for _, b in data[2:-2])]
    points = limits.POINT_LINKS // (len(data) + len(energy))
    return written_links(data) + written_links(energy, ", data = false") + powers(points)


def write_graph(path):
    """The largest network, with notes that bring its file close to the limit."""
    data, energy = largest_network()
    graph = nx.DiGraph()
    note = "x" * (networks.MAX_BYTES // limits.LINKS - 200)
    graph.add_edges_from(data, distance="20 m", note=note)
    graph.add_edges_from(energy, distance="20 m", note=note, data=False)
    nx.write_graphml(graph, path)


def cases():
    wide, few = topology("parallel", WIDE), limits.POINT_LINKS // limits.LINKS
    data, energy = largest_network()
    own_fading = ', data = false, fading = { model = "nakagami", m = 2 }'
    largest = written_links(data) + written_links(energy, own_fading)
    filler = "#" * (limits.FILE_BYTES - len(largest) - 1000) + "\n"
    searched = (
        'optimize."relay.noise" = { from = "-80 dBm", to = "-60 dBm" }\n'
        'optimize."source.power" = { from = "30 dBm", to = "50 dBm" }\n'
        'optimize.snr_threshold = { from = "30 dB", to = "60 dB" }\n'
    )
    sensors = (
        f'topology = {{ model = "star", sources = {limits.ENDS} }}\ntraffic.model = "poisson"\n'
    )
    return {
        "1,000 points of one relay": powers(1000),
        "1,000 points × 50 links": wide + powers(1000),
        "10,000 points × 10 replications": powers() + "replications = 10\n",
        "10,000 points × 50 links, over power": wide + powers(),
        "the same over random placements": topology("random", WIDE)
        + sweep("topology.seed", 1, limits.POINTS),
        "the same over power, with 3 optimized keys": wide + powers() + searched,
        "10,000 points that each need their best window": powers()
        + 'sweep.protocol = ["af-opportunistic"]\n',
        "500 points × 500 relays": topology("parallel", limits.RELAYS) + powers(500),
        "1 to 500 relays": 'topology.model = "parallel"\n'
        + sweep("topology.relays", 1, limits.RELAYS, limits.RELAYS),
        "1,000 points × 500 sources": sensors
        + sweep("traffic.interval", '"100 s"', '"900 s"', limits.POINT_LINKS // limits.ENDS),
        "50 points × 10,000 links, in a file of 1 MB": largest
        + filler
        + sweep("channel.path_loss_exponent", 2, 4, few),
        "the same from 5 MB of GraphML": 'topology = { model = "graphml", file = "net.graphml" }\n'
        + powers(few),
        "2,000 routes, at the limit of points × links": many_routes(),
    }


def timed(case, *arguments, out=None):
    """A row for one command. A busy machine only ever adds time, so the best run counts."""
    runs = []
    for attempt in range(ROUNDS):
        saving = [] if out is None else ["--out", Path(out) / str(attempt)]
        runs.append(process(*WHRELAY, *arguments, *saving))
    (best_s, peak_mb), (worst_s, _) = min(runs), max(runs)
    measured = f"{best_s:.1f} s (at worst {worst_s:.1f} s), {peak_mb:.0f} MB in its largest process"
    return case, measured


def check():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "scenario.toml"
        write_graph(file.with_name("net.graphml"))
        for case, text in cases().items():
            file.write_text(HEAD + text)
            yield timed(f"`check`: {case}", "check", file)


def short_points():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "scenario.toml"
        file.write_text(HEAD + powers(100))
        process(*WHRELAY, "run", file, "--engine", "fast")  # compiles
        file.write_text(HEAD + powers())
        case = "`run --out`: 10,000 points of 100 blocks"
        yield timed(case, "run", file, out=Path(folder) / "pool")
        yield timed("the same on one core", "run", file, "--jobs", 1, out=folder)


if __name__ == "__main__":
    report(check, short_points)
