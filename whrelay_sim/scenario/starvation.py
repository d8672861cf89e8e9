"""Nodes that can never transmit. In a sweep or a search such a point only warns, and scores 0."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..model import laws
from ..model.nodes import SOURCE, Relay, Splitting
from ..model.protocols import Continuous, Discrete, Fixed, Protocol, definer_of
from ..model.system import System
from ..units import readable
from ..words import listed, quoted
from .keys import Key
from .problems import Problems
from .wiring import Network

Finding = tuple[Key, str]


def check_charging(network: Network, protocol: object, problems: Problems, lenient: bool) -> None:
    """Each relay on a route needs a supply of energy."""
    # A program may send to whom it likes, and so charge relays that no route would.
    if network.programs:
        return
    spends_split = not isinstance(protocol, Continuous | Discrete)
    chooses = isinstance(protocol, Protocol) and definer_of("split", protocol) is protocol
    charged = frozenset(
        each.name
        for each in network.relays
        if each.initial_j or each.has_ambient or chooses or (spends_split and _splits(each))
    )
    radiating = {each.name for each in network.beacons} | (set() if network.source else {SOURCE})
    if stranded := network.shape.never_charged(charged, frozenset(radiating)):
        sender = "a beacon" if network.source else "the source"
        message = (
            f"on a route but can never be charged: {listed(map(quoted, stranded))}. "
            f"Add a link from {sender}, with data = false if it carries energy only"
        )
        # Otherwise the links are at fault, whatever the sweep's values.
        by_value = any(
            network.resolved["relays"][name].keys() & {"split", "ambient"} for name in stranded
        )
        (problems.warn if lenient and by_value else problems.add)(("links",), message)


def check_paying(system: System, network: Network, problems: Problems, lenient: bool) -> None:
    """Each battery on a route must be able to pay for some IT."""
    for key, message in (*_uncharged_source(system), *_unable(system, network)):
        if lenient:
            problems.warn(key, f"{message}, so it scores 0")
        else:
            problems.add(key, message)


def _splits(node: Relay) -> bool:
    return node.split > 0.0 or node.splitting is not Splitting.SHARE


def _uncharged_source(system: System) -> Iterator[Finding]:
    if (source := system.harvesting_source) is None or source.has_ambient:
        return
    senders = {link.sender for link in system.links if link.receiver == SOURCE}
    # A relay sends only what the source has sent before.
    if not (
        senders - system.relay_index.keys() or (senders and (source.initial_j or system.programs))
    ):
        message = "nothing charges the source: it has no link from a beacon, and no ambient power"
        yield (SOURCE, "harvester"), message


def _unable(system: System, network: Network) -> Iterator[Finding]:
    protocol, most_hops = system.protocol, dict(network.shape.most_hops)
    if system.harvesting_source is not None:
        most_hops[len(system.relays)] = max(route.hops for route in system.routes)
    for at, longest in most_hops.items():
        node = system.batteries[at]
        if node.name in system.programs:
            continue
        # A need is least on the longest route.
        need_j = node.need_rate_w(longest) * system.block_s
        if isinstance(protocol, Discrete) and not node.carry_over:
            yield (
                network.key_of(node.name, "battery", "carry_over"),
                f"{node.label} can never pay for an IT block: a discrete protocol spends what "
                "earlier blocks stored, and this battery keeps nothing",
            )
        elif isinstance(protocol, Discrete) and not laws.holds(node.capacity_j, need_j):
            yield (
                network.key_of(node.name, "battery", "capacity"),
                f"{node.label} can never pay for an IT block: it holds "
                f"{readable(node.capacity_j, 'J')} and needs {_at_least(need_j)}",
            )
        elif isinstance(protocol, Fixed) and not (
            protocol.eh_fraction or node.carry_over or _splits(node)
        ):
            yield (
                ("eh_fraction",),
                f"{node.label} can never transmit: it has no EH time, no split, and a battery "
                "that keeps nothing",
            )


def _at_least(need_j: float) -> str:
    """Rounded up, so that a battery of the size shown is large enough."""
    step_j = 10.0 ** (math.floor(math.log10(need_j)) - 3)
    return readable(math.ceil(need_j / step_j * (1.0 - laws.ROUNDING / 2.0)) * step_j, "J")
