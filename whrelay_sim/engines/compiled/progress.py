"""Tells the caller how many blocks are done."""

from __future__ import annotations

import time
from collections.abc import Callable

REPORT_EVERY_S = 0.05


class Progress:
    """Gathers the blocks done, so that the caller hears of them at a human pace."""

    def __init__(self, report: Callable[[int], None] | None) -> None:
        self._report = report
        self._blocks = 0
        self._due_s = time.monotonic() + REPORT_EVERY_S

    def add(self, blocks: int) -> None:
        self._blocks += blocks
        if time.monotonic() >= self._due_s:
            self.flush()

    def compiling(self) -> None:
        """No block will be done for some seconds, which the caller hears as 0 blocks."""
        if self._report is not None:
            self._report(0)

    def take_back(self, blocks: int) -> None:
        """These will be played again, and the caller hears of them only once."""
        self._blocks -= blocks

    def flush(self) -> None:
        if self._report is not None and self._blocks > 0:
            self._report(self._blocks)
        self._blocks = min(self._blocks, 0)
        self._due_s = time.monotonic() + REPORT_EVERY_S
