"""Blocks and events in words."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from ..model.history import Blocks, Event, Kind
from ..model.nodes import DESTINATION, SOURCE
from ..model.outcomes import Outcome
from ..model.protocols import Fixed
from ..model.system import System
from ..text.units import in_db, readable
from ..text.words import counted
from ..trace.expected import Expected
from ..trace.hops import START
from ..trace.period import Period
from ..trace.reader import RunTrace
from ..trace.timeline import first_snrs, need_for_block_j
from ..trace.window import Window, windows

_SENTENCES = {
    Kind.HARVEST: "harvests {power}from {peer}",
    Kind.LISTEN: "listens to {peer} for {duration}",
    Kind.TRANSMIT: "sends {packets} to {peer} at {power}for {duration}",
    Kind.IDLE: "is idle",
    Kind.RADIATE: "radiates {power}of energy",
    Kind.BIT: "sends a bit",
    Kind.SPLIT: "splits {power}off for its harvester",
    Kind.SPILL: "spills what it holds, which does not carry over",
    Kind.SPEND: "spends {power}for {duration}",
    Kind.BROWN_OUT: "browns out, which stops its loads and its sending",
    Kind.SHORT: "is short of energy for the first time",
    Kind.FULL: "its battery is full",
    Kind.EMPTY: "its battery is empty",
    Kind.OUTAGE_BIT: "sends the outage bit",
    Kind.START_BIT: "sends the start bit",
    Kind.BIT_RECEIVED: "hears the start bit of {peer}",
    Kind.BIT_LOST: "misses the start bit of {peer}",
    Kind.SILENCED: "is silenced by the start bit of {peer}",
    Kind.RECEIVE: "has received from {peer} at {sinr}",
    Kind.SILENT: "has nothing decoded, and is silent for {duration}",
    Kind.DELIVERED: "decodes {packets} at {snr}",
    Kind.LOST: "loses {packets} at {snr}",
    Kind.BIT_SENT: "begins a start bit, which lasts {duration}",
    Kind.COLLISION: "its start bit has collided with another",
    Kind.ARRIVAL: "gets {packets}",
    Kind.ATTEMPT: "begins {packets}, for {peer}",
    Kind.STORED: "has decoded {packets}, and queues it",
    Kind.REACHED: "now has all of {packets}",
    Kind.ACKNOWLEDGED: "hears that {packets} arrived",
    Kind.RETRY: "keeps {packets} to try again, as {cause}",
    Kind.DROPPED: "drops {packets}, as {cause}",
    Kind.SLOT: "a slot of {duration} begins",
    Kind.GAIN: "its link to {peer} is given the gain {gain:.4g}",
    Kind.PAY: "pays {paid}",
    Kind.CANNOT_LISTEN: "cannot pay to listen for {duration}, and harvests",
}
_UNDER_A_SCHEME = _SENTENCES | {
    Kind.DELIVERED: "delivers {duration} at {rate:.4g} bit/s/Hz",
    Kind.LISTEN: "listens for {duration}{split}",
    Kind.TRANSMIT: "sends at {power}for {duration}",
}
CAUSES = {
    "queue_full": "the queue was full",
    "outage": "the signal was too weak",
    "collision": "it collided with another",
    "busy": "its addressee was sending, or not listening",
    "no_energy": "its sender's or its addressee's battery ran out",
    "lost_bit": "the start bit was missed",
}
_OF_SEVERAL_FLOWS = {
    Outcome.RELAY_OUTAGE: "relay outage: no source with data reaches a relay",
    Outcome.DIRECT_OUTAGE: "outage: no source with data reaches its destination",
    Outcome.OUTSIDE_WINDOW: "outside the window: the protocol keeps the block for EH",
}
_OF_THE_PICK = {
    Outcome.RELAY_OUTAGE: "relay outage: the rule picked no route whose first hop is good enough",
    Outcome.OUTSIDE_WINDOW: "outside the window: the protocol keeps the block for EH",
}
_MOST_RELAYS_NAMED = 4


def ratio_in_words(ratio: float | None, name: str) -> str:
    """An SNR or an SINR, which is 0 if nothing could be heard."""
    return f"{name} {in_db(ratio).replace('-0.0 ', '0.0 ') if ratio else 0}"


def event_in_words(event: Event, system: System) -> str:
    """What the event's node did."""
    if event.kind == Kind.RADIATE and not event.power_w:
        return "stops radiating"
    if event.kind == Kind.LISTEN and event.power_w == 0.0:
        place = system.battery_index.get(event.node)
        if place is not None and system.batteries[place].circuit_w:
            return f"cannot listen to {event.peer}"
    if event.kind == Kind.START_BIT and system.bits_cost:
        return "has sent its start bit"
    if event.kind == Kind.LISTEN and event.peer is None and system.scheme is None:
        return "monitors the air"
    first, count = event.first_packet or 0, event.packets or 0
    few = {0: "no whole packet", 1: f"packet {first}"}
    # Followed packets that share a burst need not have consecutive numbers.
    many = f"{count} packets" if system.follows_packets else f"packets {first}–{first + count - 1}"
    sentences = _SENTENCES if system.scheme is None else _UNDER_A_SCHEME
    sentence = sentences.get(event.kind, "").format(
        split=f", with a split of {event.split:.4g}" if event.split else "",
        gain=event.gain or 0.0,
        rate=event.rate or 0.0,
        paid=readable(event.paid_j or 0.0, "J"),
        peer=event.peer,
        power="" if event.power_w is None else f"{readable(event.power_w, 'W')} ",
        duration="ever" if event.duration_s is None else readable(event.duration_s, "s"),
        snr=ratio_in_words(event.snr, "SNR" if system.access.counts_blocks else "SINR"),
        sinr=ratio_in_words(event.snr, "SINR" if system.told_by_events else "SNR"),
        cause=CAUSES.get(event.cause or ""),
        packets=few.get(count, many),
    )
    stored = "" if event.energy_j is None else f"  [E = {readable(event.energy_j, 'J')}]"
    queue = "" if event.queue is None else f"  [queue = {event.queue}]"
    return (sentence or str(event.kind)) + stored + queue


