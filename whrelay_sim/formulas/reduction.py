"""Which systems the formulas describe exactly, and why they do not describe the others."""

from __future__ import annotations

import math

from ..model import laws
from ..model.fading import NoFading
from ..model.nodes import DESTINATION, SOURCE, BatteryNode, Link
from ..model.protocols import Continuous, Discrete, Fixed
from ..model.system import System
from . import baseline, beacons, networks
from .networks import Network
from .scope import first_present, unknown_part, without_listeners
from .setting import DirectLink, Setting

# Stands for the first link of a source that no fading beacon charges.
_NO_LINK = Link("", SOURCE, 0.0, NoFading())


def reduce(system: System) -> Setting | DirectLink | Network | str:
    """What the formulas need of a system, or in a few words why none describes it."""
    system = without_listeners(system)
    if obstacle := unknown_part(system) or _in_the_network(system):
        return f"no formula for {obstacle}"
    network = Network(system)
    if len(network.relays) > 1:
        obstacle = networks.obstacle(network)
        return f"no formula for {obstacle}" if obstacle else network
    if (node := system.harvesting_source or next(iter(network.relays), None)) is None:
        return DirectLink(system)
    setting = _setting(system, node)
    obstacle = _in_the_links(setting) or _in_the_battery(setting)
    return f"no formula for {obstacle}" if obstacle else setting


def _setting(system: System, node: BatteryNode) -> Setting:
    links = [system.links[at] for at in system.routes[0].links]
    if system.harvesting_source:
        charging = (link for _, link in beacons.reaching(system, SOURCE) if beacons.fades(link))
        links.insert(0, next(charging, _NO_LINK))
    first, second = links
    return Setting(system, node, first, second, system.protocol)


def _in_the_network(system: System) -> str | None:
    receivers = [DESTINATION, *system.relay_index]
    heard = [each for name in receivers for each in beacons.interfering(system, name)]
    direct = any(not route.relays for route in system.routes)
    return first_present(
        {
            "a network without a route": not system.routes,
            "a source that harvests and a relay": system.relays and system.harvesting_source,
            "the direct route beside a relay": system.relays and direct,
            "interference that fades": any(beacons.fades(link) for _, link in heard),
        }
    )


def _in_the_links(setting: Setting) -> str | None:
    system, protocol = setting.system, setting.protocol
    direct = setting.relayed and system.direct_link is not None
    # The balance of whole blocks takes only mean harvests, which a linear harvester lets add.
    means_add = isinstance(protocol, Discrete) and setting.proportional
    fading = any(beacons.fades(link) for _, link in setting.other_beacons)
    return first_present(
        {
            "AF with a direct link": direct and not protocol.decodes,
            "a direct link at the adaptive rate": direct and system.adaptive,
            "a direct link under a fixed protocol": direct and isinstance(protocol, Fixed),
            "a harvest from several fading links": fading and not means_add,
        }
    )


def _in_the_battery(setting: Setting) -> str | None:
    protocol, relay = setting.protocol, setting.relay
    if isinstance(protocol, Fixed):
        return _in_spending_all(setting, protocol.eh_fraction)
    if not setting.relayed:
        return "a source that harvests and sends at a preset power"
    if not relay.carry_over:
        return None if isinstance(protocol, Continuous) else "whole blocks without carry-over"
    if setting.lossless or setting.time_switched:
        return None
    return "a finite or leaky battery with a split, beacons or ambient power"


def _in_spending_all(setting: Setting, alpha: float) -> str | None:
    """A fixed protocol has a formula if its blocks all begin alike, or else if the chain fits."""
    relay, adaptive = setting.relay, setting.system.adaptive
    if alpha >= laws.LATEST_START:
        return "an EH fraction of 1"
    if not relay.carry_over:
        return None
    if setting.waits_out_outages:
        return "energy saved in outage under a fixed protocol"
    if relay.ambient_w and relay.capacity_j < math.inf:
        return "a finite battery that carries ambient energy over"
    if baseline.starts_whenever_it_harvests(setting, alpha):
        return None
    if not alpha:
        return "energy carried over at an EH fraction of 0"
    chain_fits = setting.time_switched and not (setting.decodes or adaptive)
    return None if chain_fits else "energy saved in blocks too poor to start"
