"""What in a system is left to chance, and what chance decides only once for a whole run."""

from __future__ import annotations

from .fading import NoFading, Replay
from .selection import Random
from .system import System
from .traffic import Arrivals, Traffic


def depends_on_seed(system: System) -> bool:
    """Whether the seed may matter. A plug-in may draw random numbers, so with one it may."""
    return (
        any(type(link.fading) not in (Replay, NoFading) for link in system.links)
        or 0.0 < system.control_loss < 1.0
        or (isinstance(system.selection, Random) and len(system.routes) > 1)
        or system.bits.backoff_s > 0.0
        or any(flow.traffic.model is Arrivals.POISSON for flow in system.flows)
        or any(draws_offset(flow.traffic) for flow in system.flows)
        or bool(system.plug_in_parts)
    )


def is_deterministic(system: System) -> bool:
    """Whether nothing is random. A recording is a sample of something that is."""
    return not (
        fades(system)
        or depends_on_seed(system)
        or any(node.ambient_replay is not None for node in system.batteries)
        or any(flow.traffic.model is Arrivals.REPLAY for flow in system.flows)
    )


def fades(system: System) -> bool:
    return any(type(link.fading) is not NoFading for link in system.links)


def draws_offset(traffic: Traffic) -> bool:
    """Whether one draw sets the times of all its packets."""
    return traffic.model is Arrivals.PERIODIC and traffic.offset_s is None
