"""Checks of start bits and traffic: what cannot be run, and what collides for ever."""

from __future__ import annotations

import math
from collections.abc import Set

import numpy as np

from ...model import laws
from ...model.nodes import MainsNode
from ...model.protocols import Discrete, Fixed, defines
from ...model.selection import FirstReady
from ...model.system import System
from ...model.traffic import Flow
from ...text.units import readable
from .. import limits
from ..network.flows import traffic_key
from ..network.network import Network
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.tables import Settings


def check_timing(
    system: System, network: Network, resources: Resources, problems: Problems
) -> None:
    """What is wrong goes to `problems`."""
    settings = network.settings
    if system.access.counts_blocks:
        _check_bit(system, problems)
    else:
        _check_without_blocks(system, settings, problems)
    try:
        for key, message, source in system.access.doubts(system):
            problems.warn(traffic_key(settings, source, *key) if source else key, message)
    except Exception as error:  # a plug-in's own code
        failure = f"{type(error).__name__}: {error}"
        problems.add(("protocol",), f"doubts of {system.protocol_name} failed: {failure}")
    if system.follows_packets:
        _check_counts(system, network, resources, problems)
        _check_replays(system, settings, problems)


def _check_without_blocks(system: System, settings: Settings, problems: Problems) -> None:
    name = system.protocol_name
    if system.adaptive:
        problems.add(("rate",), f"{name} needs a fixed rate: a sender does not know its channel")
    if system.observers:
        problems.warn(("observers",), f"{name} has no blocks to observe, so they are never called")
    if settings.metric == "outage_probability":
        problems.add(("metric",), f"{name} has no blocks to count outages in. Use delivery_ratio")


def _check_bit(system: System, problems: Problems) -> None:
    protocol, bits, key = system.protocol, system.bits, ("control", "duration")
    if not bits.duration_s:
        return
    if isinstance(protocol, Fixed):
        eh_s = protocol.eh_fraction * system.block_s
        if not laws.holds(eh_s, bits.duration_s):
            problems.add(
                key,
                f"a start bit of {readable(bits.duration_s, 's')} must end with the EH time, which "
                f"is {readable(eh_s, 's')}. Shorten it, or raise eh_fraction to "
                f"{bits.duration_s / system.block_s:.6g} or more",
            )
    senders = {route.bit_sender for route in system.routes if route.relays} - system.programs.keys()
    if len(senders) < 2 or type(system.selection) is not FirstReady:
        return
    own_wait = defines(protocol, "backoff_s")
    if isinstance(protocol, Fixed):
        problems.warn(
            key,
            "under a fixed protocol all relays send their start bits at once, and collide for "
            'ever. Use a selection rule other than "first-ready"',
        )
    elif isinstance(protocol, Discrete) and bits.backoff_s <= bits.duration_s and not own_wait:
        problems.warn(
            ("control", "backoff"),
            "is no longer than a start bit, so relays that are ready at a block's start collide, "
            "and may do so for ever. Give it several times control.duration",
        )


def _check_counts(
    system: System, network: Network, resources: Resources, problems: Problems
) -> None:
    """A block's packets are in memory together, and each takes time."""
    settings, most = network.settings, limits.FOLLOWED_PER_BLOCK * (1.0 + laws.ROUNDING)
    limit = f"and the limit for packets that are followed is {limits.FOLLOWED_PER_BLOCK:,}"
    mend = "Lengthen the packets, or shorten block_time"
    arrivals = {flow.name: _most_arrivals(flow, system.block_s, resources) for flow in system.flows}
    if (count := sum(arrivals.values())) > most:
        name = max(arrivals, key=arrivals.__getitem__)
        cause = "interval" if system.flow_named[name].traffic.interval_s else "file"
        message = f"{count:,.0f} packets would arrive in one block, {limit}. Shorten block_time"
        problems.add(traffic_key(settings, name, cause), message)
    if (count := _saturating(system, network.programmed)) > most:
        problems.add(
            settings.packets.key, f"one block could hold {count:,.0f} packets, {limit}. {mend}"
        )
    if problems.errors:
        return
    retries = {name: _most_retries(system, network, name, n) for name, n in arrivals.items() if n}
    if system.access.counts_blocks:
        count, refused = max(retries.values(), default=0.0), False  # it takes a long backlog
    else:
        # What only many senders could fill together, if all kept failing, gets just a warning.
        count = sum(retries.values())
        refused = min(count, _attempts_that_fit(system)) > most
    if count > most:
        key = traffic_key(settings, max(retries, key=retries.__getitem__), "retries")
        message = f"one block could hold {count:,.0f} packets that are sent again, {limit}"
        report = problems.add if refused else problems.warn
        report(key, f"{message}. {mend}, or allow fewer retries")


