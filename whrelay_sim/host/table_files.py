"""Arrow tables as CSV and JSON, written a batch at a time."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .files import writing

TABLE_SUFFIXES = (".csv", ".parquet")
# A spreadsheet takes a cell that begins like this for a formula. An apostrophe keeps it text.
_FORMULA = r"^( *[=+\-@\t\r])"


def write_csv(batches: pa.RecordBatchReader, file: IO[bytes]) -> None:
    """UTF-8 with a header. Text is in quotes, and numbers keep every digit.

    Arrow's own writer puts 0 for 0.0, and a reader that guesses a column's type from its first
    rows then fails on a later 0.5.
    """
    _write_rows([pa.array([name]) for name in batches.schema.names], file)
    for batch in batches:
        _write_rows(batch.columns, file)


def _write_rows(columns: list[pa.Array], file: IO[bytes]) -> None:
    cells = [_as_cells(column).fill_null("") for column in columns]
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, ","), "\n", "")
    as_one_list = pa.ListArray.from_arrays([0, len(lines)], lines)
    file.write(pc.binary_join(as_one_list, "")[0].as_buffer())


def _as_cells(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _as_cells(column.dictionary_decode())
    if pa.types.is_floating(kind):
        text = column.cast(pa.string())
        looks_whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
        return pc.if_else(looks_whole, pc.binary_join_element_wise(text, ".0", ""), text)
    if pa.types.is_decimal(kind) or (
        pa.types.is_primitive(kind) and not pa.types.is_interval(kind)
    ):
        return column.cast(pa.string())
    if not pa.types.is_string(kind):
        values = column.to_pylist()
        column = pa.array([None if each is None else str(each) for each in values], pa.string())
    text = pc.replace_substring(pc.replace_substring_regex(column, _FORMULA, r"'\1"), '"', '""')
    return pc.binary_join_element_wise('"', text, '"', "")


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