def blocks_in_words(model: Expected) -> list[str]:
    """For each block: what it delivered, or why it delivered nothing."""
    if not model.system.routes:
        return [_schemes_block_in_words(model.blocks, at) for at in range(len(model.blocks))]
    if model.system.access.counts_blocks:
        return [_block_in_words(model, at, snr) for at, snr in enumerate(first_snrs(model))]
    counts = zip(model.blocks.packets.tolist(), model.blocks.packets_delivered, strict=True)
    return [
        f"{counted(sent, 'packet')} sent, {delivered:,} delivered" for sent, delivered in counts
    ]


def _schemes_block_in_words(blocks: Blocks, at: int) -> str:
    if blocks.outcome[at] != Outcome.DELIVERED:
        return "nothing delivered"
    rate = f"{blocks.efficiency[at]:.3g} bit/s/Hz"
    return f"delivered, throughput {blocks.throughput[at]:.3g}, {rate}"


def _block_in_words(model: Expected, at: int, first_snr: float) -> str:
    system, blocks = model.system, model.blocks
    outcome, threshold = Outcome(blocks.outcome[at]), in_db(system.snr_threshold)
    hop = "the first hop" if len(system.routes) == 1 else "the best first hop"
    if outcome is Outcome.NO_DATA:
        return "no data: no source held a packet at the block's start"
    if outcome is Outcome.COLLISION:
        return "collision: start bits overlapped, so no IT started"
    if system.selects_from_charged and len(system.routes) > 1 and outcome in _OF_THE_PICK:
        return _OF_THE_PICK[outcome]
    # The best first hop may be that of a source without data.
    if len(system.flows) > 1 and outcome in _OF_SEVERAL_FLOWS:
        return _OF_SEVERAL_FLOWS[outcome]
    if outcome is Outcome.RELAY_OUTAGE:
        return f"relay outage: {hop} has SNR {in_db(first_snr)}, under {threshold}"
    if outcome is Outcome.DIRECT_OUTAGE:
        return f"outage: the direct link has SNR {in_db(first_snr)}, under {threshold}"
    if outcome is Outcome.OUTSIDE_WINDOW:
        return f"outside the window: the protocol keeps {hop}'s SNR of {in_db(first_snr)} for EH"
    if outcome is Outcome.DECLINED and system.bits_cost:
        return "declined: a route had the energy, but it was passed over, or its wait was too long"
    if outcome is Outcome.DECLINED:
        return "declined: a route had the energy, and the protocol or the rule passed it over"
    if outcome is Outcome.NO_ARRIVAL:
        return "nothing arrived at the destination"
    if outcome is Outcome.CHARGING:
        return f"charging: {_shortfall(model, at)}"
    route = system.routes[blocks.route[at]]
    how = f"α = {blocks.alpha[at]:.3g}"
    if len(system.routes) > 1:
        how += ", direct" if route.nodes == (SOURCE, DESTINATION) else f", via {route.name}"
    packets = counted(int(blocks.packets[at]), "packet")
    if outcome is Outcome.DELIVERED:
        packets = counted(int(blocks.packets_delivered[at]), "packet")
        rate = f", {blocks.efficiency[at]:.3g} bit/s/Hz" if system.adaptive else ""
        return f"delivered {packets}, throughput {blocks.throughput[at]:.3g}{rate} ({how})"
    if outcome is Outcome.NO_ROOM:
        return f"no room: the slots were too short for a packet ({how})"
    if outcome is Outcome.LOST_BIT:
        ends = {"source": blocks.lost_at_source, "destination": blocks.lost_at_destination}
        missed = [end for end, lost in ends.items() if lost[at]]
        why = f"lost bit: the {' and the '.join(missed)} missed the start bit"
    elif outcome is Outcome.HOP_OUTAGE and system.told_by_events:
        why = "outage on a hop: a relay could not decode"
    elif outcome is Outcome.HOP_OUTAGE:
        slot = max(int(model.slots.sent[:, at].sum()) - 1, 0)
        snr = in_db(model.slots.snr[slot, at])
        why = f"outage on a later hop: {route.nodes[slot + 1]} has SNR {snr}, under {threshold}"
    else:
        why = f"destination outage: SNR {in_db(blocks.snr[at])}, under {threshold}"
    lost = "not delivered" if system.follows_packets else "lost"  # it may be sent again
    return f"{why}; {packets} {lost} ({how})"


