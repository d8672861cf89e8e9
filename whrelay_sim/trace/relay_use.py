"""Why each relay did not carry more."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..model import laws
from ..model.arrays import Flags, Floats, Ints
from ..model.nodes import Route
from ..model.outcomes import Outcome
from ..model.protocols import Fixed
from ..model.selection import FirstReady, MaxEnergy
from . import database
from .expected import Expected
from .hops import HARVESTED, START
from .reader import RunTrace
from .rows import numbers_of

# Two routes that are ready within this share of a block are ready together.
_SAME_TIME = 1e-9


class Reason(IntEnum):
    """What became of a relay's block, or of a packet for it where blocks are not counted.

    A relay on several routes has the first reason among them.
    """

    CARRIED = 0
    COLLIDED = 1  # its route was ready, and start bits overlapped; or the packet was overlapped
    LOST_SELECTION = 2
    OTHERS_SHORT = 3  # it had the energy, and another node of the route did not
    SHORT = 4
    OUTSIDE_WINDOW = 5
    UNDECODED = 6
    EARLIER_OUTAGE = 7  # a hop before its own failed
    BUSY = 8
    QUEUE_FULL = 9
    LOST_ONWARD = 10
    STILL_QUEUED = 11
    NO_ROOM = 12
    NO_DATA = 13
    UNKNOWN = 14  # a plug-in or a program decided


@dataclass
class RelayUse:
    counts: Counter[Reason] = field(default_factory=Counter)
    on_a_route: bool = False
    # Whether it harvested anything, or began the trace with some energy.
    charged: bool = False


def relay_use(trace: RunTrace) -> dict[str, RelayUse]:
    """By relay. Where blocks are not counted it needs the events, and counts packets."""
    system = trace.system
    uses = {
        relay.name: RelayUse(on_a_route=at in system.fewest_hops)
        for at, relay in enumerate(system.relays)
    }
    held: dict[str, int] = {}
    for part, blocks in enumerate(trace.chunks()):
        for use, energies in zip(uses.values(), blocks.energies, strict=False):
            use.charged |= bool(energies[[START, HARVESTED]].any())
        if system.access.counts_blocks:
            model = Expected(system, blocks)
            with np.errstate(all="ignore"):
                reasons = _reasons(model, _has_data(trace, model, part, held))
            for use, row in zip(uses.values(), reasons, strict=True):
                found = np.bincount(row if use.on_a_route else row[:0], minlength=len(Reason))
                use.counts += Counter(dict(zip(Reason, found.tolist(), strict=True)))
    if not system.access.counts_blocks:
        _count_packets(trace, uses)
    return uses


def _reasons(model: Expected, has_data: dict[str, Flags]) -> Ints:
    """A row for each relay, and a column for each block."""
    system, blocks = model.system, model.blocks
    reasons = np.full((len(system.relays), len(blocks)), Reason.UNKNOWN.value)
    for route in (each for each in system.routes if each.relays and model.knows_offers):
        for relay, row in zip(route.relays, _on_route(model, route), strict=True):
            row = np.where(has_data[route.nodes[0]], row, Reason.NO_DATA)
            np.minimum(reasons[relay], row, out=reasons[relay])
    decodes = system.protocol.decodes and model.knows_offers
    least_snr = system.snr_threshold * (1.0 - laws.TIE) if decodes else 0.0
    for index in np.unique(blocks.route[model.with_it]):
        route, at = system.routes[index], np.flatnonzero(blocks.route == index)
        reached = np.ones(len(at), dtype=np.bool_)
        hops = zip(route.relays, route.nodes, model.along(route, at), strict=False)
        for relay, sender, hop in hops:
            node = system.relays[relay]
            least_w = node.capture_margin * model.beacons_w(node.name, at, "disturbs")
            captured = model.arriving_w(sender, node.name, hop.power_w, at) >= least_w
            decoded = np.where(captured, hop.snr, 0.0) >= least_snr
            failures = Reason.EARLIER_OUTAGE, Reason.UNDECODED
            reasons[relay, at] = np.select([~reached, ~decoded], failures, Reason.CARRIED)
            reached &= decoded
        reasons[np.ix_(route.relays, at[blocks.outcome[at] == Outcome.NO_ROOM])] = Reason.NO_ROOM
    return reasons


def _on_route(model: Expected, route: Route) -> list[Ints]:
    """For each of a route's relays: its reason in each block, if the route is not picked."""
    system, offer = model.system, model.offer(route)
    collided = model.blocks.outcome == Outcome.COLLISION
    latest_s: Floats | float = laws.LATEST_START * system.block_s - system.bits.duration_s
    # These rules pass over a route for its energy. The others would have waited for it.
    if isinstance(system.selection, FirstReady | MaxEnergy):
        begun_s = model.start_s - system.bits.duration_s + _SAME_TIME * system.block_s
        latest_s = np.where(model.relayed, begun_s, latest_s)
    ready = offer.eligible & (offer.start_s - system.bits.duration_s < latest_s)
    rows = []
    for relay, hop_out in zip(route.relays, list(model.along(route))[1:], strict=True):
        short = model.ready_s(relay, route) >= latest_s
        if isinstance(system.protocol, Fixed):
            short = hop_out.power_w <= laws.LEAST_POWER_W
        in_outage = Reason.UNDECODED if relay == route.relays[0] else Reason.EARLIER_OUTAGE
        conditions = {
            Reason.COLLIDED: offer.eligible & collided,
            Reason.LOST_SELECTION: ready,
            in_outage: offer.reason == Outcome.RELAY_OUTAGE,
            Reason.OUTSIDE_WINDOW: offer.reason == Outcome.OUTSIDE_WINDOW,
            Reason.SHORT: short,
        }
        rows.append(np.select(list(conditions.values()), list(conditions), Reason.OTHERS_SHORT))
    return rows


