"""The rules on the packets of some blocks, which may be too many to hold at once."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ...model.arrays import Ints
from ..expected import Expected
from ..rows import codes, numbers_of
from ..schema import OUTCOMES
from .findings import TOLERANCE, Findings, Rule


def check(model: Expected, batches: pa.RecordBatchReader, findings: Findings) -> None:
    blocks = model.blocks
    due, stop = int(blocks.first_packet[0]), int(blocks.first_packet[-1] + blocks.packets[-1])
    for batch in batches:
        table = pa.Table.from_batches([batch])
        found = numbers_of(table, "packet")
        wanted = np.arange(due, due + len(found))
        due += len(found)
        if (wrong := np.flatnonzero((found != wanted) | (found >= stop))).size:
            has, needs = int(found[wrong[0]]), int(wanted[wrong[0]])
            fault = f"{has} ends again" if has < needs else f"{needs} never ends"
            fault = f"{has} was never sent" if has >= needs >= stop else fault
            block = blocks.first + _block_of(model, np.array([min(has, needs)]))[0]
            findings.note(Rule.PACKETS, block, f"packet {fault}")
        _check_rows(model, table, _block_of(model, found), findings)
    if due < stop:
        block = blocks.first + _block_of(model, np.array([due]))[0]
        findings.note(Rule.PACKETS, block, f"packet {due} never ends")


def _block_of(model: Expected, packets: Ints) -> Ints:
    return np.maximum(np.searchsorted(model.blocks.first_packet, packets, "right") - 1, 0)


def _check_rows(model: Expected, table: pa.Table, at: Ints, findings: Findings) -> None:
    system, blocks, block = model.system, model.blocks, model.blocks.first + at
    same = (
        (numbers_of(table, "block") == block)
        & (codes(table["fate"], OUTCOMES) == blocks.outcome[at])
        & (codes(table["route"], [route.name for route in system.routes]) == blocks.route[at])
    )
    findings.require(Rule.AGREE, same, block, "a packet's block, route or fate is not its block's")
    sent_s, ended_s = numbers_of(table, "sent_s"), numbers_of(table, "ended_s")
    begin_s = block * system.block_s
    slack_s = 2.0 * TOLERANCE * system.block_s + 1e-15 * begin_s
    after = sent_s >= begin_s + model.start_s[at] - slack_s
    findings.require(Rule.START_BIT, after, block, "a packet is sent before the start bit")
    onward = (sent_s <= ended_s) & (ended_s <= begin_s + system.block_s + slack_s)
    findings.require(
        Rule.TIME, onward, block, "a packet ends before it is sent, or after its block"
    )
