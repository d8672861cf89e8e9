"""A trace as users hold it: one run, or the several runs of a study."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ..errors import InputError
from . import database, manifest
from .folder import run_folders
from .period import Wanted
from .reader import RunTrace
from .schema import TABLES

if TYPE_CHECKING:
    from ..collection import Results
    from ..results.records import Result
    from .audit import Audit


class Trace:
    """A trace folder. With several runs, each table has them all, told apart by `run`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._planned = run_folders(folder)
        self._runs = [RunTrace(each) for each in self._planned if (each / manifest.FILE).exists()]
        if not self._runs:
            raise InputError(f"{folder}: the trace is unfinished, and none of its runs began")

    @property
    def runs(self) -> list[Trace]:
        """Each run that began, as a trace of its own."""
        return [Trace(run.folder) for run in self._runs]

    @property
    def finished(self) -> bool:
        """False if a run was cut short. Its trace then ends with its last whole part."""
        begun = len(self._runs) == len(self._planned)
        return begun and all(run.manifest.finished for run in self._runs)

    @property
    def info(self) -> dict[str, Any]:
        """What run.json says."""
        return only_run(self).manifest.model_dump(mode="json")

    @property
    def blocks(self) -> pa.Table:
        return self.query("FROM blocks")

    @property
    def patterns(self) -> pa.Table:
        return self.query("FROM patterns")

    @property
    def events(self) -> pa.Table:
        return self.query("FROM events")

    @property
    def packets(self) -> pa.Table:
        return self.query("FROM packets")

    @property
    def meters(self) -> pa.Table:
        return self.query("FROM meters")

    def query(self, sql: str) -> pa.Table:
        """The answer to DuckDB SQL over the tables. Only the answer must fit in memory."""
        with streamed(self, sql) as batches:
            return batches.read_all()

    def summary(self) -> Results[Result]:
        """The result of each run that has blocks, worked out from its records."""
        from ..collection import Results
        from ..results.comparison import judged
        from .summary import summarise_trace

        runs = [run for run in self._runs if run.span]
        return Results(self._runs[0].manifest.name, [], judged(list(map(summarise_trace, runs))))

    def time_in_state_s(self) -> dict[str, dict[str, float]] | None:
        """By node, its seconds sending, receiving, harvesting and idle. None if no record tells."""
        from .sums import time_in_state_s

        return time_in_state_s(only_run(self))

    def audit(self) -> list[Audit]:
        """Each run's audit."""
        from .audit import audit

        return [audit(run) for run in self._runs]

    def __repr__(self) -> str:
        return f"<Trace {str(self.folder)!r}, {len(self._runs)} of {len(self._planned)} runs>"


def runs_in(trace: Trace) -> list[RunTrace]:
    """The runs' readers, which are for this package and no part of a trace's public face."""
    return trace._runs


def absent_runs(trace: Trace) -> list[str]:
    """The runs that were planned, and of which nothing can be read."""
    present = {run.folder for run in trace._runs}
    return [folder.name for folder in trace._planned if folder not in present]


def only_run(trace: Trace) -> RunTrace:
    """The reader of a trace of one run. Of several, the error lists them."""
    if len(trace._planned) == 1:
        return trace._runs[0]
    listed = [f"  {run.folder}  {run.label}" for run in trace._runs[:50]]
    raise InputError("\n".join([f"{trace.folder}: has several runs. Name one of them:", *listed]))


@contextmanager
def streamed(trace: Trace, sql: str, wanted: Wanted = None) -> Iterator[pa.RecordBatchReader]:
    """A query's rows in batches, over tables cut down to the blocks that are wanted."""
    with database.connect() as db:
        # A table that the query does not name need not be opened and checked.
        for table in [name for name in TABLES if name in sql.lower()] or TABLES:
            selects = [
                run.select(db, table, None if wanted is None else run.within(wanted))
                for run in trace._runs
            ]
            if len(trace._planned) > 1:
                selects = [
                    f"SELECT {int(run.folder.name)} AS run, * FROM ({select})"
                    for run, select in zip(trace._runs, selects, strict=True)
                ]
            db.execute(f"CREATE VIEW {table} AS {_union(selects)}")
        yield database.stream(db, sql)


def _union(selects: list[str]) -> str:
    """Joined as a balanced tree, since DuckDB limits how deeply a query may nest."""
    if len(selects) == 1:
        return selects[0]
    half = len(selects) // 2
    return f"({_union(selects[:half])}) UNION ALL BY NAME ({_union(selects[half:])})"
