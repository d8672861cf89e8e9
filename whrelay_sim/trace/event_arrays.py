"""The events of some blocks, as an array for each column."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ..model.arrays import Flags, Floats, Ints
from ..model.history import Kind
from ..model.system import System
from .expected import Expected
from .rows import NONE, UNKNOWN, codes, numbers_of, times_at

KINDS = list(Kind)
_OF_A_SCHEME = [KINDS.index(Kind.SLOT), KINDS.index(Kind.DELIVERED)]


def node_names(system: System) -> list[str]:
    """The batteries in their order, then the destinations, then all other nodes."""
    names = *system.battery_index, *system.destination_named, *system.links_from
    return list(dict.fromkeys(names))


class EventArrays:
    """`node` and `peer` are places in `nodes`, or NONE. A row that cannot be placed is left out."""

    def __init__(self, model: Expected, table: pa.Table) -> None:
        first, self.model, self.nodes = model.blocks.first, model, node_names(model.system)
        block, offset_s = numbers_of(table, "block"), numbers_of(table, "offset_s")
        kind = codes(table["kind"], list(map(str, KINDS)))
        node, peer = codes(table["node"], self.nodes), codes(table["peer"], self.nodes)
        inside = (first <= block) & (block < first + len(model.blocks))
        nodeless = _OF_A_SCHEME if model.system.scheme is not None else []
        named = np.where(np.isin(kind, nodeless), node == NONE, node >= 0)
        known = (kind >= 0) & named & (peer != UNKNOWN)
        whole = self._sound(block, offset_s, inside, known)
        self.table = table if whole.all() else table.filter(whole)
        self.block: Ints = block[whole]
        self.at: Ints = self.block - first
        self.offset_s: Floats = offset_s[whole]
        self.kind, self.node, self.peer = kind[whole], node[whole], peer[whole]
        self.energy_j, self.power_w, self.duration_s, self.snr, self.first_packet, self.packets = (
            numbers_of(self.table, name)
            for name in ("energy_j", "power_w", "duration_s", "snr", "first_packet", "packets")
        )

    def _sound(self, block: Ints, offset_s: Floats, inside: Flags, known: Flags) -> Flags:
        """Which rows to keep."""
        return inside & known & np.isfinite(offset_s)

    @cached_property
    def time_s(self) -> Floats:
        return times_at(self.block, self.offset_s, self.model.system.block_s)

    def of(self, *kinds: Kind) -> Flags:
        which: Flags = np.array([kind in kinds for kind in KINDS])[self.kind]
        return which

    def rows(self, *kinds: Kind) -> Ints:
        return np.flatnonzero(self.of(*kinds))

    def by_node(self, rows: Ints) -> list[Ints]:
        """For each of `nodes`, its own among these rows."""
        rows = rows[np.argsort(self.node[rows], kind="stable")]
        return np.split(rows, np.searchsorted(self.node[rows], np.arange(1, len(self.nodes))))

    def per_block(self, rows: Ints, weights: Any = None) -> Any:
        """How many of these rows each block has, or the sum of their weights."""
        return np.bincount(self.at[rows], weights, len(self.model.blocks))
