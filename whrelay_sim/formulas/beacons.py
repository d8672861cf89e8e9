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


def noise_w(system: System, node: BatteryNode | MainsNode, kept: float = 1.0) -> float:
    """What a signal at the antenna competes with, if the decoder gets the share `kept` of it."""
    if not kept:
        return math.inf
    heard = reaching(system, node.name)
    interference_w = sum(each.power_w * link.path_gain for each, link in heard if each.disturbs)
    return node.noise_w + interference_w + node.conversion_noise_w / kept
