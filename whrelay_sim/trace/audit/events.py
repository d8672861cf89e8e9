"""The events of one part, and the rules on their order."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ...model.arrays import Flags, Floats, Ints
from ..event_arrays import EventArrays
from ..expected import Expected
from ..rows import NONE, codes, numbers_of
from ..schema import SEQUENCE
from .findings import TOLERANCE, Findings, Rule


class Noted(EventArrays):
    """A row that cannot be placed is reported."""

    def __init__(self, model: Expected, table: pa.Table, findings: Findings) -> None:
        self.findings = findings
        super().__init__(model, table)

    def _sound(self, block: Ints, offset_s: Floats, inside: Flags, known: Flags) -> Flags:
        require = self.findings.require
        require(Rule.AGREE, inside, block, "an event is in the wrong part of the trace")
        require(Rule.AGREE, known, block, "an event has an unknown kind or node")
        timely = (offset_s >= 0.0) & (offset_s <= self.model.system.block_s * (1.0 + TOLERANCE))
        require(Rule.TIME, timely, block, "an event lies outside its block")
        return inside & known & timely

    def check_sequence(self, before: int) -> None:
        """To the last digit, so that a sort by time and then by `sequence` changes nothing."""
        require, block, block_s = self.findings.require, self.block, self.model.system.block_s
        time_s = numbers_of(self.table, "time_s")
        onward = time_s >= np.maximum(np.append(0.0, time_s[:-1]), block * block_s)
        require(Rule.TIME, onward & (time_s <= (block + 1) * block_s), block, "time_s falls")
        counted = np.diff(numbers_of(self.table, SEQUENCE), prepend=before - 1) > 0
        require(Rule.TIME, counted, block, "`sequence` does not count the events in their order")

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
