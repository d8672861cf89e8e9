"""Which engine runs each point, and how many processes the study is worth."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection

from .. import formulas
from ..engines import compiled
from ..errors import InputError, ScenarioWarning
from ..model.system import System
from ..results.metrics import FLOW_METRICS
from ..scenario.checks.timing import packets_per_block
from ..scenario.point import Point
from ..scenario.sweeps.plan import Plan
from ..text.words import choices, quoted
from .jobs import FAST, PYTHON, SIMPY
from .points import run_of, searched_ranges, wants_histograms
from .search import evaluations

ENGINES = ("auto", SIMPY, FAST)
# Blocks × links, roughly, on SimPy and on the block loop as plain Python. Compiled, that loop does
# some hundred times as many.
SIMPY_WORK_PER_S, _PYTHON_WORK_PER_S = 20_000, 100_000
# In the same unit: one of the packets that share a slot, and one hop of a packet that goes alone.
_PACKET_IN_SLOT, _PACKET_HOP = 0.15, 1.0
# SimPy, which is the reference, takes a study that it ends about as soon as any other way would.
SMALL_STUDY = 2 * SIMPY_WORK_PER_S
# The wait for a kernel. A built-in one mostly comes from the disk. A plug-in's is often compiled,
# as each edit makes it new. The disk is not asked, so a study's last digits never depend on it.
_BUILT_IN_WAIT_S, _PLUG_IN_WAIT_S = 2.0, 5.0
# Below these blocks × links, starting processes takes longer than the work.
_WORTH_A_POOL = {SIMPY: 3 * SIMPY_WORK_PER_S, PYTHON: 3 * _PYTHON_WORK_PER_S, FAST: 1_000_000_000}
# Workers also work out intervals and theory. That alone is worth a pool from this many points, or
# from this many whose theory is a Markov chain.
_POINTS_WORTH_A_POOL, _CHAINS_WORTH_A_POOL = 5_000, 400


def choose_engines(
    plan: Plan, asked: str, watched: bool, compiling: Callable[[], None]
) -> list[str]:
    """Each point's engine. It depends on the whole study, not on what is left to do of it."""
    if asked not in ENGINES:
        raise InputError(f"--engine: unknown engine {quoted(asked)}. {choices(asked, ENGINES)}")
    if asked == FAST and watched:
        raise InputError("--engine fast has no events, so it cannot trace or log; use simpy")
    open_ended = any(point.settings.precision for point in plan.points)
    small = not open_ended and sum(work(plan, point) for point in plan.points) <= SMALL_STUDY
    if asked == SIMPY or watched or (asked == "auto" and small):
        return [SIMPY] * len(plan.points)
    systems = [point.as_given for point in plan.points]
    obstacles = [compiled.obstacle(system) for system in systems]
    if asked == FAST and any(obstacles):
        raise InputError(f"--engine fast cannot run this: {next(filter(None, obstacles))}")
    if asked == FAST and any(point.metric in FLOW_METRICS for point in plan.points):
        raise InputError("--engine fast follows no packets, which the metric needs; use simpy")
    # The fast engine can play the paper's traffic, but follows no packets.
    engines = [
        SIMPY if obstacle or (asked != FAST and system.follows_packets) else FAST
        for system, obstacle in zip(systems, obstacles, strict=True)
    ]
    fast = {at: plan.points[at] for at, engine in enumerate(engines) if engine == FAST}
    if asked == "auto" and not open_ended and _ends_before_a_kernel_comes(plan, fast.values()):
        return [PYTHON if engine == FAST else engine for engine in engines]
    runs = [
        run_of(each.as_given, each.settings, histograms=wants_histograms(plan, each))
        for each in fast.values()
    ]
    refusals = compiled.refusals(runs, compiling)
    for at, refusal in zip(fast, refusals, strict=True):
        engines[at] = PYTHON if refusal else FAST
    for refusal in dict.fromkeys(filter(None, refusals)):
        warnings.warn(refusal, ScenarioWarning, stacklevel=4)
    return engines


def _ends_before_a_kernel_comes(plan: Plan, points: Collection[Point]) -> bool:
    """Whether plain Python gives these points' answers sooner than compiled code would."""
    systems = (each.as_given for each in points)
    own_codes = {compiled.code_key(each) for each in systems if compiled.compiled_parts(each)}
    wait_s = _PLUG_IN_WAIT_S * len(own_codes) or _BUILT_IN_WAIT_S
    return sum(work(plan, each) for each in points) <= wait_s * _PYTHON_WORK_PER_S


def work(plan: Plan, point: Point, packets: bool = True) -> int:
    """A point's blocks × links and its followed packets, with its search if that simulates."""
    given, runs = point.settings, point.settings.replications
    if plan.ranges and not formulas.applies(point.as_given):
        runs *= 1 + evaluations(len(searched_ranges(plan, point)))
    system, blocks = point.as_given, given.warmup_blocks + given.blocks
    in_slots = system.access.counts_blocks
    per_packet = _PACKET_IN_SLOT if in_slots else _PACKET_HOP * system.routes[0].hops
    followed = packets_per_block(system, blocks) if packets else 0.0
    per_block = len(system.links) + per_packet * followed
    return math.ceil(blocks * runs * per_block)


def worth_a_pool(plan: Plan, engines: dict[int, str]) -> bool:
    """Whether the points that are left would finish sooner on several processes."""
    points = {index: plan.points[index] for index in engines}
    if sum(each.settings.replications for each in points.values()) < 2 and not plan.ranges:
        return False
    shares = (work(plan, each) / _WORTH_A_POOL[engines[at]] for at, each in points.items())
    if sum(shares) >= 1.0 or any(each.settings.precision for each in points.values()):
        return True
    # A plug-in may be impossible to send to a worker. A study this short should not fail for that.
    systems = [each.as_given for each in points.values() if each.settings.replications == 1]
    if any(point.as_given.plug_in_parts for point in points.values()):
        return False
    return (
        len(systems) >= _POINTS_WORTH_A_POOL
        or sum(map(_may_need_a_chain, systems)) >= _CHAINS_WORTH_A_POOL
    )


def _may_need_a_chain(system: System) -> bool:
    lossy = any(node.capacity_j < math.inf or node.leakage_w for node in system.batteries)
    return lossy and formulas.applies(system)
