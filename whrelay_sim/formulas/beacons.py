"""What the beacons add at a node: energy, and interference."""

from __future__ import annotations

import math

from ..model.fading import NoFading
from ..model.nodes import BatteryNode, Beacon, Link, MainsNode
from ..model.system import System


def reaching(system: System, node: str) -> list[tuple[Beacon, Link]]:
    """The beacons that have a link to a node, each with that link."""
    places = [(each, system.link_index.get((each.name, node))) for each in system.beacons]
    return [(each, system.links[at]) for each, at in places if at is not None]


def fades(link: Link) -> bool:
    return not isinstance(link.fading, NoFading)


def interfering(system: System, node: str) -> list[tuple[Beacon, Link]]:
    """Those of them that disturb what it receives."""
    return [(each, link) for each, link in reaching(system, node) if each.disturbs]


def mean_power_w(heard: list[tuple[Beacon, Link]]) -> float:
    return sum(each.power_w * link.path_gain for each, link in heard)


def noise_w(system: System, node: BatteryNode | MainsNode, kept: float = 1.0) -> float:
    """What a signal at the antenna competes with, if the decoder gets the share `kept` of it."""
    if not kept:
        return math.inf
    interference_w = mean_power_w(interfering(system, node.name))
    return node.noise_w + interference_w + node.conversion_noise_w / kept
