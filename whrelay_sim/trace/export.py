"""A trace as CSV, JSON Lines, a MATLAB file, or Chrome trace events for Perfetto."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from ..errors import InputError
from ..host.files import writing
from ..host.table_files import json_rows, write_csv
from ..model.history import NO_NODE, Event
from ..text.words import choices, quoted
from .lanes import DELIVERIES, in_lane_order, label_of
from .mat_file import Value, write_mat
from .opened import Trace, runs_in, streamed
from .period import Wanted
from .reader import RunTrace
from .schema import TABLES
from .timeline import timeline_of
from .window import windows

FORMATS = ("csv", "jsonl", "mat", "chrome")
_BY_SUFFIX = {
    ".csv": "csv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".mat": "mat",
    ".json": "chrome",
}
_OTHER_NAMES = {"perfetto": "chrome", "matlab": "mat"}
# A MATLAB file is built in memory, and a variable in it must stay under 2 GB.
MOST_MAT_CELLS = 100_000_000


def export(
    trace: Trace, out: Path | None, form: str | None, table: str | None, wanted: Wanted
) -> list[Path]:
    """Write to a file, to a folder with a file a table, or without `out` to standard output."""
    suffix = out.suffix.lower() if out is not None and not out.is_dir() else ""
    form = _format(form, suffix)
    if table is not None and table not in TABLES:
        raise InputError(f"--table: unknown table {quoted(table)}. {choices(table, TABLES)}")
    runs = runs_in(trace)
    if wanted is not None:
        for run in runs:
            run.within(wanted)
    tables = [name for name in TABLES if any(run.records(name) for run in runs)]
    if table is not None and table not in tables:
        raise InputError(f"{trace.folder}: has no {table}; {runs[0].why_no(table)}")
    tables = [table] if table else tables

    if form in ("mat", "chrome"):
        if out is None and form == "mat":
            raise InputError("a MATLAB file needs a name: add --out trace.mat")
        if out is not None and not suffix:
            out /= "trace.mat" if form == "mat" else "trace.json"
        with _opened(out) as file:
            if form == "mat":
                _write_mat(trace, tables, wanted, file)
            else:
                _write_chrome(runs, wanted, file)
        return [out] if out else []

    files = {tables[0]: out} if out is None or suffix else {t: out / f"{t}.{form}" for t in tables}
    for name, path in files.items():
        with streamed(trace, f"FROM {name}", wanted) as batches, _opened(path) as file:
            if form == "csv":
                write_csv(batches, file)
            else:
                file.writelines(f"{row}\n".encode() for row in json_rows(batches))
    return [path for path in files.values() if path is not None]


def _format(asked: str | None, suffix: str) -> str:
    if asked is None:
        if suffix and suffix not in _BY_SUFFIX:
            raise InputError(f"--out: {suffix} names no format; add --format {'|'.join(FORMATS)}")
        return _BY_SUFFIX.get(suffix, "csv")
    form = _OTHER_NAMES.get(asked.lower(), asked.lower())
    if form not in FORMATS:
        raise InputError(f"--format: unknown format {quoted(asked)}. {choices(asked, FORMATS)}")
    return form


@contextmanager
def _opened(path: Path | None) -> Iterator[IO[bytes]]:
    if path is None:
        yield sys.stdout.buffer
    else:
        with writing(path) as file:
            yield file


def _write_mat(trace: Trace, tables: list[str], wanted: Wanted, file: IO[bytes]) -> None:
    content: dict[str, Value] = {}
    cells = 0
    for name in tables:
        with streamed(trace, f"FROM {name}", wanted) as batches:
            held = []
            for batch in batches:
                if (cells := cells + batch.num_rows * batch.num_columns) > MOST_MAT_CELLS:
                    raise InputError(
                        f"a MATLAB file takes {MOST_MAT_CELLS:,} cells at most; "
                        "export less with --table, --blocks or --time"
                    )
                held.append(batch)
            content[name] = _struct(pa.Table.from_batches(held, batches.schema))
    content["run_json"] = [run.manifest.model_dump_json() for run in runs_in(trace)]
    write_mat(content, file)


def _struct(table: pa.Table) -> dict[str, Value]:
    """A column a field. Text is numbered from 1 into NAME_labels, as a cell a row is very slow."""
    struct: dict[str, Value] = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_string(column.type):
            coded = column.combine_chunks().dictionary_encode()
            labels = coded.dictionary.to_pylist()
            # NaN is no index, so a row without text points at an empty label, the last.
            struct[f"{name}_labels"] = [*labels, ""] if coded.null_count else labels
            struct[name] = coded.indices.fill_null(len(labels)).to_numpy() + 1.0
        else:
            struct[name] = column.cast(pa.float64(), safe=False).to_numpy()
    return struct


def _write_chrome(runs: list[RunTrace], wanted: Wanted, file: IO[bytes]) -> None:
    file.write(b'{"displayTimeUnit": "ms", "traceEvents": [')
    separator = "\n"
    for process, run in enumerate(runs, start=1):
        for event in _chrome_events(run, run.span if wanted is None else run.within(wanted)):
            file.write(
                (separator + json.dumps({"pid": process, **event}, allow_nan=False)).encode()
            )
            separator = ",\n"
    file.write(b"\n]}\n")


def _chrome_events(run: RunTrace, blocks: range) -> Iterator[dict[str, Any]]:
    def micros(time_s: float) -> float:
        # Perfetto counts nanoseconds, and drops a span that overlaps its neighbour by one.
        return round(time_s * 1e6, 3)

    def details(node: str, block: int, event: Event | None) -> dict[str, Any]:
        fields = event._asdict() if event else {}
        given = {name: each for name, each in fields.items() if each is not None and name != "node"}
        return {"tid": lanes[node], "args": {"block": block, **given}}

    name = " ".join([run.manifest.name, run.label]).strip()
    yield {"ph": "M", "name": "process_name", "args": {"name": name}}
    # A scheme's deliveries belong to no node.
    nodes = [*in_lane_order(run.system), *([] if run.system.routes else [NO_NODE])]
    lanes = {node: lane for lane, node in enumerate(nodes, start=1)}
    for node, lane in lanes.items():
        yield {"ph": "M", "tid": lane, "name": "thread_name", "args": {"name": node or DELIVERIES}}
    for window in windows(run, blocks):
        timeline = timeline_of(window, window.period)
        for span in timeline.spans:
            begin = micros(span.begin_s)
            length = round(micros(span.end_s) - micros(span.begin_s), 3)
            shape = {
                "ph": "X",
                "name": label_of(run.system, span.node, span.activity),
                "ts": begin,
                "dur": length,
            }
            yield shape | details(span.node, span.block, span.event)
        for block, time_s, event in timeline.marks:
            shape = {"ph": "i", "s": "t", "name": event.kind, "ts": micros(time_s)}
            yield shape | details(event.node, block, event)
        for what, unit, curves in (
            ("E", "J", timeline.stored),
            ("queue", "packets", timeline.queues),
        ):
            for node, curve in curves.items():
                for time_s, value in zip(*(each.tolist() for each in curve), strict=True):
                    counter = {"ph": "C", "name": f"{node} {what}", "ts": micros(time_s)}
                    yield counter | {"args": {unit: value}}
