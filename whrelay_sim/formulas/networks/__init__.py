"""Several relays: side by side, or in one chain. These results are ours, and not the paper's."""

from __future__ import annotations

import math

from ...model.nodes import BatteryNode, Splitting
from ...model.protocols import AfDiscrete, DfDiscrete, Fixed
from ...model.system import System, name_of
from ..scope import first_present
from . import harvest_use, parallel, relay_chain
from .network import Network, Solution

__all__ = ["Network", "Solution", "obstacle", "solve"]


def obstacle(network: Network) -> str | None:
    """The setting that stands in the way of a formula, in a few words."""
    system, relays = network.system, network.relays
    found = first_present(
        {
            "several relays with a direct link": system.direct_link is not None,
            "several relays with a beacon": system.beacons,
            "several relays with ambient power": any(each.ambient_w for each in relays),
            "several relays at the adaptive rate": system.adaptive,
            "several routes, unless each has one relay": not (
                network.is_chain or network.is_parallel
            ),
        }
    )
    if found:
        return found
    if isinstance(system.protocol, Fixed):
        return harvest_use.obstacle(network)
    found = _in_whole_blocks(system, relays)
    return found or (None if network.is_chain else parallel.obstacle(network))


def _in_whole_blocks(system: System, relays: list[BatteryNode]) -> str | None:
    discrete = type(system.protocol) in (AfDiscrete, DfDiscrete)
    splits = (each.split or each.splitting is not Splitting.SHARE for each in relays)
    return first_present(
        {
            f"several relays under {name_of(system.protocol)}": not discrete,
            "several relays with a finite battery": any(e.capacity_j < math.inf for e in relays),
            "several relays with leakage": any(each.leakage_w for each in relays),
            "whole blocks without carry-over": not all(each.carry_over for each in relays),
            "several relays that split, unless they are harvest-use": any(splits),
        }
    )


def solve(network: Network) -> Solution | str:
    """The figures of a network without an `obstacle`, or one that only the work has shown."""
    if isinstance(protocol := network.system.protocol, Fixed):
        return harvest_use.solve(network, protocol.eh_fraction)
    return relay_chain.solve(network) if network.is_chain else parallel.solve(network)
