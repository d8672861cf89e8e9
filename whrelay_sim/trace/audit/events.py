"""The events of one part as arrays, and the rules on their order."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from ...model.arrays import Flags, Floats, Ints
from ...model.history import Kind
from ..expected import Expected
from ..rows import NONE, UNKNOWN, codes, numbers_of
from .findings import TOLERANCE, Findings, Rule

KINDS = list(Kind)


class Noted:
    """An array for each column. A row that cannot be placed is reported, and left out.

    `node` and `peer` are places in `nodes`, which begins with the batteries and the destinations.
    """

    def __init__(self, model: Expected, table: pa.Table, findings: Findings) -> None:
        system, first = model.system, model.blocks.first
        self.model, self.findings = model, findings
        self.nodes = list(
            dict.fromkeys([*model.place, *system.destination_named, *system.links_from])
        )
        block, offset_s = numbers_of(table, "block"), numbers_of(table, "offset_s")
        kind = codes(table["kind"], list(map(str, KINDS)))
        node, peer = codes(table["node"], self.nodes), codes(table["peer"], self.nodes)
        inside = (first <= block) & (block < first + len(model.blocks))
        findings.require(Rule.AGREE, inside, block, "an event is in the wrong part of the trace")
        known = (kind >= 0) & (node >= 0) & (peer != UNKNOWN)
        findings.require(Rule.AGREE, known, block, "an event has an unknown kind or node")
        timely = (offset_s >= 0.0) & (offset_s <= system.block_s * (1.0 + TOLERANCE))
        findings.require(Rule.TIME, timely, block, "an event lies outside its block")

        whole = inside & known & timely
        self.table = table if whole.all() else table.filter(whole)
        self.block: Ints = block[whole]
        self.at: Ints = self.block - first
        self.offset_s: Floats = offset_s[whole]
        self.kind, self.node, self.peer = kind[whole], node[whole], peer[whole]
        self.energy_j, self.power_w, self.duration_s, self.snr, self.first_packet, self.packets = (
            numbers_of(self.table, name)
            for name in ("energy_j", "power_w", "duration_s", "snr", "first_packet", "packets")
        )

    def of(self, *kinds: Kind) -> Flags:
        which: Flags = np.array([kind in kinds for kind in KINDS])[self.kind]
        return which

    def rows(self, *kinds: Kind) -> Ints:
        return np.flatnonzero(self.of(*kinds))

    def per_block(self, rows: Ints, weights: Any = None) -> Any:
        """How many of these rows each block has, or the sum of their weights."""
        return np.bincount(self.at[rows], weights, len(self.model.blocks))

    def check_order(self) -> None:
        system, findings, block = self.model.system, self.findings, self.block
        onward = (np.diff(block) > 0) | ((np.diff(block) == 0) & (np.diff(self.offset_s) >= 0.0))
        message = "an event comes before the one that it follows"
        findings.require(Rule.TIME, onward, block[1:], message)
        found_s, wanted_s = numbers_of(self.table, "time_s"), block * system.block_s + self.offset_s
        slack_s = TOLERANCE * system.block_s + 1e-15 * wanted_s
        findings.require_close(Rule.TIME, found_s, wanted_s, slack_s, block, "an event's time")
        route = codes(self.table["route"], [route.name for route in system.routes])
        same = route == (self.model.blocks.route[self.at] if system.access.counts_blocks else NONE)
        findings.require(Rule.AGREE, same, block, "an event names another route")
