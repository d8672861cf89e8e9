"""The compiled engine's speed and memory, as a Markdown table: python benchmarks/compiled.py

A speed is a ratio of CPU times on one core. "Draws" is the rate at which NumPy's default generator
fills cache-sized buffers with an exponential for each link and block.
"""

import os
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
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

from whrelay_sim import NEVER, Protocol, Scheme, formulas
from whrelay_sim.access import Blocks, Ordered
from whrelay_sim.engines import compiled, events
from whrelay_sim.engines.compiled import group
from whrelay_sim.engines.compiled.translation.machine import Machine
from whrelay_sim.model.nodes import DESTINATION, SOURCE, BatteryNode, Destination, Link, MainsNode
from whrelay_sim.model.protocols import (
    PAPER_PROTOCOLS,
    AfContinuous,
    AfDiscrete,
    AfFixed,
    DfDiscrete,
    NoProtocol,
)
from whrelay_sim.model.records import Run
from whrelay_sim.model.routes import find_routes
from whrelay_sim.model.selection import FirstReady
from whrelay_sim.model.system import System
from whrelay_sim.model.traffic import Flow

BUFFER = 8192
POINT_BLOCKS = 10_000_000
NS3_MODEL = Path(__file__).parent / "ns3" / "protocol_2.cc"
NS3_BLOCKS = 1_000_000


class MyDiscrete(Protocol):
    """Protocol 4, as a user would write it."""

    decodes = True

    def ready_at_s(self, relay):
        return 0.0 if relay.holds_need() else NEVER


class Deadline(Protocol):
    """The manual's example."""

    decodes = True
    latest = 0.5

    def ready_at_s(self, relay):
        ready_s = relay.time_to_need_s()
        return ready_s if ready_s <= self.latest * relay.block_s else NEVER


class Splitting(Scheme):
    """A relay that forwards with what it split off, as a user would write it."""

    def setup(self, net):
        self.source, self.relay, self.sink = map(net.node, (SOURCE, "r0", DESTINATION))
        self.first, self.second = net.link(SOURCE, "r0"), net.link("r0", DESTINATION)
        self.threshold, self.split = net.snr_threshold, plain.SPLIT

    def play(self, block):
        slot_s = block.left_s / 2
        self.source.send(self.source.power_w)
        self.relay.listen(self.split)
        block.slot(slot_s)
        self.relay.send(self.relay.affordable_power_w(slot_s))
        self.sink.listen()
        block.slot(slot_s)
        first, second = self.first.heard_sinr, self.second.heard_sinr
        if first * second / (first + second + 1) >= self.threshold:
            block.deliver(slot_s)


def parallel_relays(protocol, count=1, power_w=plain.PR, **hardware):
    """The paper's system, with `count` like relays."""
    relays = tuple(BatteryNode(f"r{at}", power_w, plain.NOISE_R, **hardware) for at in range(count))
    links = (
        *(Link(relay.name, DESTINATION, 1 / plain.PATH2) for relay in relays),
        *(Link(SOURCE, relay.name, 1 / plain.PATH1) for relay in relays),
    )
    return System(
        access=Blocks(),
        protocol=protocol(),
        selection=FirstReady(),
        block_s=plain.T,
        snr_threshold=plain.THRESHOLD,
        flows=(Flow(MainsNode(SOURCE, plain.PS)),),
        destinations=(Destination(DESTINATION, noise_w=plain.NOISE_D),),
        relays=relays,
        links=links,
        routes=find_routes(relays, links, count),
        packet_s=plain.T / 100,
    )


def engine(*runs, tailored=True):
    """A tailored kernel is what a long run gets. These runs are shorter, to save time."""

    def simulate():
        with mock.patch.object(group, "pays", return_value=tailored):
            compiled.simulate(runs)

    return meter(simulate, sum(run.blocks for run in runs))


def draws(links):
    rng, buffer, fills = np.random.default_rng(1), np.empty(BUFFER), 2048

    def fill():
        for _ in range(fills):
            rng.standard_exponential(out=buffer)

    return meter(fill, fills * BUFFER / links)


def one_point():
    for protocol in PAPER_PROTOCOLS:
        point = Run(parallel_relays(protocol), POINT_BLOCKS)
        yield compare(f"`{protocol.name}`, one point, against draws", engine(point), draws(2))


