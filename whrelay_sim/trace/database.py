"""DuckDB over a trace's Parquet files. It streams, and spills to disk, so size is no limit."""

from __future__ import annotations

import glob
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from ..errors import InputError

BATCH_ROWS = 32_768
# DuckDB takes a backslash for a separator, and only UTF-8. It reaches such a folder by a link.
_UNSPELLABLE = re.compile(r"[\\\ud800-\udfff]")
Answer = TypeVar("Answer")


@contextmanager
def connect() -> Iterator[duckdb.DuckDBPyConnection]:
    """A database in memory that downloads nothing and leaves nothing behind."""
    with tempfile.TemporaryDirectory(prefix="whrelay-") as spill:
        config = {"temp_directory": spill, "autoinstall_known_extensions": "false"}
        with duckdb.connect(config=config) as database:  # type: ignore[arg-type]
            database.execute("SET enable_progress_bar = false")
            yield database


def scan(database: duckdb.DuckDBPyConnection, files: Sequence[Path]) -> str:
    """SQL for the rows of some files of one folder, in order, whatever its path holds."""
    folder = files[0].parent.absolute()
    if os.name == "posix" and _UNSPELLABLE.search(str(folder)):
        [(spill,)] = database.execute("SELECT current_setting('temp_directory')").fetchall()
        link = Path(spill, uuid.uuid4().hex)
        link.symlink_to(folder)
        folder = link
    paths = (glob.escape(str(folder / file.name)).replace("'", "''") for file in files)
    listed = ", ".join(f"'{path}'" for path in paths)
    return f"read_parquet([{listed}], hive_partitioning = false)"


def rows(database: duckdb.DuckDBPyConnection, sql: str) -> list[tuple[Any, ...]]:
    """The whole answer to a query whose answer is small."""
    columns = stream(database, sql).read_all().columns
    return list(zip(*(column.to_pylist() for column in columns), strict=True))


def stream(database: duckdb.DuckDBPyConnection, sql: str) -> pa.RecordBatchReader:
    """A query's rows, a batch at a time. Its errors are InputErrors, early or late."""
    # Ctrl-C does not reach a thread that is inside DuckDB. This one ends with the reader.
    thread = ThreadPoolExecutor(1)

    def awaited(step: Callable[[], Answer]) -> Answer:
        try:
            return thread.submit(step).result()
        except KeyboardInterrupt:
            database.interrupt()
            thread.shutdown()
            raise
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            raise InputError(str(error).strip()) from None

    def begin() -> pa.RecordBatchReader:
        result = database.sql(sql)
        if result is None:
            raise InputError("expected a query that gives rows, such as SELECT * FROM blocks")
        if len(set(result.columns)) < len(result.columns):
            result = result.select("*")  # which numbers the twins, as after a join
        return result.to_arrow_reader(BATCH_ROWS)

    def batches() -> Iterator[pa.RecordBatch]:
        while (batch := awaited(lambda: next(reader, None))) is not None:
            yield batch

    reader = awaited(begin)
    return pa.RecordBatchReader.from_batches(reader.schema, batches())
