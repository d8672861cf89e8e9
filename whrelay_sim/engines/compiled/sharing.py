"""Which runs can share their channels, and which their machine code."""

from __future__ import annotations

import hashlib
import weakref
from collections.abc import Hashable

import numpy as np

from ...model.arrays import Floats
from ...model.fading import BUILT_IN_FADING, Fading, Replay, Shadowed
from ...model.records import Run
from ...model.system import System

# Digests by the id of a live array, so that a sweep reads a long recording once.
_digests: dict[int, bytes] = {}


def channel_key(run: Run) -> Hashable:
    """Equal for runs that see the same gains in the same blocks."""
    links = tuple((each.sender, each.receiver, _law(each.fading)) for each in run.system.links)
    recordings = ((each.name, each.ambient_replay) for each in run.system.batteries)
    ambient = tuple((name, each and _law(each)) for name, each in recordings)
    return run.seed, run.replication, run.blocks, run.warmup_blocks, links, ambient


def code_key(system: System) -> Hashable:
    """Equal for systems that one kernel plays."""
    rules = (system.protocol, system.selection) if system.scheme is None else (system.scheme,)
    return *map(type, rules), *map(type, system.observers), *harvester_classes(system)


def harvester_classes(system: System) -> list[type]:
    classes = dict.fromkeys(type(node.harvester) for node in system.batteries)
    return sorted(classes, key=lambda kind: kind.__name__)


def compiled_parts(system: System) -> list[tuple[str, object]]:
    """The plug-ins, less the fading models, which NumPy runs for either engine."""
    return [(role, part) for role, part in system.plug_in_parts if role != "fading model"]


def _law(fading: Fading) -> Hashable:
    if isinstance(fading, Shadowed):
        return _law(fading.inner), fading.sigma_db, fading.correlation
    if type(fading) is Replay:
        return _digest(fading.gains)
    if type(fading) in BUILT_IN_FADING:
        return repr(fading)
    return id(fading)


def _digest(gains: Floats) -> bytes:
    if id(gains) not in _digests:
        _digests[id(gains)] = hashlib.sha256(np.ascontiguousarray(gains, np.float64).data).digest()
        weakref.finalize(gains, _digests.pop, id(gains), None)
    return _digests[id(gains)]