def _shortfall(model: Expected, at: int) -> str:
    system, held = model.system, []
    if isinstance(system.protocol, Fixed) or not model.knows_offers:
        return "no route's batteries were ready"
    for place, hops in system.fewest_hops.items():
        relay, stored_j = system.batteries[place], model.blocks.energies[place, START, at]
        if stored_j < (need_j := need_for_block_j(system, place, hops)):
            held.append(f"{relay.name} holds {readable(stored_j, 'J')} of {readable(need_j, 'J')}")
    if (more := len(held) - _MOST_RELAYS_NAMED) > 0:
        held[_MOST_RELAYS_NAMED:] = [f"and {more} more are short"]
    return ", ".join(held)


def story(
    trace: RunTrace,
    wanted: range | Period,
    nodes: Collection[str],
    kinds: Collection[str],
    brief: bool,
) -> Iterator[str]:
    """A line a block, and under it its events. With a filter, only blocks that have a match."""
    width = min(max(len(name) for name in trace.system.links_from), 24)
    # That a plain run's source radiates until it transmits goes without saying.
    unsaid = None if trace.system.told_by_events or kinds else (SOURCE, Kind.RADIATE)
    for window in windows(trace, trace.within(wanted)):
        rows = window.rows_within(trace.period(wanted))
        by_block: list[list[Event]] = [[] for _ in window.blocks]
        for at, event in zip(window.events.at[rows].tolist(), window.events_at(rows), strict=True):
            asked = (not nodes or event.node in nodes) and (not kinds or event.kind in kinds)
            if asked and (event.node, event.kind) != unsaid:
                by_block[at].append(event)
        for heading, events in zip(_headings(window), by_block, strict=True):
            if events or not (nodes or kinds):
                yield heading
            for event in () if brief else events:
                offset = "+" + readable(event.offset_s, "s")
                words = event_in_words(event, trace.system)
                yield f"  {offset:>10}  {event.node:<{width}}  {words}"


def _headings(window: Window) -> Iterator[str]:
    words = zip(window.blocks, window.patterns, blocks_in_words(window.model), strict=True)
    for block, pattern, text in words:
        within = f" (pattern {pattern})" if window.model.system.routes_blocks else ""
        yield f"block {block}{within}: {text}"