def _has_data(
    trace: RunTrace, model: Expected, part: int, held: dict[str, int]
) -> dict[str, Flags]:
    """Whether each source held a packet as each block began. `held` goes on to the next part.

    Without events, it is known only that some source did.
    """
    blocks, flows = model.blocks, model.system.flows
    has_data = {flow.name: blocks.outcome != Outcome.NO_DATA for flow in flows}
    queued = [flow.name for flow in flows if not flow.traffic.saturated]
    if len(flows) == 1 or not queued or not trace.records("events"):
        return has_data
    table: pa.Table = trace.stream_part("events", part).read_all()
    table = table.select(["block", "offset_s", "node", "queue"]).filter(
        pc.field("queue").is_valid()
    )
    for name in queued:
        own = table.filter(pc.field("node") == name)
        from_block = numbers_of(own, "block") + (numbers_of(own, "offset_s") > 0.0)
        lengths = np.append(held.get(name, 0), numbers_of(own, "queue"))
        numbers = blocks.first + np.arange(len(blocks))
        has_data[name] = lengths[np.searchsorted(from_block, numbers, "right")] > 0
        held[name] = int(lengths[-1])
    return has_data


_OF_CAUSE = {
    "collision": Reason.COLLIDED,
    "outage": Reason.UNDECODED,
    "busy": Reason.BUSY,
    "no_energy": Reason.SHORT,
}
# A sender learns of a failure in the instant of the reception.
_FAILURES = """
    SELECT heard.node, failed.cause, count(*)
    FROM (FROM ({events}) WHERE kind = 'receive') AS heard
    JOIN (FROM ({events}) WHERE cause <> 'queue_full') AS failed
        ON (heard.peer, heard.block, heard.offset_s) = (failed.node, failed.block, failed.offset_s)
    GROUP BY ALL
"""
_ENDS = """
    SELECT node, count_if(kind = 'acknowledged'), count_if(cause = 'queue_full'),
        count_if(kind = 'dropped' AND cause <> 'queue_full'), count_if(kind = 'stored')
    FROM ({events}) GROUP BY ALL
"""


def _count_packets(trace: RunTrace, uses: dict[str, RelayUse]) -> None:
    with database.connect() as db:
        events = trace.select(db, "events")
        failures = database.rows(db, _FAILURES.format(events=events))
        ends = database.rows(db, _ENDS.format(events=events))
    for node, cause, count in (row for row in failures if row[0] in uses):
        uses[node].counts[_OF_CAUSE.get(cause, Reason.UNKNOWN)] += count
    for node, *found in (row for row in ends if row[0] in uses):
        *ended, stored = (int(each or 0) for each in found)
        reasons = Reason.CARRIED, Reason.QUEUE_FULL, Reason.LOST_ONWARD
        uses[node].counts.update(dict(zip(reasons, ended, strict=True)))
        uses[node].counts[Reason.STILL_QUEUED] = max(stored - sum(ended), 0)
