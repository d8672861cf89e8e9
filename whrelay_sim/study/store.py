"""`--out`: a folder with each finished point, and tables of them all."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..collection import Results
from ..errors import InputError, ScenarioWarning
from ..host.files import StaleFiles, make_folder, read_marked_json, write_json
from ..model.protocols import BUILT_IN_PROTOCOLS, Discrete
from ..results.comparison import judged
from ..results.metrics import METRICS, metric_for, metric_of
from ..results.records import FORMAT, Result
from ..results.theory_curves import Formulas
from ..scenario.keys import dotted
from ..scenario.labels import as_data
from ..scenario.point import Point
from ..scenario.scenario import Scenario, plan_of
from ..text.units import try_split
from ..text.words import quoted
from ..version import __version__
from .identity import build_id, fingerprint
from .points import wants_histograms

INDEX, POINTS = "study.json", "points"
_STUDY, _POINT = "whrelay study", "whrelay point"
_TABLES = ("results", "relays", "routes", "flows", "meters")
# The name of a meter's plot. Its own name may be no name for a file.
_METER = "meter"
# Rewriting the tables may take this share of the time, at most.
_TABLE_TIME = 0.05
# The next rewrite takes longer than the last by about this much for each new point.
_TABLE_S_PER_POINT = 2e-4
_WHOLE_BLOCKS = {each.name for each in BUILT_IN_PROTOCOLS if issubclass(each, Discrete)}


class Store:
    """A point's file is named for all that decides its result, so a stale one is never found."""

    def __init__(self, folder: Path, scenario: Scenario) -> None:
        self._folder, self._scenario = folder, scenario
        self._plan = plan = plan_of(scenario)
        searched = {dotted(key): repr(span) for key, span in plan.ranges.items()}
        self._names = [
            fingerprint([_unnamed(each), each.digests, searched, wants_histograms(plan, each)])
            for each in plan.points
        ]
        self._saved: dict[int, Result] = {}
        self._tables_due = 0.0
        self._stale = StaleFiles()
        if (folder / INDEX).exists():
            earlier = read_marked_json(folder / INDEX, _STUDY, FORMAT).get("name")
            if earlier != scenario.name:
                replaced = f"{folder}: the tables and plots of {quoted(earlier)} are replaced"
                again = "Its points stay, so running it again rebuilds them"
                warnings.warn(f"{replaced}. {again}", ScenarioWarning, stacklevel=5)
        elif taken := [each.name for each in _own_files(folder)]:
            raise InputError(f"{folder}: is no study's folder, and its {taken[0]} would be lost")

    def begin(self) -> None:
        """Make the folder this study's. The points of an earlier one stay."""
        index = {
            "name": self._scenario.name,
            "scenario": self._scenario.to_dict(),
            "optimized": self._plan.optimized,
            "points": [
                {"file": f"{name}.json", "parameters": point.parameters}
                for name, point in zip(self._names, self._plan.points, strict=True)
            ],
        }
        write_json(self._folder / INDEX, _header(_STUDY) | index)
        for file in _own_files(self._folder):
            with self._stale.refreshing(file):
                file.unlink()
        make_folder(self._folder / POINTS)

    def find(self, index: int, engine: str | None) -> Result | None:
        """The point's saved result, if it has a sound one, made by `engine` if that is given."""
        swept = self._plan.points[index].parameters
        try:
            result = _read_point(self._path(index), swept, self._plan.optimized)
        except InputError:
            return None
        if engine not in (None, result.engine):
            return None
        self._saved[index] = result
        return result

    def save(self, index: int, point: Point, result: Result) -> None:
        """Write a finished point, and now and then the tables."""
        saved = {"scenario": as_data(point.resolved), "result": result.model_dump(mode="json")}
        write_json(self._path(index), _header(_POINT) | saved, indent=None)
        self._saved[index] = result
        self._tables_due += _TABLE_S_PER_POINT / _TABLE_TIME
        if (began := time.monotonic()) >= self._tables_due:
            self.write_tables()
            self._tables_due = began + (time.monotonic() - began) / _TABLE_TIME

    def write_tables(self) -> None:
        """The tables of the points that are finished so far."""
        self._write_tables(judged([self._saved[index] for index in sorted(self._saved)]))

    def finish(self, results: Results[Result]) -> None:
        """Write the last tables and the plots, and warn of each file that is out of date."""
        self._write_tables(list(results))
        if any(metric_of(each).value(each) is not None for each in results):
            try:
                self._plot(results)
            except InputError as error:
                warnings.warn(f"no plot was saved: {error}", ScenarioWarning, stacklevel=4)
        self._stale.warn()

    def _plot(self, results: Results[Result]) -> None:
        name = metric_for(results).name
        for path in _plot_paths(self._folder, name if name in METRICS else _METER):
            with self._stale.refreshing(path):
                results.plot(path)

    def _write_tables(self, results: list[Result]) -> None:
        from ..host.table_files import TABLE_SUFFIXES, save_table
        from ..results.tidy import tables

        for name, table in tables(results).items():
            for path in (self._folder / f"{name}{suffix}" for suffix in TABLE_SUFFIXES):
                with self._stale.refreshing(path):
                    save_table(table, path)

    def _path(self, index: int) -> Path:
        return self._folder / POINTS / f"{self._names[index]}.json"


