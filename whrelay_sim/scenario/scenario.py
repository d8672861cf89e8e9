"""A scenario as users hold it: from a file, from dictionaries or from a graph."""

from __future__ import annotations

import copy
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..host.files import user_path
from ..measured.text import guessed_line, read_text
from . import limits
from .keys import Tables, plain
from .labels import as_data, first_of_each_kind
from .network.graphs import GraphTables, Strays, despite_strays
from .network.roles import over_generated
from .schema.resources import Resources
from .sweeps.draft import Draft
from .sweeps.plan import Plan, Tell

if TYPE_CHECKING:
    import networkx as nx

Location = str | os.PathLike[str]
# The parser's time grows with the square of a key's parts, so such a key must not reach it.
_ENDLESS_KEY = re.compile(rf"(?:\.[^.,=\n]{{1,200}}){{{limits.NESTING * 8}}}")
_HINTS = {
    "[“”‘’„]": "Use straight quotes",
    r"\\": "Write a path with /, or in 'single quotes'",
    r"=\s*[-−+]?\d+,\d": "Write a number with a decimal point and no commas",
    r"=\s*(?!true|false)(?:[-−+]?[\d.]+ ?)?[A-Za-zµ%]": 'Text and units go in quotes: "46 dBm"',
}


class Scenario:
    """A validated scenario. It never changes; `override` gives a new one.

    `tables` is what a scenario file holds, as dictionaries. Where a file names a protocol, a rule,
    a fading model or a harvester, it may hold the object. Files are found from `folder`.
    """

    _origin: Path | None = None
    # Of the file or the graph that it came from.
    _source_warnings: tuple[str, ...] = ()

    def __init__(self, tables: Mapping[str, Any], folder: Location = ".") -> None:
        if not isinstance(tables, Mapping):
            raise InputError("Scenario() takes a dictionary of tables; load() reads a file")
        self._folder = user_path(folder)
        self._validate(tables, {})

    @classmethod
    def from_graph(
        cls, graph: nx.Graph[Any], tables: Mapping[str, Any], folder: Location = "."
    ) -> Scenario:
        """A scenario whose links are a graph's edges. `tables` gives the rest, and overrides."""

        def make(strays: Strays, fitted: bool) -> Scenario:
            read = GraphTables(graph, strays)
            given = read.beneath(plain(tables)) if fitted else read.as_written()
            scenario = cls(over_generated(given.tables, plain(tables)), folder)
            scenario._source_warnings = tuple(given.warnings)
            return scenario

        # A sweep may give the distances or the links that the graph seems to lack.
        if "sweep" in tables or "optimize" in tables:
            with suppress(InputError):
                return despite_strays(partial(make, fitted=False))
        return despite_strays(partial(make, fitted=True))

    def override(self, values: Mapping[str, Any]) -> Scenario:
        """This scenario with some dotted keys changed, as `--set` changes them."""
        changed = copy.copy(self)
        changed._validate(self._draft.whole(), values)
        return changed

    @property
    def name(self) -> str:
        """Its `name`, or else its file's."""
        given = self._plan.points[0].settings.name
        return given or (self._origin.stem if self._origin else "scenario")

    @property
    def warnings(self) -> list[str]:
        """What is allowed, but deserves a look."""
        found = first_of_each_kind(self._plan.warnings())
        messages = *self._source_warnings, *self._plan.idle_axes(), *found
        return [self._in_file(each) for each in messages]

    def to_dict(self) -> dict[str, Any]:
        """Its tables as JSON can hold them. An object stands as its name."""
        tables: dict[str, Any] = as_data(self._draft.whole())
        return tables

    def __len__(self) -> int:
        """The number of points."""
        return len(self._plan.points)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}, {len(self)} {'point' if len(self) == 1 else 'points'}>"

    def _validate(
        self, tables: Mapping[str, Any], overrides: Mapping[str, Any], tell: Tell = None
    ) -> None:
        if not isinstance(overrides, Mapping):
            raise InputError('expected a dictionary of overrides, such as {"relay.power": "0 dBm"}')

        def plan(strays: Strays) -> Plan:
            return Plan(self._draft, Resources(self._folder, strays), tell)

        try:
            self._draft = Draft(plain(tables), plain(overrides))
            topology = self._draft.tables.get("topology")
            is_graph = isinstance(topology, dict) and topology.get("model") in ("graph", "graphml")
            self._plan = despite_strays(plan) if is_graph else plan({})
        except InputError as error:
            raise InputError(*map(self._in_file, error.problems)) from None

    def _in_file(self, message: str) -> str:
        return f"{self._origin}: {message}" if self._origin else message


def load(path: Location, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario file, with some dotted keys changed as `--set` changes them."""
    return from_file(path, overrides or {})


def from_file(path: Location, overrides: Mapping[str, Any], tell: Tell = None) -> Scenario:
    """`load`. `tell` is given a line for the user before a long wait."""
    scenario, file = Scenario.__new__(Scenario), user_path(path)
    scenario._origin, scenario._folder = file, file.parent
    scenario._validate(_read_tables(file), overrides, tell)
    if (line := guessed_line(file)) is not None:
        guess = f"line {line} is not UTF-8, and is read as Windows-1252"
        scenario._source_warnings = (f"{guess}. If a name looks wrong, save the file as UTF-8",)
    return scenario


def plan_of(scenario: Scenario) -> Plan:
    """The scenario's points, which are for this package and no part of its public face."""
    return scenario._plan


def _read_tables(file: Path) -> Tables:
    """The file's tables, not yet validated."""
    # Text pasted from a web page or a word processor brings spaces that TOML does not know.
    text = re.sub("[\u00a0\u2009\u202f]", " ", read_text(file, limits.FILE_BYTES))
    too_deep = InputError(f"{file}: nested deeper than the limit of {limits.NESTING}")
    if _ENDLESS_KEY.search(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{file}: not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    if (place := re.search(r"line (\d+)", error)) is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()[:200]
    hints = [f". {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)]
    return f": {line}{''.join(hints[:1])}"
