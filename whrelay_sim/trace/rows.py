"""The engine's records as rows of the trace's tables, and the rows of `blocks` as records."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..model.arrays import Floats, Ints
from ..model.history import ENERGIES, NO_NODE, Blocks, Chunk, Event, Events, PacketRecord, Patterns
from ..model.laws import shannon_rate
from ..model.outcomes import Outcome
from ..model.records import PATTERN_COUNTS, PATTERN_KINDS
from ..model.system import System
from ..model.tallying import pattern_counts
from .schema import FATES, OUTCOMES, SEQUENCE, Columns

# What `codes` gives for a null, and for a name that it does not know.
NONE, UNKNOWN = -1, -2
_PACKETS_AT_ONCE, _EVENTS_AT_ONCE = 131_072, 8192


class Rows:
    """Makes one run's rows. Text columns are dictionary arrays, which Parquet stores as text."""

    def __init__(self, system: System, columns: Columns) -> None:
        self._system, self._columns = system, columns
        self._routes = pa.array([route.name for route in system.routes], pa.string())
        self._hops = np.array([route.hops for route in system.routes])

    def blocks(self, chunk: Chunk) -> pa.Table:
        blocks = chunk.blocks
        numbers, with_it = blocks.first + np.arange(len(blocks)), blocks.route >= 0
        # Followed packets are numbered as they arrive, so a block's need not be consecutive.
        follows = self._columns.follows_packets
        first_packet = pa.nulls(len(blocks), pa.int64()) if follows else blocks.first_packet
        patterns = chunk.patterns.first + np.cumsum(with_it) - with_it
        own: dict[str, Any] = {}
        if self._columns.counts_delivered:
            own["packets_delivered"] = blocks.packets_delivered
        if self._columns.many_rates:
            own["spectral_efficiency"] = blocks.efficiency
        return pa.table(
            {
                "block": numbers,
                "time_s": numbers * self._system.block_s,
                "outcome": named(blocks.outcome, OUTCOMES),
                "route": named(blocks.route, self._routes),
                "alpha": blocks.alpha,
                "throughput": blocks.throughput,
                "snr": pa.array(blocks.snr, mask=~with_it),
                "pattern": patterns if self._system.routes else pa.nulls(len(blocks), pa.int64()),
                "first_packet": first_packet,
                "packets": blocks.packets,
                "lost_at_source": blocks.lost_at_source,
                "lost_at_destination": blocks.lost_at_destination,
                **own,
                **dict(zip(self._columns.gains, blocks.gains, strict=True)),
                **dict(zip(self._columns.energies, chain(*blocks.energies), strict=True)),
                **dict(zip(self._columns.ambients, blocks.ambient_w, strict=False)),
                **dict(zip(self._columns.shares, blocks.split, strict=False)),
            }
        )

    def patterns(self, patterns: Patterns) -> pa.Table:
        count, defined = len(patterns.kind), pattern_counts(self._system)
        return pa.table(
            {
                "pattern": patterns.first + np.arange(count),
                "first_block": patterns.last_block - patterns.counts[0] + 1,
                "last_block": patterns.last_block,
                "kind": named(patterns.kind, PATTERN_KINDS),
                "route": named(patterns.route, self._routes),
                "throughput": patterns.throughput,
                "e_o_j": patterns.e_o_j,
                **{
                    name: row if name in defined else pa.nulls(count, pa.int64())
                    for name, row in zip(PATTERN_COUNTS, patterns.counts, strict=True)
                },
            }
        )

    def events(self, blocks: Blocks, events: Events) -> pa.Table:
        """Without `sequence`, which counts only those that are kept."""
        schema, counts = self._columns.schema("events"), events.counts
        fields = {
            name: pa.array(events.column(name), schema.field(name).type)
            for name in self._columns.event_fields
        }
        if self._columns.of_a_scheme:
            fields["node"] = pc.if_else(pc.equal(fields["node"], NO_NODE), None, fields["node"])
        numbers = blocks.first + np.repeat(np.arange(len(blocks)), counts)
        times_s = times_at(numbers, fields["offset_s"].to_numpy(), self._system.block_s)
        route = blocks.route if self._system.access.counts_blocks else np.full(len(blocks), NONE)
        routes = named(np.repeat(route, counts), self._routes)
        table = pa.table({"block": numbers, "time_s": times_s, **fields, "route": routes})
        return table.select([name for name in schema.names if name != SEQUENCE])

    def followed_packets(self, records: Sequence[PacketRecord]) -> pa.Table:
        """A row for each packet that the engine followed to its end."""
        schema = self._columns.schema("packets")
        fields = {
            name: [each[at] for each in records] for at, name in enumerate(PacketRecord._fields)
        }
        route, fate = np.array(fields.pop("route")), np.array(fields.pop("fate"))
        own = {name: pa.array(values, schema.field(name).type) for name, values in fields.items()}
        own |= {"route": named(route, self._routes), "fate": named(fate, FATES)}
        own["delay_s"] = pc.subtract(own["delivered_s"], own["arrived_s"])
        return pa.table(own).select(schema.names)

    def events_in(self, table: pa.Table) -> Iterator[tuple[int, Event]]:
        """Rows of `events` as the engine made them, each with its block."""
        for batch in table.select(["block", *self._columns.event_fields]).to_batches(
            _EVENTS_AT_ONCE
        ):
            found = dict(zip(batch.schema.names, map(_values, batch.columns), strict=True))
            found["node"] = [each or NO_NODE for each in found["node"]]
            fields = (found.get(name, repeat(None)) for name in Event._fields)
            yield from zip(found["block"], map(Event, *fields), strict=True)

    def packets(self, blocks: pa.Table) -> Iterator[pa.Table]:
        """A row for each packet of some rows of `blocks`, in pieces of bounded size."""
        system, first = self._system, numbers_of(blocks, "first_packet")
        route, outcome = codes(blocks["route"], self._routes), codes(blocks["outcome"], OUTCOMES)
        alpha, hops = numbers_of(blocks, "alpha"), self._hops[route]
        start_s = numbers_of(blocks, "time_s") + alpha * system.block_s
        # A packet keeps its place in each slot, and ends when it has arrived in the last.
        journey_s = (1.0 - alpha) * system.block_s * (hops - 1) / hops + system.packet_s
        stop = first[-1] + blocks["packets"][-1].as_py()
        for begin in range(first[0], stop, _PACKETS_AT_ONCE):
            packet = np.arange(begin, min(begin + _PACKETS_AT_ONCE, stop))
            at = np.searchsorted(first, packet, "right") - 1
            sent_s = start_s[at] + (packet - first[at]) * system.packet_s
            yield pa.table(
                {
                    "packet": packet,
                    "block": blocks["block"][0].as_py() + at,
                    "route": named(route[at], self._routes),
                    "fate": named(outcome[at], OUTCOMES),
                    "sent_s": sent_s,
                    "ended_s": sent_s + journey_s[at],
                }
            )

    def records(self, table: pa.Table) -> Blocks:
        """Rows of `blocks` as the engine made them. An unknown name has the code UNKNOWN."""
        columns, system = self._columns, self._system
        energies = _matrix(table, columns.energies)
        none = np.zeros((len(columns.relays), len(table)))
        outcome = codes(table["outcome"], OUTCOMES)
        return Blocks(
            first=table["block"][0].as_py() or 0,
            gains=_matrix(table, self._columns.gains),
            energies=energies.reshape(len(columns.relays), len(ENERGIES), len(table)),
            ambient_w=_matrix(table, columns.ambients) if columns.ambient else none,
            split=_matrix(table, columns.shares) if columns.splits else none,
            efficiency=(
                numbers_of(table, "spectral_efficiency")
                if columns.many_rates
                else numbers_of(table, "throughput") * shannon_rate(system.snr_threshold)
            ),
            outcome=outcome,
            route=codes(table["route"], self._routes),
            **{
                name: numbers_of(table, name)
                for name in ("alpha", "throughput", "snr", "packets", "first_packet")
            },
            packets_delivered=(
                numbers_of(table, "packets_delivered")
                if self._columns.counts_delivered
                else numbers_of(table, "packets") * (outcome == Outcome.DELIVERED)
            ),
            lost_at_source=table["lost_at_source"].fill_null(False).to_numpy(),
            lost_at_destination=table["lost_at_destination"].fill_null(False).to_numpy(),
        )


