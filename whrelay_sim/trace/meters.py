"""The table `meters`: a row for each block and each meter that took something in it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ..model.arrays import Flags, Floats
from ..model.history import Blocks
from ..model.meters import MeterKind
from .rows import codes, named, numbers_of

# The columns of METER_SUMS. SQL keeps the word "binary" for itself.
_SUMS = "value", "per", "pairs", "binary_pairs"


def meter_rows(blocks: Blocks) -> pa.Table:
    """In the order of the blocks. There must be a meter."""
    sums = dict(zip(_SUMS, np.stack(list(blocks.meters.values()), axis=-1), strict=True))
    at, meter = taken = np.nonzero(sums["pairs"])
    columns = {name: each[taken] for name, each in sums.items()}
    columns |= {name: columns[name].astype(np.int64) for name in _SUMS[2:]}
    names = named(meter, [kind.name for kind in blocks.meters])
    return pa.table({"block": blocks.first + at, "meter": names, **columns})


def sound_rows(table: pa.Table, kinds: Sequence[MeterKind], span: range) -> Flags:
    """Whether each row could be the sums of one of these meters in one of these blocks."""
    block, value, per, pairs, binary = (numbers_of(table, e) for e in ("block", *_SUMS))
    sound: Flags = codes(table["meter"], [kind.name for kind in kinds]) >= 0
    sound &= (span.start <= block) & (block < span.stop) & ~np.isnan(value)
    sound &= (binary >= 0) & (binary <= pairs) & (binary <= per)
    return sound


def meter_sums(table: pa.Table, kinds: Sequence[MeterKind], span: range) -> dict[MeterKind, Floats]:
    """Sound rows as `Blocks.meters`."""
    sums = np.zeros((len(kinds), len(span), len(_SUMS)))
    meter = codes(table["meter"], [kind.name for kind in kinds])
    rows = np.column_stack([numbers_of(table, name) for name in _SUMS])
    np.add.at(sums, (meter, numbers_of(table, "block") - span.start), rows)
    return {kind: each.T for kind, each in zip(kinds, sums, strict=True)}
