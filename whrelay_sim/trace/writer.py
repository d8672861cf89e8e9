"""Streams a run to Parquet, so that whatever stops it leaves a trace that opens."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import RunError
from ..host.files import write_json, writing
from ..model.history import Chunk
from ..model.records import Run
from .manifest import FILE, FileEntry, Manifest, MeterEntry, PartEntry, describe
from .meters import meter_rows
from .rows import Rows
from .schema import LEVELS, SEQUENCE, Columns, block_column, part_name

# A part is written once it holds this many cells, or its blocks this many packets.
_PART_CELLS, _PART_PACKETS = 750_000, 2_000_000
# Columns that climb steadily shrink to almost nothing in these encodings.
_CLIMBING = ("block", "pattern", "packet", "first_block", "last_block", "first_packet", SEQUENCE)


@dataclass(frozen=True)
class Order:
    """Which trace to write. `window` is the blocks to record."""

    folder: Path
    name: str
    parameters: dict[str, Any]
    scenario: dict[str, Any]
    level: str
    window: range


class TraceWriter:
    """A part counts once run.json lists it, which it does only when all its files are whole."""

    def __init__(self, order: Order, run: Run) -> None:
        # A packet's row follows from its block's slots, which users' code need not keep to.
        self._follows = run.system.follows_packets
        no_rows = (run.system.has_users_programs or not run.system.routes) and not self._follows
        level = "events" if no_rows and order.level == "packets" else order.level
        self._folder, self._window, self._tables = order.folder, order.window, LEVELS[level]
        self._manifest = Manifest(
            name=order.name,
            parameters=order.parameters,
            seed=run.seed,
            replication=run.replication,
            blocks=run.blocks,
            warmup_blocks=run.warmup_blocks,
            level=level,
            first_block=order.window[0],
            last_block=order.window[-1],
            scenario=order.scenario,
            system=describe(run.system),
            all_events=True,
            has_sequence=True,
        )
        self._columns = Columns.of(run.system)
        self._rows = Rows(run.system, self._columns)
        self._held: list[dict[str, pa.Table]] = []
        self._cells = self._packets = 0
        self.event_blocks = order.window if "events" in self._tables else range(0)

    def __enter__(self) -> TraceWriter:
        self._write_part(finished=False)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self._write_part(finished=True)
        else:  # the blocks that led up to a failure are the ones that explain it
            with suppress(RunError):
                self._write_part(finished=False)

    def add(self, chunk: Chunk) -> None:
        """Take the next blocks, and keep those in the window."""
        blocks, window = chunk.blocks, self._window
        first, stop = max(blocks.first, window.start), min(blocks.first + len(blocks), window.stop)
        if first >= stop:
            return
        tables = {
            "blocks": self._rows.blocks(chunk),
            "patterns": self._rows.patterns(chunk.patterns),
        }
        if "events" in self._tables:
            tables["events"] = self._rows.events(blocks, chunk.events)
        if "packets" in self._tables and self._follows:
            tables["packets"] = self._rows.followed_packets(chunk.packets)
        if blocks.meters:
            tables["meters"] = meter_rows(blocks)
            self._manifest.meters = [MeterEntry(**kind._asdict()) for kind in blocks.meters]
        for name, table in tables.items():
            numbers = table[block_column(name)].to_numpy()
            begin, end = numbers.searchsorted([first, stop])
            tables[name] = table.slice(begin, end - begin)
        self._held.append(tables)
        self._cells += sum(table.num_rows * table.num_columns for table in tables.values())
        self._packets += int(blocks.packets.sum()) if "packets" in self._tables else 0
        if self._cells >= _PART_CELLS or self._packets >= _PART_PACKETS:
            self._write_part(finished=False)

    def _write_part(self, finished: bool) -> None:
        held, self._held = self._held, []
        self._cells = self._packets = 0
        manifest = self._manifest
        try:
            if held:
                manifest.parts.append(self._write_files(held))
            manifest.finished = finished
            write_json(self._folder / FILE, manifest.model_dump(mode="json"))
        except OSError as error:
            kept = sum(part.blocks for part in manifest.parts)
            raise RunError(
                f"{error.filename or self._folder}: cannot write the trace ({error.strerror}). "
                f"It is unfinished, with {kept:,} blocks at most"
            ) from None

    def _write_files(self, held: list[dict[str, pa.Table]]) -> PartEntry:
        # A program may make its first meter at any time.
        whole = {n: pa.concat_tables([each[n] for each in held if n in each]) for n in held[-1]}
        if events := whole.get("events"):
            before = self._manifest.events_before(len(self._manifest.parts))
            whole["events"] = events.append_column(SEQUENCE, [before + np.arange(len(events))])
        pieces: dict[str, Iterable[pa.Table]] = {name: [table] for name, table in whole.items()}
        if "packets" in self._tables and not self._follows:
            pieces["packets"] = self._rows.packets(whole["blocks"])
        # Every level's table has a first part, even an empty one, so that its folder opens.
        names = self._tables if self._manifest.parts else LEVELS["packets"]
        names += ("meters",) if "meters" in whole else ()
        files = {name: self._write_file(name, pieces.get(name, ())) for name in names}
        first = whole["blocks"]["block"][0].as_py()
        return PartEntry(first_block=first, blocks=whole["blocks"].num_rows, files=files)

    def _write_file(self, table: str, pieces: Iterable[pa.Table]) -> FileEntry:
        rest = iter(pieces)
        first = next(rest, None) or self._columns.schema(table).empty_table()
        encodings = {
            name: _encoding(table, first.schema.field(name)) for name in first.schema.names
        }
        path, rows = self._folder / table / part_name(len(self._manifest.parts)), 0
        # The draft lies outside the table's folder, where other programs would read it too.
        with (
            writing(path, drafts=self._folder) as file,
            pq.ParquetWriter(
                file,
                first.schema,
                compression="zstd",
                use_dictionary=[name for name, encoding in encodings.items() if not encoding],
                column_encoding={name: each for name, each in encodings.items() if each},
                write_statistics=[name for name in encodings if name in _CLIMBING],
                write_page_checksum=True,
                store_schema=False,
            ) as writer,
        ):
            for piece in chain([first], rest):
                writer.write_table(piece)
                rows += piece.num_rows
        return FileEntry(rows=rows, crc32=checksum(path))


def _encoding(table: str, field: pa.Field) -> str | None:
    if field.name in _CLIMBING:
        return "DELTA_BINARY_PACKED"
    if pa.types.is_floating(field.type):
        # An event's numbers repeat from row to row, which plain compression finds.
        return "PLAIN" if table == "events" else "BYTE_STREAM_SPLIT"
    return None


def checksum(path: Path) -> int:
    """A file's CRC-32."""
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            crc = zlib.crc32(chunk, crc)
    return crc
