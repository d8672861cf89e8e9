"""Whether two points of a sweep would simulate the same."""

from __future__ import annotations

from typing import Any

from ...model.randomness import depends_on_seed
from ..point import Point

# These act only through the random numbers, and these only through the path gains.
CHANCE_KEYS = {"seed", "replications"}
_GEOMETRY = {"position", "distance", "path_loss_exponent", "antenna_gain"}
_GEOMETRY |= {"frequency", "reference_loss"}


def same_run(one: Point, other: Point) -> bool:
    """Whether the two differ only in keys that change nothing."""
    names = one.resolved.keys() | other.resolved.keys()
    differing = {
        name for name in names if not _alike(one.resolved.get(name), other.resolved.get(name))
    }
    if differing and (differing - CHANCE_KEYS or depends_on_seed(one.as_given)):
        return False
    return one.digests == other.digests and _path_gains(one) == _path_gains(other)


def _path_gains(point: Point) -> list[float]:
    return [link.path_gain for link in point.network.links]


def _alike(one: Any, other: Any) -> bool:
    """Whether two values are equal but for their geometry."""
    if one is other or one == other:
        return True
    if not (isinstance(one, dict) and isinstance(other, dict)) or "model" in one:
        return False
    names = (one.keys() | other.keys()) - _GEOMETRY
    return all(_alike(one.get(name), other.get(name)) for name in names)