def _saturating(system: System, programmed: Set[str]) -> float:
    """How many packets the saturated sources can fit into a block."""
    saturated = [flow for flow in system.flows if flow.traffic.saturated]
    if not saturated:
        return 0.0
    # Sources that take turns, wait for energy or run a user's program count as one together.
    at_once = 1
    if not system.access.counts_blocks:
        mains = {flow.name for flow in saturated if isinstance(flow.source, MainsNode)}
        at_once = max(len(mains - programmed), 1)
    return at_once * system.block_s / system.packet_s


def _attempts_that_fit(system: System) -> float:
    """How often one sender can try in a block. Without blocks, it backs off before each retry."""
    wait_s = 0.0 if system.access.counts_blocks else system.bits.backoff_s / 2.0
    return system.block_s / (system.packet_s + wait_s)


def _most_retries(system: System, network: Network, source: str, arrivals: float) -> float:
    """How many of a flow's attempts in one block can be retries."""
    traffic = system.flow_named[source].traffic
    if system.access.counts_blocks:  # a queued packet is sent once in a block
        earlier = network.settings.warmup_blocks + network.settings.blocks - 1
        count = min(arrivals * min(traffic.retries, earlier), traffic.queue)
    else:
        count = math.ceil(arrivals) * network.routes_through[source][0].hops * traffic.retries
    return min(count, _attempts_that_fit(system))


def _most_arrivals(flow: Flow, block_s: float, resources: Resources) -> float:
    if (times_s := flow.traffic.times_s) is not None:
        # The resources keep the array too, so no other can get its id.
        return resources.once(
            ("busiest block", id(times_s), block_s),
            lambda: float(np.unique(times_s // block_s, return_counts=True)[1].max()),
        )
    return block_s / flow.traffic.interval_s if flow.traffic.interval_s else 0.0


def packets_per_block(system: System, blocks: int) -> float:
    """Roughly how many packets a run of so many blocks follows in each."""
    if not system.follows_packets:
        return 0.0
    slots = 2.0 if system.access.counts_blocks else 1.0
    count = _saturating(system, system.programs.keys()) / slots
    for traffic in (flow.traffic for flow in system.flows):
        if traffic.times_s is not None:
            count += float(np.searchsorted(traffic.times_s, blocks * system.block_s)) / blocks
        elif traffic.interval_s:
            count += system.block_s / traffic.interval_s
    return count


def _check_replays(system: System, settings: Settings, problems: Problems) -> None:
    """Recorded arrivals should span the run."""
    run_s = (settings.warmup_blocks + settings.blocks) * system.block_s
    replays = {f.name: f.traffic.times_s for f in system.flows if f.traffic.times_s is not None}
    run = f"the run lasts {readable(run_s, 's')}"
    for name, times_s in replays.items():
        if times_s[0] >= run_s:
            problems.warn(
                traffic_key(settings, name, "file"),
                f"the first packet arrives at {readable(times_s[0], 's')}, and {run}, so none is "
                "sent. Check `unit` and `start`",
            )
    if len(replays) == len(system.flows):
        name = max(replays, key=lambda name: replays[name][-1])
        if (last_s := replays[name][-1]) < run_s / 2.0:
            problems.warn(
                traffic_key(settings, name, "file"),
                f"the last packet arrives at {readable(last_s, 's')}, but {run}. The idle rest "
                "counts in the throughput, the age and the queue's length. Lower blocks",
            )
