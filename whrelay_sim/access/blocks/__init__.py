"""The medium access of all the block protocols."""

from __future__ import annotations

from typing import Any

from ...model.access import MediumAccess
from ...model.programs import Process


class Blocks(MediumAccess):
    counts_blocks = True

    def source(self, me: Any) -> Process:
        yield from ()

    relay = destination = source