def plug_ins():
    def point(protocol, **hardware):
        return engine(Run(parallel_relays(protocol, **hardware), POINT_BLOCKS // 4))

    for protocol in Deadline, MyDiscrete:
        case = f"a user's protocol, `{protocol.__name__}`, against draws"
        yield compare(case, point(protocol), draws(2))
    short = engine(Run(parallel_relays(Deadline), POINT_BLOCKS // 4), tailored=False)
    yield compare("`Deadline` on the general kernel, against draws", short, draws(2))
    # With any other battery than the paper's, a built-in protocol takes the block loop too.
    for words, hardware in ("the paper's battery", {}), ("a finite battery", {"capacity_j": 1e-3}):
        times = best_times(point(MyDiscrete, **hardware), point(DfDiscrete, **hardware))
        ratio = times[0] / times[1]
        case = f"its time against the same rule built in, with {words}"
        yield case, f"{ratio:.2f} ×"


def checks():
    run = Run(parallel_relays(Deadline), 10**8)

    def unchecked():
        with mock.patch.object(group, "checked_stretches", return_value=iter(())):
            return engine(run)()

    def in_checks():
        """Timed on their own too, since the machine's noise can be larger than they are."""
        real, times = Machine.call_both_ways, []

        def timed(*arguments):
            times.append(meter(lambda: real(*arguments))())

        with mock.patch.object(Machine, "call_both_ways", timed):
            whole_s = engine(run)() * run.blocks
        return sum(times) / (whole_s - sum(times))

    checked_s, unchecked_s = best_times(engine(run), unchecked, rounds=9)
    case = "the time that the checks against Python add to 10^8 blocks of `Deadline`"
    yield case, f"{checked_s / unchecked_s - 1:+.1%} ({in_checks():+.1%} timed on their own)"
    short = Run(run.system, 20_000)
    plain_loop = meter(lambda: compiled.simulate([short], compiles=False), short.blocks)
    simpy = meter(lambda: events.simulate(short), short.blocks)
    yield compare("`Deadline` as plain Python, against SimPy", plain_loop, simpy, rounds=3)
    yield compare("`Deadline` compiled, against plain Python", engine(run), plain_loop, rounds=1)


def first_use():
    plug_in = "--set", "plugins=plugins/reserve.py", "--set", "protocol=df-reserve"
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        first_s, again_s = (
            process(*WHRELAY, "run", PAPER, "--engine", "fast", *plug_in)[0] for _ in range(2)
        )
        del os.environ["NUMBA_CACHE_DIR"]
    measured = f"{first_s:.1f} s ({again_s:.1f} s from the disk cache)"
    yield "a whole first run of a new protocol", measured


def compiling():
    def seconds(name):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["NUMBA_CACHE_DIR"] = folder
            command = *WHRELAY, "run", Path(PAPER).with_name(f"{name}.toml"), "--jobs", "1"
            first_s, again_s = (process(*command)[0] for _ in range(2))
            del os.environ["NUMBA_CACHE_DIR"]
        return first_s - again_s

    one_s, many_s, scheme_s = map(seconds, ("psr", "more-relays", "noma"))
    case = "compiling for the gallery's `more-relays`, against that for `psr`"
    yield case, f"{many_s / one_s:.2f} × ({many_s:.1f} s against {one_s:.1f} s)"
    yield "compiling for the gallery's `noma`", f"{scheme_s:.1f} s"


def schemes():
    relay = {"conversion_noise_w": plain.NOISE_R, "carry_over": False}
    system = parallel_relays(NoProtocol, **relay)
    system = replace(system, access=Ordered(), scheme=Splitting(), routes=())
    run, short = Run(system, POINT_BLOCKS, histograms=False), Run(system, 10_000)
    yield compare("a power-splitting scheme, against draws", engine(run), draws(2))
    yield compare("the same on the general kernel", engine(run, tailored=False), draws(2))
    plain_loop = meter(lambda: compiled.simulate([short], compiles=False), short.blocks)
    simpy = meter(lambda: events.simulate(short), short.blocks)
    yield compare("the scheme as plain Python, against SimPy", plain_loop, simpy)
    yield compare("the scheme compiled, against plain Python", engine(run), plain_loop, rounds=3)

    def peak_mb(blocks):
        point = "--set", "protocol.split=0.1", "--set", "nodes.base.power=30 dBm"
        noma = Path(PAPER).with_name("noma.toml")
        return process(*WHRELAY, "run", noma, *point, "--set", f"blocks={blocks}")[1]

    peak_mb(10**6)  # compiling takes memory too
    case = "peak memory of `noma`, 5 × 10^7 blocks against 10^6"
    yield memory_growth(case, peak_mb(10**6), peak_mb(5 * 10**7))


def splitting():
    def system(split):
        relay = {"split": split, "conversion_noise_w": plain.NOISE_R, "carry_over": False}
        return parallel_relays(lambda: AfFixed(0.0), **relay)

    point = engine(Run(system(plain.SPLIT), POINT_BLOCKS // 4, histograms=False))
    yield compare("one power-splitting relay, against draws", point, draws(2))
    script = meter(lambda: plain.numpy_power_splitting(10**6), 10**6)
    yield compare("the same, against a vectorised NumPy script", point, script)
    blocks = POINT_BLOCKS // 50
    sweep = [Run(system(each), blocks, histograms=False) for each in np.linspace(0.01, 0.99, 64)]
    yield compare("64 splits, against draws", engine(*sweep), draws(2))


def sweeps():
    for protocol in PAPER_PROTOCOLS:
        systems = [parallel_relays(protocol, 1, power) for power in np.geomspace(1e-5, 0.1, 64)]
        sweep = [Run(system, POINT_BLOCKS // 4, histograms=False) for system in systems]
        case = f"`{protocol.name}`, 64 relay powers, against draws"
        yield compare(case, engine(*sweep), draws(2))


def networks():
    for protocol in AfContinuous, DfDiscrete:
        systems = [parallel_relays(protocol, 2, power) for power in np.geomspace(1e-5, 0.1, 64)]
        sweep = [Run(system, POINT_BLOCKS // 100, histograms=False) for system in systems]
        case = f"`{protocol.name}`, 2 parallel relays, 64 powers, against draws for 4 links"
        yield compare(case, engine(*sweep), draws(4))
    for protocol in PAPER_PROTOCOLS:
        point = Run(parallel_relays(protocol, 8), POINT_BLOCKS // 30)
        case = f"`{protocol.name}`, 8 parallel relays, against draws for 16 links"
        yield compare(case, engine(point), draws(16))


def network_theory():
    like = parallel_relays(AfDiscrete, 100, 0.1)
    powers_w = np.geomspace(0.05, 0.2, 100)
    unlike = [replace(each, power_w=w) for each, w in zip(like.relays, powers_w, strict=True)]
    for kind, system in ("like", like), ("unlike", replace(like, relays=tuple(unlike))):
        run = Run(system, 100_000, histograms=False)
        formula = meter(lambda system=system: formulas.predict(system), run.blocks)
        formula_s, blocks_s = best_times(formula, engine(run))
        case = f"the time of the formula for 100 {kind} relays, against 10^5 compiled blocks"
        yield case, f"{formula_s / blocks_s:.2f} × ({formula_s * run.blocks * 1e3:.0f} ms)"


def against_python():
    for protocol, script, what, blocks in [
        (AfContinuous, plain.numpy_protocol_1, "a vectorised NumPy script", 1_000_000),
        (DfDiscrete, plain.loop_protocol_4, "a plain Python loop", 1_000_000),
    ]:
        ours = engine(Run(parallel_relays(protocol), POINT_BLOCKS))
        theirs = meter(lambda script=script, blocks=blocks: script(blocks), blocks)
        yield compare(f"`{protocol.name}`, one point, against {what}", ours, theirs)
    for protocol in PAPER_PROTOCOLS:
        system = parallel_relays(protocol)
        simpy = meter(lambda system=system: events.simulate(Run(system, 5000)), 5000)
        case = f"`{protocol.name}`, one point, against the SimPy engine"
        yield compare(case, engine(Run(system, POINT_BLOCKS)), simpy)


def build_ns3(program):
    """Compile the ns-3 model. Return why that is not possible here, or None."""
    if (compiler := shutil.which("g++")) is None:
        return "g++ is not installed"
    command = [compiler, "-O2", "-std=c++17"]
    probe = b'#include "ns3/basic-energy-source.h"'
    if subprocess.run([*command, "-E", "-xc++", "-"], input=probe, capture_output=True).returncode:
        return "ns-3's headers are not installed (Debian: libns3-dev)"
    libraries = ["-lns3-energy", "-lns3-network", "-lns3-core"]
    subprocess.run([*command, NS3_MODEL, "-o", program, *libraries], check=True)
    return None


def against_ns3():
    case = "`af-discrete`, one point, against ns-3's energy framework"
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "protocol_2"
        if (reason := build_ns3(program)) is not None:
            yield case, f"skipped: {reason}"
            return

        def run_ns3():
            return [float(x) for x in subprocess.check_output([program, str(NS3_BLOCKS)]).split()]

        # The ns-3 model keeps no histograms, so the second row is the like-for-like one.
        for histograms, words in (True, ""), (False, ", without histograms"):
            run = Run(parallel_relays(AfDiscrete), POINT_BLOCKS, histograms=histograms)
            yield compare(case + words, engine(run), lambda: run_ns3()[1] / NS3_BLOCKS)
        theirs = run_ns3()[0]

    batches = compiled.simulate([run])[0].batch_throughput / np.diff(run.batch_edges)
    error = batches.std(ddof=1) * np.sqrt((1 + run.blocks / NS3_BLOCKS) / len(batches))
    yield (
        "its throughput, against ns-3's",
        f"{batches.mean():.4f} against {theirs:.4f} ± {error:.4f}",
    )


def memory():
    def peak_mb(blocks):
        point = "--set", "protocol=df-discrete", "--set", f"blocks={blocks}"
        return process(*WHRELAY, "run", PAPER, "--engine", "fast", *point)[1]

    peak_mb(1)  # compiling takes memory too
    yield memory_growth("peak memory, 10^9 blocks against 10^6", peak_mb(10**6), peak_mb(10**9))


if __name__ == "__main__":
    report(
        one_point,
        plug_ins,
        checks,
        first_use,
        compiling,
        schemes,
        splitting,
        sweeps,
        networks,
        network_theory,
        against_ns3,
        against_python,
        memory,
    )
