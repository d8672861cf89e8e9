"""Arrow tables as CSV and JSON, written a batch at a time."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from .files import writing

TABLE_SUFFIXES = (".csv", ".parquet")
# A spreadsheet takes a cell that begins like this for a formula. An apostrophe keeps it text.
_FORMULA = r"^( *[=+\-@\t\r])"


def write_csv(batches: pa.RecordBatchReader, file: IO[bytes]) -> None:
    """UTF-8 with a header. Numbers keep every digit."""
    names = _as_cells(pa.array(batches.schema.names, pa.string())).to_pylist()
    empty = [_as_cells(pa.array([], field.type)) for field in batches.schema]
    with pyarrow.csv.CSVWriter(file, pa.RecordBatch.from_arrays(empty, names).schema) as writer:
        for batch in batches:
            writer.write(pa.RecordBatch.from_arrays([_as_cells(c) for c in batch.columns], names))


def _as_cells(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_nested(kind) or pa.types.is_interval(kind) or pa.types.is_binary(kind):
        column = pa.array([each and str(each) for each in column.to_pylist()], pa.string())
    elif pa.types.is_dictionary(kind):
        column = column.dictionary_decode()
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return pc.replace_substring_regex(column, _FORMULA, r"'\1")
    return column


def json_rows(batches: pa.RecordBatchReader) -> Iterator[str]:
    """Each row as a strict JSON object. A number that is not finite becomes null."""
    for batch in batches:
        for row in batch.to_pylist():
            try:
                yield json.dumps(row, allow_nan=False, default=_plain)
            except ValueError:
                finite = json.loads(json.dumps(row, default=_plain), parse_constant=lambda _: None)
                yield json.dumps(finite)


def _plain(value: Any) -> Any:
    if hasattr(value, "as_integer_ratio"):  # SQL's sums of integers come as decimals
        return int(value) if value == math.floor(value) else float(value)
    return str(value)


def save_table(table: pa.Table, path: Path) -> None:
    """The table as CSV or Parquet, by the path's suffix."""
    with writing(path) as file:
        if path.suffix == ".csv":
            write_csv(table.to_reader(), file)
        else:
            pq.write_table(table, file)
