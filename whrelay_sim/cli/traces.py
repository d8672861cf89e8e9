"""The commands that start from a trace."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ..errors import InputError
from ..host.files import user_path
from ..text.words import choices, listed, printable, quoted
from .options import Blocks, Folder, Json, Time, block_range, tell

if TYPE_CHECKING:
    from ..trace.opened import Trace
    from ..trace.period import Wanted
    from ..trace.reader import RunTrace

_FIRST_BLOCKS = 10
_RECORD_THEM = "Only they tell what each node did; record them with --trace-level events."


def _open(folder: Path) -> Trace:
    from ..trace.opened import Trace, absent_runs, runs_in

    trace = Trace(folder)
    if absent := absent_runs(trace):
        why = "The study is unfinished, or their run.json was removed"
        tell(f"warning: {folder}: these runs are missing: {listed(absent)}. {why}")
    if not all(run.manifest.finished for run in runs_in(trace)):
        tell(f"warning: {folder}: the trace is unfinished; it ends with its last whole part")
    return trace


def _wanted(blocks: str | None, time: str | None) -> Wanted:
    from ..trace.period import parse_period

    if blocks is not None and time is not None:
        raise InputError("give --blocks or --time, and not both")
    return block_range(blocks, "--blocks") if time is None else parse_period(time)


def summary(folder: Folder, as_json: Json = False) -> None:
    """What was run, and where its blocks, its energy and its time went."""
    from ..report.terminal import Screen
    from ..report.trace_text import show_summary, summary_as_json

    if as_json:
        print(summary_as_json(_open(folder)))
    else:
        show_summary(Screen(), _open(folder))


def show(
    folder: Folder,
    blocks: Blocks = None,
    time: Time = None,
    pattern: Annotated[int | None, Option(metavar="N", help="This pattern's blocks.")] = None,
    packet: Annotated[int | None, Option(metavar="N", help="This packet's story.")] = None,
    node: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this node's events.")
    ] = None,
    kind: Annotated[
        list[str] | None, Option(metavar="KIND", help="Only events of this kind.")
    ] = None,
    brief: Annotated[bool, Option("--brief", help="A line a block, without its events.")] = False,
) -> None:
    """Tell the story of some blocks, some time, a pattern or a packet."""
    from ..model.history import Kind
    from ..report.packet_story import packet_story
    from ..report.story import story
    from ..trace.journey import journey
    from ..trace.opened import runs_in
    from ..trace.reader import NotRecordedError

    if sum(each is not None for each in (blocks, time, pattern, packet)) > 1:
        raise InputError("give one of --blocks, --time, --pattern and --packet")
    wanted, runs = _wanted(blocks, time), runs_in(_open(folder))
    nodes = {name for run in runs for name in run.system.links_from}
    kinds = [
        each.strip().lower().replace("-", "_") for text in kind or () for each in text.split(",")
    ]
    _check_names("--node", node or (), sorted(nodes))
    _check_names("--kind", kinds, [str(each) for each in Kind])
    lacking: list[str] = []
    for run in runs:
        if len(runs) > 1:
            print(printable(f"── {run.folder}  {run.label}"))
        try:
            if packet is not None and run.system.follows_packets:
                for line in packet_story(
                    run.system, journey(run, packet), node or (), kinds, brief
                ):
                    print(printable(line))
                continue
            span = _chosen(run, wanted, pattern, packet)
        except NotRecordedError as error:
            lacking += error.problems
            continue
        if span is None:
            span = run.span if node or kind or brief else run.span[:_FIRST_BLOCKS]
            if span != run.span:
                tell(
                    f"The first {len(span)} blocks. For others add --blocks FIRST:LAST; 0: is all."
                )
        if not run.records("events") and not brief:
            derived = "The model gives those below; the bits are not shown."
            remedy = _RECORD_THEM if run.system.told_by_events else derived
            tell(f"This trace has no events. {remedy}")
        for line in story(run, span, node or (), kinds, brief):
            print(printable(line))
    if len(lacking) == len(runs):
        raise InputError(*lacking)
    for problem in lacking:
        tell(f"warning: {problem}")


def _check_names(option: str, given: Iterable[str], valid: list[str]) -> None:
    for name in given:
        if name not in valid:
            raise InputError(f"{option}: unknown name {quoted(name)}. {choices(name, valid)}")


def _chosen(run: RunTrace, wanted: Wanted, pattern: int | None, packet: int | None) -> Wanted:
    from ..text.units import readable
    from ..trace.lookup import packet_block, pattern_blocks

    if pattern is not None:
        return pattern_blocks(run, pattern)
    if packet is not None:
        block, offset_s = packet_block(run, packet)
        print(f"packet {packet} leaves the source at +{readable(offset_s, 's')} in block {block}")
        return range(block, block + 1)
    if wanted is not None:
        run.within(wanted)
    return wanted


def query(
    folder: Folder,
    sql: Annotated[str, Argument(metavar="SQL", help="Over the trace's tables, such as blocks.")],
    form: Annotated[
        str, Option("--format", metavar="table|csv|json", help="How to print it.")
    ] = "table",
    as_csv: Annotated[bool, Option("--csv", help="Print CSV.")] = False,
    as_json: Json = False,
) -> None:
    """Answer a question in DuckDB's SQL."""
    from ..host.table_files import write_csv
    from ..report.trace_text import print_json, show_answer
    from ..trace.opened import runs_in, streamed

    form = "json" if as_json else "csv" if as_csv else form.lower()
    _check_names("--format", [form], ["table", "csv", "json"])
    trace = _open(folder)
    for table in "events", "packets", "meters":
        named = re.search(rf"(from|join)\W+{table}\b", sql.lower())
        if named and not any(run.records(table) for run in runs_in(trace)):
            tell(f"warning: the trace has no {table}; {runs_in(trace)[0].why_no(table)}")
    with streamed(trace, sql) as batches:
        if form == "csv":
            write_csv(batches, sys.stdout.buffer)
        elif form == "json":
            print_json(batches)
        else:
            show_answer(batches)