def times_at(blocks: Ints, offsets_s: Floats, block_s: float) -> Floats:
    """`history.time_at` for arrays."""
    times_s: Floats = np.minimum(blocks * block_s + offsets_s, (blocks + 1) * block_s)
    return times_s


def numbers_of(table: pa.Table, name: str) -> Any:
    """A column as an array. A null is NaN, or -1 among integers."""
    column = table[name]
    gaps = column.null_count and pa.types.is_integer(column.type)
    return (column.fill_null(NONE) if gaps else column).to_numpy()


def codes(column: pa.ChunkedArray, names: Sequence[str]) -> Ints:
    """Each cell's place among `names`."""
    found, known = [np.empty(0, dtype=np.int64)], pa.array(names, pa.string())
    for chunk in column.dictionary_encode().chunks:
        places = pc.index_in(chunk.dictionary, known).fill_null(UNKNOWN).to_numpy()
        # A null takes the index -1, and so the entry that is added last.
        indices = chunk.indices.fill_null(-1) if chunk.null_count else chunk.indices
        found.append(np.append(places, NONE).take(indices.to_numpy()))
    return np.concatenate(found)


def _values(column: pa.Array) -> list[Any]:
    plain = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    values: list[Any] = plain.to_pylist()
    return values


def named(places: Ints, names: Sequence[str]) -> pa.DictionaryArray:
    indices = pa.array(places.astype(np.int32), mask=places < 0)
    return pa.DictionaryArray.from_arrays(indices, pa.array(names, pa.string()), safe=False)


def _matrix(table: pa.Table, names: list[str]) -> Floats:
    rows = [numbers_of(table, name) for name in names]
    return np.array(rows, dtype=np.float64).reshape(len(names), len(table))
