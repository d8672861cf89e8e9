"""Nodes that can never transmit. In a sweep or a search such a point only warns, and scores 0."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Set
from itertools import pairwise
from typing import NamedTuple

from ...model import laws
from ...model.harvesters import Linear
from ...model.nodes import SOURCE, BatteryNode, MainsNode, Splitting
from ...model.protocols import Continuous, Discrete, Fixed, Protocol, defines
from ...model.system import System, name_of
from ...text.units import readable
from ...text.words import listed, quoted
from ..keys import Key, dotted
from ..network.network import Network
from ..schema.problems import Problems

_A_PACKET = "a packet"


class Finding(NamedTuple):
    """What is wrong with a key, and the nodes that it keeps from sending, or from whole packets."""

    key: Key
    message: str
    nodes: Collection[str] = ()
    only_packets: bool = False


def check_charging(
    network: Network, protocol: Protocol, problems: Problems, lenient: bool
) -> set[str]:
    """Each relay on a route needs a supply of energy. Gives those that have none."""
    access = network.access
    in_blocks = access is None or access.counts_blocks
    spends_split = in_blocks and not isinstance(protocol, Continuous | Discrete)
    chooses = defines(protocol, "split")
    # A user's program may harvest what it receives, and may radiate at any time.
    charged = network.programmed | {
        each.name
        for each in network.relays
        if each.initial_j or each.has_ambient or chooses or (spends_split and _splits(each))
    }
    radiating = network.programmed | {each.name for each in network.beacons}
    mains = {flow.name for flow in network.flows if isinstance(flow.source, MainsNode)}
    stranded = _never_charged(
        network, charged, radiating | mains if in_blocks else radiating, in_blocks
    )
    if in_blocks:
        charger = "the source" if mains else "a beacon"
        mend = f"{charger}, with data = false if it carries energy only"
        if stranded and SOURCE in mains:
            link = dotted(("links", SOURCE, stranded[0]))
            mend += f', such as {link} = {{ distance = "30 m", data = false }}, or add a beacon'
    else:
        mend = f"a beacon, or a split: under {name_of(access)} a source radiates only its packets"
    if stranded:
        names = listed(map(quoted, stranded))
        message = f"on a route but can never be charged: {names}. Add a link from {mend}"
        # Otherwise the links are at fault, whatever the sweep's values.
        by_value = any(network.tables[name].keys() & {"split", "ambient"} for name in stranded)
        report = problems.warn if lenient and by_value else problems.add
        report(("links",), message)
    return set(stranded)


def _never_charged(
    network: Network, charged: Set[str], radiating: Set[str], in_blocks: bool
) -> list[str]:
    """A relay harvests from the `radiating`, or from a hop that can itself run.

    In a block, a hop runs only if its whole route can. Otherwise each runs by itself, and may
    charge an addressee that splits.
    """
    hearers: dict[str, set[str]] = {}
    for link in network.links:
        hearers.setdefault(link.sender, set()).add(link.receiver)
    splitting = {each.name for each in network.relays if _splits(each) and not in_blocks}
    fed = {*charged, *(flow.name for flow in network.flows)}
    fed = fed.union(*(hearers.get(name, ()) for name in radiating))
    routes, before = network.routes, 0
    while len(fed) > before:
        before = len(fed)
        for route in (each for each in routes if not in_blocks or fed.issuperset(each.nodes[:-1])):
            for sender, addressee in pairwise(route.nodes):
                if sender not in fed:
                    break
                fed |= hearers[sender] - ({addressee} - splitting)
    return sorted({name for route in routes for name in route.nodes[1:-1]} - fed)


def check_paying(system: System, network: Network, problems: Problems, lenient: bool) -> set[str]:
    """Each battery on a route must be able to pay for some IT, and a block have room for it.

    Gives the nodes through which nothing can be delivered.
    """
    findings = *_empty_sources(network), *_uncharged_sources(network), *_unable(system, network)
    # The throughput of saturated traffic counts a slot, even if no packet fits in it.
    saturated = any(flow.traffic.saturated for flow in system.flows)
    fills_slots = saturated and system.access.counts_blocks
    silent: set[str] = set()
    for key, message, nodes, only_packets in (*findings, *_without_room(system, network)):
        if not lenient:
            problems.add(key, message)
        elif fills_slots and only_packets:
            problems.warn(key, f"{message}, so it delivers no packet")
        else:
            problems.warn(key, f"{message}, so it scores 0")
            silent.update(nodes)
    return silent


def starved_flows(system: System, network: Network, silent: Set[str]) -> frozenset[str]:
    """The flows that have one of the `silent` nodes on each of their routes."""
    served = set()
    for route in system.routes:
        # A user's program may find another way.
        may_detour = route.nodes[0] not in silent and network.programmed & set(route.nodes[:-1])
        if may_detour or silent.isdisjoint(route.nodes):
            served.add(route.nodes[0])
    return frozenset(system.flow_named.keys() - served)


def _splits(node: BatteryNode) -> bool:
    return node.split > 0.0 or node.splitting is not Splitting.SHARE


def _harvests_nothing(node: BatteryNode) -> bool:
    return type(node.harvester) is Linear and not node.harvester.efficiency


def _empty_sources(network: Network) -> Iterator[Finding]:
    alone = [n for n in network.batteries if n.is_source and n.name in network.without_harvester]
    if empty := [each for each in alone if not (each.initial_j or each.has_ambient)]:
        yield Finding(
            network.key_of(empty[0].name, "battery", "initial"),
            f"{empty[0].label} can never transmit: its battery starts empty, and it has no "
            'harvester, such as harvester = "linear"',
            [each.name for each in empty],
        )


def _uncharged_sources(network: Network) -> Iterator[Finding]:
    waiting = {
        each.name: each
        for each in network.batteries
        if each.is_source
        and not (each.initial_j or each.has_ambient or each.name in network.without_harvester)
    }
    while waiting:
        # A relay sends only what a source has sent before.
        running = (route.nodes for route in network.routes if route.nodes[0] not in waiting)
        active = {each.name for each in network.beacons}.union(*running)
        active |= network.programmed - waiting.keys()
        charged = {link.receiver for link in network.links if link.sender in active}
        if charged.isdisjoint(waiting):
            first, *others = waiting.values()
            who = f"the sources {listed(map(quoted, waiting))}" if others else first.label
            has = "each has" if others else "it has"
            message = f"nothing charges {who}: {has} no link from a beacon, and no ambient power"
            yield Finding(network.key_of(first.name, "harvester"), message, waiting)
            return
        waiting = {name: each for name, each in waiting.items() if name not in charged}


def _unable(system: System, network: Network) -> Iterator[Finding]:
    """Sources that have a fault at one key get one message, which names the first of them."""
    first: dict[Key, str] = {}
    for node in system.batteries:
        if node.name not in network.routes_through or node.name in network.programmed:
            continue
        if fault := _fault_of(node, system, network):
            if node.is_source:
                fault = fault._replace(message=first.setdefault(fault.key, fault.message))
            yield fault._replace(nodes=[node.name])


def _fault_of(node: BatteryNode, system: System, network: Network) -> Finding | None:
    protocol = system.protocol
    if isinstance(protocol, Discrete) and not node.carry_over:
        return Finding(
            network.key_of(node.name, "battery", "carry_over"),
            f"{node.label} can never pay for an IT block: a discrete protocol spends what "
            "earlier blocks stored, and this battery keeps nothing",
        )
    if isinstance(protocol, Fixed) and not (
        protocol.eh_fraction or node.carry_over or _splits(node)
    ):
        return Finding(
            ("eh_fraction",),
            f"{node.label} can never transmit: it has no EH time, no split, and a battery "
            "that keeps nothing",
        )
    if isinstance(protocol, Fixed) and protocol.eh_fraction == 1.0:
        why = "the whole block is EH time, and no node with a battery can send"
        return Finding(("eh_fraction",), why)
    lives_on_initial = node.name in network.without_harvester and not node.has_ambient
    if _harvests_nothing(node) and not (node.initial_j or node.has_ambient or lives_on_initial):
        return Finding(
            network.key_of(node.name, "harvester", "efficiency"),
            f"{node.label} can never transmit: its harvester gives nothing",
        )
    # An AF relay still starts its route, and the destination may decode the direct copy.
    needed = protocol.decodes or system.direct_link is None
    if node.split == 1.0 and needed and not defines(protocol, "split"):
        return Finding(
            network.key_of(node.name, "split"),
            f"{node.label} has no data to forward: its harvester takes the whole signal",
        )
    most = "initial" if lives_on_initial else "capacity"
    most_j = node.initial_j if lives_on_initial else node.capacity_j
    if 0.0 < most_j < math.inf:
        for what, need_j in _least_needs(node, system, network):
            if not laws.holds(most_j, need_j):
                return Finding(
                    network.key_of(node.name, "battery", most),
                    f"{node.label} can never pay for {what}: it holds "
                    f"{readable(most_j, 'J')} and needs {_at_least(need_j)}",
                    only_packets=what == _A_PACKET,
                )
    return None


def _least_needs(
    node: BatteryNode, system: System, network: Network
) -> Iterator[tuple[str, float]]:
    """What the node must hold at once, on the route that asks the least of it."""
    protocol, bits = system.protocol, system.bits
    if not system.access.counts_blocks:
        yield _A_PACKET, node.packet_need_j(system.packet_s)
        return
    bit_j = bits.energy_j + node.leakage_w * bits.duration_s
    # For each kind of route: its hops, and what the node pays for its start bit.
    routes = network.routes_through[node.name]
    kinds = {(each.hops, bit_j if each.bit_sender == node.name else 0.0) for each in routes}
    yield "a start bit", min(more_j for _, more_j in kinds)
    needs = [(node.need_rate_w(hops), hops, more_j) for hops, more_j in kinds]
    if isinstance(protocol, Discrete):
        it_s = system.block_s - bits.duration_s
        yield "an IT block", min(rate_w * it_s + more_j for rate_w, _, more_j in needs)
    elif isinstance(protocol, Continuous) and system.follows_packets:
        yield _A_PACKET, min(w * hops * system.packet_s + more_j for w, hops, more_j in needs)


def _without_room(system: System, network: Network) -> Iterator[Finding]:
    """The start bit must end within the block, and a packet that is followed must fit in a slot."""
    if not system.access.counts_blocks:
        return
    protocol, block_s, bit_s = system.protocol, system.block_s, system.bits.duration_s
    names = [name for name in system.flow_named if name not in network.programmed]
    if bit_s >= laws.LATEST_START * block_s:
        yield Finding(
            ("control", "duration"),
            f"a start bit of {readable(bit_s, 's')} leaves no time for IT in a block of "
            f"{readable(block_s, 's')}",
            system.flow_named,
        )
    elif system.follows_packets and names:
        start_s = protocol.eh_fraction * block_s if isinstance(protocol, Fixed) else bit_s
        hops = {name: min(each.hops for each in network.routes_through[name]) for name in names}
        slots_s = {name: (block_s - start_s) / hops[name] for name in names}
        if cramped := [n for n in names if not laws.packets_in(slots_s[n], system.packet_s)]:
            name = max(cramped, key=hops.__getitem__)
            of = "" if name == SOURCE else f" of {quoted(name)}"
            yield Finding(
                network.settings.packets.key,
                f"{_A_PACKET} takes {readable(system.packet_s, 's')}, and the longest slot{of} is "
                f"{readable(slots_s[name], 's')}",
                cramped,
                only_packets=True,
            )


def _at_least(need_j: float) -> str:
    """Rounded up, so that a battery of the size shown is large enough."""
    step_j = 10.0 ** (math.floor(math.log10(need_j)) - 3)
    return readable(math.ceil(need_j / step_j * (1.0 - laws.ROUNDING / 2.0)) * step_j, "J")