def audit(folder: Folder, as_json: Json = False) -> None:
    """Check the records against the model. Exits with 1 if a rule is broken."""
    import dataclasses
    import json

    from ..report.terminal import Screen
    from ..report.trace_text import show_audit

    audits = _open(folder).audit()
    if as_json:
        runs = [{"passed": each.passed, **dataclasses.asdict(each)} for each in audits]
        print(json.dumps({"format": 1, "audits": runs}))
    for each in () if as_json else audits:
        show_audit(Screen(), each, every_rule=len(audits) == 1)
    if not all(each.passed for each in audits):
        raise Exit(1)


def view(
    folder: Folder,
    out: Annotated[
        Path, Option(metavar="FILE", parser=user_path, help=".html, .png, .pdf or .svg.")
    ] = Path("timeline.html"),
    blocks: Blocks = None,
    time: Time = None,
) -> None:
    """Draw a timeline: a page that works offline, or a figure."""
    from ..report.timeline import view
    from ..trace.opened import only_run

    wanted, run = _wanted(blocks, time), only_run(_open(folder))
    if not run.tells_of_nodes:
        tell(f"warning: this trace has no events. {_RECORD_THEM}")
    tell(f"Wrote {out}, with {view(run, out, wanted)}")


def export(
    folder: Folder,
    out: Annotated[
        Path | None,
        Option(
            metavar="PATH",
            parser=user_path,
            help="A file, or a folder for every table. [default: standard output]",
        ),
    ] = None,
    form: Annotated[
        str | None,
        Option("--format", metavar="csv|jsonl|mat|chrome", help="[default: by the suffix]"),
    ] = None,
    table: Annotated[str | None, Option(metavar="NAME", help="Only this table.")] = None,
    blocks: Blocks = None,
    time: Time = None,
) -> None:
    """Write CSV, JSON Lines, a MATLAB file, or Chrome trace events for Perfetto."""
    from ..trace.export import export

    for path in export(_open(folder), out, form, table, _wanted(blocks, time)):
        tell(f"Wrote {path}")
