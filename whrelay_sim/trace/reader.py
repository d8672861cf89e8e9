"""One run's trace on disk. Opening it loads no scenario, data file or plug-in."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError
from ..model.arrays import Floats
from ..model.history import Blocks, Event, Events, Kind
from ..model.meters import MeterKind
from ..model.nodes import SOURCE
from ..scenario.labels import describe
from . import database
from .manifest import read_manifest
from .meters import meter_sums, sound_rows
from .period import Period
from .rows import Rows, numbers_of
from .schema import LEVELS, SEQUENCE, TABLES, Columns, block_column, part_name
from .writer import checksum

_CODED = pa.dictionary(pa.int32(), pa.string())


class NotRecordedError(InputError):
    """The block, pattern or packet that was asked for lies outside a sound trace."""


class RunTrace:
    """Reads only the parts that run.json lists, and checks each before its first use."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest, self.system = read_manifest(folder)
        # Those of its files.
        self.columns = replace(Columns.of(self.system), sequence=self.manifest.has_sequence)
        self.rows = Rows(self.system, self.columns)
        self._checked: set[Path] = set()
        parts = self.manifest.parts
        self.span = range(parts[0].first_block, parts[-1].span.stop) if parts else range(0)
        for number, part in enumerate(parts):
            for table in TABLES:
                if table in part.files and not (file := self._path(table, number)).is_file():
                    raise InputError(f"{file}: this part of the trace is missing")

    @property
    def parameters(self) -> dict[str, Any]:
        """What sets this run apart from the others of its study."""
        manifest = self.manifest
        several = manifest.scenario.get("replications", 1) != 1
        own = {"replication": manifest.replication} if several else {}
        return manifest.parameters | own

    @property
    def label(self) -> str:
        return describe(self.parameters)

    @property
    def from_the_start(self) -> bool:
        """Whether nothing happened before its first block."""
        return self.manifest.first_block == self.manifest.warmup_blocks == 0

    @property
    def tells_of_nodes(self) -> bool:
        """Whether it has the events, or they follow from its blocks."""
        return self.records("events") or not self.system.told_by_events

    def records(self, table: str) -> bool:
        """Whether it has a table."""
        manifest = self.manifest
        return bool(manifest.meters) if table == "meters" else table in LEVELS[manifest.level]

    def why_no(self, table: str) -> str:
        """What to tell a user who asks for a table that it lacks."""
        if table == "meters":
            return "the run had none"
        if table == "packets" and not self.system.routes:
            return "a scheme's deliveries are among its events"
        return f"record them with --trace-level {table}"

    def within(self, wanted: range | Period) -> range:
        """The recorded blocks among those wanted. It is an error if there are none."""
        blocks = wanted.blocks(self.system.block_s) if isinstance(wanted, Period) else wanted
        if found := range(max(blocks.start, self.span.start), min(blocks.stop, self.span.stop)):
            return found
        has = f"only blocks {self.span[0]} to {self.span[-1]}" if self.span else "no blocks"
        if self.span and isinstance(wanted, Period):
            has = f"only the time from {self.period(self.span)}"
        raise NotRecordedError(f"{self.folder}: the trace has {has}")

    def period(self, wanted: range | Period) -> Period:
        """The recorded time of what is wanted. An instant stands for its whole block."""
        blocks, block_s = self.within(wanted), self.system.block_s
        whole = Period(blocks.start * block_s, blocks.stop * block_s)
        if isinstance(wanted, range) or math.isclose(*wanted, rel_tol=1e-11):
            return whole
        # Rounding must not leave out the events at either end of a block.
        ends = zip(wanted, whole, strict=True)
        begin_s, end_s = (edge if math.isclose(t, edge, rel_tol=1e-12) else t for t, edge in ends)
        return Period(max(begin_s, whole.begin_s), min(end_s, whole.end_s))

    def parts_of(self, blocks: range) -> list[int]:
        """The numbers of the parts that hold these blocks."""
        return [
            number
            for number, part in enumerate(self.manifest.parts)
            if blocks.start < part.span.stop and part.first_block < blocks.stop
        ]

    def select(self, db: duckdb.DuckDBPyConnection, table: str, blocks: range | None = None) -> str:
        """SQL for a table's rows, of all blocks or of some."""
        parts = self.parts_of(self.span if blocks is None else blocks)
        files = [self._sound_file(table, n) for n in parts if table in self.manifest.parts[n].files]
        if not files:
            name = f"empty_{table}_{id(self)}"
            db.register(name, Columns.of(self.system).schema(table).empty_table())
            return f"SELECT * FROM {name}"
        rows = f"SELECT * FROM {database.scan(db, files)}"
        if table == "events" and not self.manifest.has_sequence:
            time_s = f"least(time_s, (block + 1) * '{self.system.block_s!r}'::DOUBLE)"
            number = f"row_number() OVER () - 1 + {self.manifest.events_before(parts[0])}"
            mended = f"* REPLACE ({time_s} AS time_s), {number} AS {SEQUENCE}"
            rows = f"SELECT * FROM (SELECT {mended} FROM ({rows}))"
        if blocks is None:
            return rows
        return f"{rows} WHERE {block_column(table)} BETWEEN {blocks.start} AND {blocks.stop - 1}"

    def read(self, table: str, blocks: range) -> pa.Table:
        """A table's rows of some blocks, of which the trace must have one."""
        pieces = []
        for number in self.parts_of(blocks):
            rows = self.stream_part(table, number).read_all()
            numbers = numbers_of(rows, block_column(table))
            wanted = (blocks.start <= numbers) & (numbers < blocks.stop)
            pieces.append(rows if wanted.all() else rows.filter(wanted))
        return pa.concat_tables(pieces)

    def stream_part(self, table: str, number: int) -> pa.RecordBatchReader:
        """Every row of one file, whichever blocks it claims. Text comes as a dictionary."""
        plain = self.columns.schema(table)
        texts = [field.name for field in plain if field.type == pa.string()]
        schema = pa.schema(f.with_type(_CODED) if f.name in texts else f for f in plain)
        if table not in self.manifest.parts[number].files:
            return schema.empty_table().to_reader()
        path = self._sound_file(table, number)

        # A whole file needs no query, and DuckDB would spell out every name in it.
        def batches() -> Iterator[pa.RecordBatch]:
            with _blaming(path), _parquet_file(path, read_dictionary=texts) as file:
                for batch in file.iter_batches(database.BATCH_ROWS, columns=schema.names):
                    yield batch.cast(schema)

        return pa.RecordBatchReader.from_batches(schema, batches())

    def chunks(self) -> Iterator[Blocks]:
        """The records of every block, a part at a time."""
        for number, part in enumerate(self.manifest.parts):
            yield self.checked_records(self.stream_part("blocks", number).read_all(), part.span)

    def meter_sums(self, number: int) -> dict[MeterKind, Floats]:
        """Those of one part, as `Blocks.meters`."""
        table = self.stream_part("meters", number).read_all()
        kinds, span = self.manifest.meter_kinds, self.manifest.parts[number].span
        if not sound_rows(table, kinds, span).all():
            raise InputError(f"{self.folder}: its meters were altered; `trace audit` says where")
        return meter_sums(table, kinds, span)

    def checked_records(self, table: pa.Table, span: range) -> Blocks:
        """The rows of some blocks as records, for a reader that is not the audit."""
        if table.num_rows == len(span):
            blocks = self.rows.records(table)
            known = blocks.route.min() >= -1 and blocks.outcome.min() >= 0
            finite = np.isfinite(blocks.energies).all() and np.isfinite(blocks.throughput).all()
            if known and finite and blocks.first == span.start:
                return blocks
        raise InputError(f"{self.folder}: its blocks were altered; `trace audit` says where")

    def completed(self, events: pa.Table, blocks: Blocks) -> pa.Table:
        """These blocks' events, with the source's `radiate` that an older plain trace lacks."""
        system = self.system
        if self.manifest.all_events or system.told_by_events or system.harvesting_source:
            return events
        radiating = [Event(0.0, SOURCE, Kind.RADIATE, power_w=system.source_power_w)]
        added = Events()
        for _ in range(len(blocks)):
            added.add_block(radiating)
        count = np.arange(len(blocks))
        before = np.searchsorted(numbers_of(events, "block"), blocks.first + count)
        order = np.insert(np.arange(len(events)), before, len(events) + count)
        more = self.rows.events(blocks, added)
        events = events.select(more.column_names)
        return pa.concat_tables([events, more.cast(events.schema)]).take(order)

    def _path(self, table: str, number: int) -> Path:
        return self.folder / table / part_name(number)

    def _sound_file(self, table: str, number: int) -> Path:
        path = self._path(table, number)
        if path not in self._checked:
            with _blaming(path):
                if checksum(path) != self.manifest.parts[number].files[table].crc32:
                    self._check_rewritten(path, table)
            self._checked.add(path)
        return path

    def _check_rewritten(self, path: Path, table: str) -> None:
        """A file that another program saved again is not damaged, and the audit can judge it."""
        with _parquet_file(path, page_checksum_verification=True) as file:
            wanted = self.columns.schema(table)
            if absent := [name for name in wanted.names if name not in file.schema_arrow.names]:
                raise ValueError(f"it lacks the column {absent[0]}")
            rows = sum(len(each.cast(wanted)) for each in file.iter_batches(columns=wanted.names))
            if rows != file.metadata.num_rows:
                raise ValueError("it has fewer rows than its footer says")


@contextmanager
def _parquet_file(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    # Given a name such as run:1, pyarrow would read it as a URI.
    with path.open("rb") as source, pq.ParquetFile(source, **options) as file:
        yield file


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, pa.ArrowException) as error:
        reason = str(error).split("\n")[0]
        raise InputError(f"{path}: this part of the trace is damaged ({reason})") from None
