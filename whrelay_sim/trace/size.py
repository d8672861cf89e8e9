"""How large a trace will be, before it is written."""

from __future__ import annotations

from ..model.nodes import Route
from ..model.system import System
from ..model.traffic import Flow
from .schema import LEVELS

# Compressed bytes, for runs in which every block has IT. Most traces are smaller.
_PER_BLOCK, _PER_LINK, _PER_RELAY, _PER_EVENT, _PER_PACKET = 50, 8, 32, 14, 5
_PER_RUN, _PER_FOLLOWED_PACKET = 20_000, 45
# In run.json, for a link and for a battery.
_PER_ENTRY = 600
# Only a run tells how many meters its plug-ins make, and how many slots a scheme plays.
_PER_METER, _METERS_A_PLUG_IN, _TURNS_A_NODE = 16, 3, 2
_WITHOUT_METERS = "fading model", "harvester"


def estimate_bytes(system: System, blocks: int, level: str) -> float:
    """An estimate that errs on the large side."""
    relays = len(system.batteries)
    per_block = float(_PER_BLOCK + _PER_LINK * len(system.links) + _PER_RELAY * relays)
    metering = {type(part) for role, part in system.plug_in_parts if role not in _WITHOUT_METERS}
    per_block += _PER_METER * _METERS_A_PLUG_IN * len(metering)
    if "events" in LEVELS[level]:
        per_block += _PER_EVENT * _events_a_block(system)
    if system.follows_packets:
        per_block += _of_followed_packets(system, blocks, level)
    elif "packets" in LEVELS[level] and system.routes:
        fewest_hops = min(route.hops for route in system.routes)
        per_block += _PER_PACKET * system.block_s / system.packet_s / fewest_hops
    return _PER_RUN + _PER_ENTRY * (len(system.links) + relays) + blocks * per_block


def _events_a_block(system: System) -> float:
    """Without those that each followed packet adds."""
    relays = len(system.batteries)
    if not system.routes:  # in its turn, a node has a slot and sends, and all its links are heard
        return 2 + relays + _TURNS_A_NODE * (2 * len(system.everyone) + 2 * len(system.links))
    if not system.access.counts_blocks:
        return len(system.beacons) + 2 * relays + len(system.flows)
    hops = max(route.hops for route in system.routes)
    overheard = sum(
        link.sender not in system.flow_named and link.receiver not in system.destination_named
        for link in system.links
    )
    others = 2 * len(system.flows) + (3 * relays if system.bits_cost else 0)
    return 4 + 3 * relays + hops * (3 + overheard / max(relays, 1)) + others


def _of_followed_packets(system: System, blocks: int, level: str) -> float:
    """The bytes that they add to a block."""
    room = system.block_s / system.packet_s
    longest = {each.nodes[0]: each for each in sorted(system.routes, key=lambda route: route.hops)}
    arrivals = events = 0.0
    for name, route in longest.items():
        flow = system.flow_named[name]
        # Sources share a block that is counted. Otherwise all may send at once.
        most = room / len(system.flows) if system.access.counts_blocks else room
        arrivals += (own := most if flow.traffic.saturated else _arrivals(system, flow, blocks))
        attempts = min(own * (1 + flow.traffic.retries), most) if own else 0.0
        events += 2 * own + attempts * _events_an_attempt(system, route)
    by_table = {"events": _PER_EVENT * events, "packets": _PER_FOLLOWED_PACKET * arrivals}
    return sum(by_table.get(table, 0.0) for table in LEVELS[level])


def _arrivals(system: System, flow: Flow, blocks: int) -> float:
    """In a block, on average."""
    times_s = flow.traffic.times_s
    return system.block_s / flow.traffic.interval_s if times_s is None else len(times_s) / blocks


def _events_an_attempt(system: System, route: Route) -> float:
    """On all hops. Without slots, each battery that hears a packet notes its start and its end."""
    if system.access.counts_blocks:
        return route.hops + 2
    links = (system.links[at] for sender in route.nodes[:-1] for at in system.links_from[sender])
    return 7 * route.hops + 2 * sum(link.receiver in system.battery_index for link in links)
