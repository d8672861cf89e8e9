"""The events keep to the start bit and the slots of each block, as the block protocols do."""

from __future__ import annotations

import numpy as np

from ...model.history import Kind
from ...model.outcomes import Outcome
from .events import Noted
from .findings import TOLERANCE, Rule
from .radio import SNR_TOLERANCE

_DATA = Kind.TRANSMIT, Kind.LISTEN, Kind.RECEIVE, Kind.SILENT, Kind.DELIVERED, Kind.LOST


def check(noted: Noted) -> None:
    _check_start_bits(noted)
    _check_slots(noted)
    if noted.model.system.bits_cost:
        _check_costly_bits(noted)
    if not noted.model.system.follows_packets:
        _check_endings(noted)


def _check_start_bits(noted: Noted) -> None:
    model, blocks, require = noted.model, noted.model.blocks, noted.findings.require
    bits, data = noted.rows(Kind.START_BIT), noted.rows(*_DATA)
    bit_s = np.full(len(blocks), np.inf)
    np.minimum.at(bit_s, noted.at[bits], noted.offset_s[bits])
    after = noted.offset_s[data] >= bit_s[noted.at[data]]
    require(Rule.START_BIT, after, noted.block[data], "data flows before a start bit")
    once = noted.per_block(bits) == model.with_it
    require(Rule.AGREE, once, blocks.first, "a block with IT has one start bit, and others none")
    in_time = ~model.with_it | (np.abs(bit_s - model.start_s) <= TOLERANCE * model.system.block_s)
    require(Rule.AGREE, in_time, blocks.first, "the start bit is not at α T")
    lost = np.sum([blocks.lost_at_source, blocks.lost_at_destination], axis=0)
    same = noted.per_block(noted.rows(Kind.BIT_LOST)) == lost
    same &= noted.per_block(noted.rows(Kind.BIT_RECEIVED)) == 2 * model.with_it - lost
    require(Rule.AGREE, same, blocks.first, "the tables differ on who heard the start bit")
    collided = noted.per_block(noted.rows(Kind.COLLISION)) > 0
    same = collided == (blocks.outcome == Outcome.COLLISION)
    require(Rule.AGREE, same, blocks.first, "the tables differ on a collision")


def _check_slots(noted: Noted) -> None:
    model, system, require = noted.model, noted.model.system, noted.findings.require
    rows, slack_s = noted.rows(Kind.TRANSMIT), TOLERANCE * system.block_s
    rows = rows[np.lexsort((noted.offset_s[rows], noted.at[rows]))]
    at, begin_s, span_s = noted.at[rows], noted.offset_s[rows], noted.duration_s[rows]
    next_s = np.where(np.diff(at, append=-1) == 0, np.roll(begin_s, -1), system.block_s)
    alone = begin_s + span_s <= next_s + slack_s
    require(Rule.ONE_TRANSMITTER, alone, noted.block[rows], "a transmission overlaps the next")

    place = {name: number for number, name in enumerate(noted.nodes)}
    ways = np.full((len(system.routes), max(each.hops for each in system.routes) + 2), -1)
    for way, each in zip(ways, system.routes, strict=True):
        way[: each.hops + 1] = [place[name] for name in each.nodes]
    slot = np.minimum(np.arange(len(at)) - np.searchsorted(at, at), model.hops[at])
    route, spare_s = np.maximum(model.blocks.route[at], 0), model.slot_s[at] - span_s
    as_routed = (
        (noted.node[rows] == ways[route, slot])
        & (noted.peer[rows] == ways[route, slot + 1])
        & (np.abs(begin_s - model.start_s[at] - slot * model.slot_s[at]) <= slack_s)
        & (spare_s >= -slack_s)
        & ((spare_s <= slack_s) | system.has_arrivals)  # a queue may hold too few to fill it
    )
    message = "a transmission is not the route's for its slot"
    require(Rule.AGREE, as_routed, noted.block[rows], message)


def _check_costly_bits(noted: Noted) -> None:
    """No one begins a bit after a whole one, so either a bit is alone, or all of them overlap."""
    model, require = noted.model, noted.findings.require
    duration_s, slack_s = model.system.bits.duration_s, TOLERANCE * model.system.block_s
    sent, ended = noted.rows(Kind.BIT_SENT), noted.rows(Kind.START_BIT, Kind.COLLISION)
    count = noted.per_block(sent)
    message = "a lone start bit is heard when it ends, and others collide"
    sound = (count == noted.per_block(ended)) & (model.with_it == (count == 1))
    require(Rule.START_BIT, sound, model.blocks.first, message)
    first_s = np.full(len(count), np.inf)
    np.minimum.at(first_s, noted.at[sent], noted.offset_s[sent])
    sent, ended = (rows[sound[noted.at[rows]]] for rows in (sent, ended))
    sent, ended = (rows[np.lexsort((noted.node[rows], noted.at[rows]))] for rows in (sent, ended))
    whole = (
        (noted.node[sent] == noted.node[ended])
        & (np.abs(noted.offset_s[ended] - noted.offset_s[sent] - duration_s) <= slack_s)
        & (noted.offset_s[sent] <= first_s[noted.at[sent]] + duration_s)
    )
    require(Rule.START_BIT, whole, noted.block[sent], message)


def _check_endings(noted: Noted) -> None:
    blocks, require = noted.model.blocks, noted.findings.require
    ends = noted.rows(Kind.DELIVERED, Kind.LOST)
    once, at = noted.per_block(ends) == noted.model.with_it, noted.at[ends]
    require(Rule.PACKETS, once, blocks.first, "a block's packets do not end exactly once")
    same = (
        (noted.packets[ends] == blocks.packets[at])
        & (noted.first_packet[ends] == blocks.first_packet[at])
        & np.isclose(noted.snr[ends], blocks.snr[at], SNR_TOLERANCE, 0.0)
    )
    require(Rule.AGREE, same, noted.block[ends], "the events end the block in another way")