def open_results(folder: Path) -> Results[Result]:
    """The finished points of the study in a folder. No scenario or plug-in is loaded."""
    if not (folder / INDEX).is_file():
        raise InputError(f"{folder}: no saved study here (it has no {INDEX})")
    index = read_marked_json(folder / INDEX, _STUDY, FORMAT)
    try:
        files = [(folder / POINTS / Path(each["file"]).name, each) for each in index["points"]]
        results = [
            _read_point(file, entry["parameters"], index["optimized"])
            for file, entry in files
            if file.exists()
        ]
        tables = index.get("scenario")
        formulas = Formulas(tables) if isinstance(tables, dict) else None
        return Results(index["name"], index["optimized"], judged(results), formulas=formulas)
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder / INDEX}: damaged ({error!r})") from None


def _read_point(file: Path, swept: dict[str, Any], optimized: Iterable[str]) -> Result:
    try:
        saved = read_marked_json(file, _POINT, FORMAT)
        result = _completed(Result.model_validate(saved.get("result")), saved.get("scenario"))
    except ValidationError:
        raise InputError(f"{file}: damaged, it holds no whole result") from None
    # The same system may have been reached by a sweep over other keys.
    found = {key: result.parameters[key] for key in optimized if key in result.parameters}
    return result.model_copy(update={"parameters": swept | found})


def _unnamed(point: Point) -> Any:
    return as_data({key: value for key, value in point.resolved.items() if key != "name"})


def _header(kind: str) -> dict[str, Any]:
    return {"kind": kind, "format": FORMAT, "version": __version__, "build": build_id()}


def _plot_paths(folder: Path, *metrics: str) -> list[Path]:
    return [folder / f"{metric}.{kind}" for metric in metrics for kind in ("png", "pdf")]


def _own_files(folder: Path) -> list[Path]:
    tables = [folder / f"{name}.{kind}" for name in _TABLES for kind in ("csv", "parquet")]
    return [file for file in (*tables, *_plot_paths(folder, *METRICS, _METER)) if file.exists()]


def _completed(result: Result, scenario: Any) -> Result:
    """Add the outage and the spectral efficiency, which release 0.1 did not save.

    `scenario` is the one saved with the result.
    """
    if result.spectral_efficiency is not None:
        return result
    failed = math.fsum(share for name, share in result.outcomes.items() if name != "delivered")
    low, high = result.ci95
    found: dict[str, Any] = {"outage_probability": failed}
    theory: dict[str, Any] = {}
    exact = (result.theory and result.theory.throughput) or 0.0
    if (rate := _rate(scenario)) is not None:
        found["spectral_efficiency"] = rate * result.throughput
        found["spectral_efficiency_ci95"] = rate * low, rate * high
        theory["spectral_efficiency"] = rate * exact
    # Where each block that delivers yields 1 / hops, the throughput tells how many did.
    lengths = {route.count(">") + 2 for route in result.routes}
    if result.protocol in _WHOLE_BLOCKS and len(lengths) == 1:
        (hops,) = lengths
        found["outage_ci95"] = max(1.0 - hops * high, 0.0), 1.0 - hops * low
        theory["outage_probability"] = 1.0 - hops * exact
    if result.theory is not None:
        found["theory"] = result.theory.model_copy(update=theory)
    return result.model_copy(update=found)


def _rate(scenario: Any) -> float | None:
    threshold = try_split(scenario.get("snr_threshold")) if isinstance(scenario, dict) else None
    if threshold is None or threshold[1] is None:
        return None
    return math.log2(1.0 + threshold[1].to_si(threshold[0]))
