"""Checks of start bits, traffic and aloha: what cannot be run, and what collides for ever."""

from __future__ import annotations

import math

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
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.tables import Settings


def check_timing(
    system: System, settings: Settings, resources: Resources, problems: Problems
) -> None:
    """What is wrong goes to `problems`."""
    if not system.access.counts_blocks:
        _check_aloha(system, settings, problems)
    elif system.bits.duration_s:
        _check_bit(system, problems)
    for key, message, source in system.access.doubts(system):
        problems.warn(traffic_key(settings, source, *key) if source else key, message)
    if system.follows_packets:
        _check_counts(system, settings, resources, problems)
        _check_replays(system, settings, problems)


def _check_aloha(system: System, settings: Settings, problems: Problems) -> None:
    if system.adaptive:
        problems.add(("rate",), "aloha needs a fixed rate: a sender does not know its channel")
    if settings.metric == "outage_probability":
        why = "aloha has no blocks to count outages in. Use delivery_ratio"
        problems.add(("metric",), why)


def _never_pauses(flow: Flow) -> bool:
    return flow.traffic.saturated and isinstance(flow.source, MainsNode)


def _check_bit(system: System, problems: Problems) -> None:
    protocol, bits, key = system.protocol, system.bits, ("control", "duration")
    if isinstance(protocol, Fixed):
        eh_s = protocol.eh_fraction * system.block_s
        if not laws.holds(eh_s, bits.duration_s):
            problems.add(
                key,
                f"a start bit of {readable(bits.duration_s, 's')} must end with the EH time, which "
                f"is {readable(eh_s, 's')}. Shorten it, or raise eh_fraction to "
                f"{bits.duration_s / system.block_s:.6g} or more",
            )
    senders = {route.bit_sender for route in system.routes if route.relays}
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
    system: System, settings: Settings, resources: Resources, problems: Problems
) -> None:
    """A block's packets are in memory together, and each takes time."""
    most = limits.FOLLOWED_PER_BLOCK * (1.0 + laws.ROUNDING)
    limit = f"and the limit for packets that are followed is {limits.FOLLOWED_PER_BLOCK:,}"
    key = "packets", "duration" if settings.packets.size is None else "size"
    if (count := _sent_unasked(system)) > most and not problems.explains(key):
        mend = "Lengthen the packets, or shorten block_time"
        problems.add(key, f"one block could hold {count:,.0f} packets, {limit}. {mend}")
    arrivals = {flow.name: _most_arrivals(flow, system.block_s, resources) for flow in system.flows}
    if (count := sum(arrivals.values())) > most:
        name = max(arrivals, key=arrivals.__getitem__)
        cause = "interval" if system.flow_named[name].traffic.interval_s else "file"
        message = f"{count:,.0f} packets would arrive in one block, {limit}. Shorten block_time"
        problems.add(traffic_key(settings, name, cause), message)


def _sent_unasked(system: System) -> float:
    """How many packets a block can hold that no arrival calls for: new ones, or endless retries."""
    fit = system.block_s / system.packet_s
    if system.access.counts_blocks:
        return fit * any(flow.traffic.saturated for flow in system.flows)
    endless = any(f.traffic.saturated or math.isinf(f.traffic.retries) for f in system.flows)
    return fit * max(sum(map(_never_pauses, system.flows)), endless)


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
    count = _sent_unasked(system) / (1.0 if not system.access.counts_blocks else 2.0)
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
