"""The rules that reach from one block to the next, and so from one part to the next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...model.arrays import Floats
from ...model.outcomes import Outcome
from ...model.tallying import PatternCutter
from ..expected import Expected
from ..hops import END, START
from ..manifest import PartEntry
from ..reader import RunTrace
from ..rows import UNKNOWN, numbers_of
from .findings import TOLERANCE, Findings, Rule


class Sequence:
    """Remembers how the last part ended. None stands for what the trace does not tell."""

    _stored_j: Floats | None
    _next_packet: int | None
    _next_pattern: int | None

    def __init__(self, trace: RunTrace, findings: Findings) -> None:
        self._trace, self._findings = trace, findings
        self._next_block = trace.manifest.first_block
        self._forget()
        if trace.manifest.first_block == 0:
            self._next_packet, self._next_pattern, self._pattern_seen_whole = 0, 0, True
        if trace.from_the_start:
            self._stored_j = np.array([relay.initial_j for relay in trace.system.batteries])
            self._last_route = -1.0

    def _forget(self) -> None:
        self._stored_j = self._next_packet = self._next_pattern = None
        self._last_route = np.nan
        self._cutter, self._pattern_seen_whole = PatternCutter(self._trace.system), False

    def check_numbers(self, table: pa.Table, part: PartEntry) -> bool:
        """Whether the part holds the blocks that are due. If not, nothing else can be judged."""
        found, due = numbers_of(table, "block"), self._next_block
        wanted = np.arange(due, due + part.blocks)
        self._next_block += part.blocks
        if np.array_equal(found, wanted):
            return True
        shared = min(len(found), len(wanted))
        at = int(np.append(np.flatnonzero(found[:shared] != wanted[:shared]), shared)[0])
        instead = f"block {found[at]} comes" if at < len(found) else "the part ends"
        self._findings.note(Rule.TIME, due + at, f"{instead} where this block is due")
        self._findings.note(Rule.AGREE, due + at, "the blocks are not those that run.json lists")
        self._forget()
        return False

    def check_blocks(self, model: Expected, table: pa.Table) -> None:
        blocks, system, findings = model.blocks, model.system, self._findings
        first = blocks.first
        known = (blocks.route != UNKNOWN) & (blocks.outcome >= 0)
        findings.require(Rule.AGREE, known, first, "the route or the outcome is unknown")
        time_s = (first + np.arange(len(blocks))) * system.block_s
        slack_s = TOLERANCE * system.block_s + 1e-15 * time_s
        found_s = numbers_of(table, "time_s")
        findings.require_close(Rule.TIME, found_s, time_s, slack_s, first, "the block's time")

        starts_j, ends_j = blocks.energies[:, START], blocks.energies[:, END]
        before_j = starts_j[:, 0] if self._stored_j is None else self._stored_j
        left_j = np.column_stack([before_j, ends_j[:, :-1]])
        for relay, found_j, wanted_j in zip(system.batteries, starts_j, left_j, strict=True):
            what = f"start_j of {relay.label}"
            findings.require_close(Rule.CONSERVED, found_j, wanted_j, 0.0, first, what)
        self._stored_j = ends_j[:, -1]

        if system.follows_packets:
            return
        due = blocks.first_packet[0] if self._next_packet is None else self._next_packet
        dues = np.append(due, blocks.first_packet + blocks.packets)
        what = "the first packet's number"
        findings.require_close(Rule.PACKETS, blocks.first_packet, dues[:-1], 0, first, what)
        self._next_packet = int(dues[-1])

    def check_patterns(self, model: Expected, blocks: pa.Table, found: pa.Table) -> None:
        findings, first, numbers = self._findings, model.blocks.first, numbers_of(blocks, "pattern")
        if not model.system.routes:
            findings.require(Rule.AGREE, numbers < 0, first, "a scheme has no patterns")
            return
        due = int(numbers[0]) if self._next_pattern is None else self._next_pattern
        counted = due + np.cumsum(model.with_it) - model.with_it
        findings.require_close(Rule.AGREE, numbers, counted, 0, first, "the pattern's number")
        patterns = replace(self._cutter.cut(model.blocks), first=due)
        wanted, ends = self._trace.rows.patterns(patterns), patterns.last_block
        self._next_pattern = due + len(ends)

        listed = numbers_of(found, "last_block")
        if not np.array_equal(listed, ends):
            odd = np.append(np.setxor1d(listed, ends), listed[1:][np.diff(listed) <= 0])
            findings.note(
                Rule.AGREE, odd.min(), "a pattern ends with each IT block, and only there"
            )
            return
        # A window cuts its first pattern short.
        skip = 0 if self._pattern_seen_whole else 1
        self._pattern_seen_whole |= len(ends) > 0
        plain = self._trace.columns.schema("patterns")
        for name in wanted.column_names:
            kind = plain.field(name).type
            ours, theirs = (each[name][skip:].cast(kind).to_numpy() for each in (wanted, found))
            same = (ours == theirs) | ((ours != ours) & (theirs != theirs))
            message = f"the pattern's {name} does not follow from its blocks"
            findings.require(Rule.AGREE, same, ends[skip:], message)

    def previous_routes(self, model: Expected) -> Floats:
        """The route that was last picked before each block, or NaN if no record tells."""
        blocks, picking = model.blocks, model.relayed
        if model.system.selects_from_charged:  # the rule may have picked a route that was barred
            picking = blocks.outcome != Outcome.CHARGING
        routes = np.where(model.relayed, blocks.route, np.nan)
        picks = np.append(self._last_route, routes[picking])
        self._last_route = float(picks[-1])
        previous: Floats = picks[np.cumsum(picking) - picking]
        return previous

    def check_end(self) -> None:
        manifest = self._trace.manifest
        if manifest.finished and self._next_block != manifest.last_block + 1:
            self._findings.note(Rule.AGREE, self._next_block, "a finished trace ends too soon")
