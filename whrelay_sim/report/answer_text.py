"""A query's answer on standard output."""

from __future__ import annotations

import itertools

import pyarrow as pa

from ..host.table_files import json_rows
from .terminal import Screen

MOST_ROWS = 1000


def show_answer(batches: pa.RecordBatchReader) -> None:
    """The first rows as a table."""
    every = (
        row
        for batch in batches
        for row in zip(*(each[: MOST_ROWS + 1].to_pylist() for each in batch.columns), strict=True)
    )
    rows = [[_cell(value) for value in row] for row in itertools.islice(every, MOST_ROWS + 1)]
    screen = Screen()
    screen.table(batches.schema.names, rows[:MOST_ROWS], keep_empty=True)
    if len(rows) > MOST_ROWS:
        screen.line(f"These are the first {MOST_ROWS:,} rows. --csv and --json print them all.")


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def print_json(batches: pa.RecordBatchReader) -> None:
    """Every row, as a list of objects."""
    print("[", end="")
    for number, row in enumerate(json_rows(batches)):
        print(",\n" if number else "\n", row, sep="", end="")
    print("\n]")
