"""A study's points together, in sweep order, and what a user can do with them."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, SupportsIndex, TypeVar, cast, overload

from .errors import InputError, RunError
from .host.files import user_path
from .report.matplotlib_import import import_matplotlib
from .results.records import FORMAT, Failure, Result, TheoryResult
from .text.words import counted

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from matplotlib.axes import Axes

    from .report.plots.request import Request
    from .results.differences import Difference
    from .results.theory_curves import Formulas
    from .scenario.scenario import Location

Item = TypeVar("Item", Result, TheoryResult)
Row = TypeVar("Row")


class _OfStudy(list[Row]):
    """A list of something from one study, whose slices can do all that it can."""

    name: str
    # The keys among the parameters that a search found.
    optimized: list[str]

    @overload
    def __getitem__(self, index: SupportsIndex) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Row | Self:
        if isinstance(index, slice):
            return self._with(super().__getitem__(index))
        return super().__getitem__(index)

    def __add__(self, other: list[Any]) -> Any:
        both = super().__add__(other)
        alike = isinstance(other, type(self)) and other.name == self.name
        return self._with(both) if alike else both

    def _with(self, rows: list[Row]) -> Self:
        raise NotImplementedError

    def to_arrow(self) -> pa.Table:
        raise NotImplementedError

    def to_pandas(self) -> pd.DataFrame:
        """The table of `to_arrow()` as a DataFrame."""
        if find_spec("pandas") is None:
            raise ImportError("to_pandas() needs pandas, which the extra `notebook` installs")
        return cast("pd.DataFrame", self.to_arrow().to_pandas())


class Results(_OfStudy[Item]):
    """The results of a scenario's points. Points that failed are in `failures` instead."""

    # Unlike other lists, it can be the argument of a cached function.
    __hash__ = object.__hash__  # type: ignore[assignment]

    def __init__(
        self,
        name: str,
        optimized: list[str],
        points: Sequence[Item | Failure],
        reused: int = 0,
        formulas: Formulas | None = None,
    ) -> None:
        self.extend(each for each in points if not isinstance(each, Failure))
        self.name, self.optimized, self._formulas = name, optimized, formulas
        # How many points were found saved, and not computed again.
        self.reused = reused
        self._failed = {at: each for at, each in enumerate(points) if isinstance(each, Failure)}
        self.failures = list(self._failed.values())

    def _with(self, rows: list[Item]) -> Self:
        return type(self)(self.name, self.optimized, rows, formulas=self._formulas)

    def __repr__(self) -> str:
        return f"<Results of {self.name!r}, {counted(len(self), 'point')}>"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        points = [_as_dict(each) for each in self]
        for at, failure in self._failed.items():
            points.insert(at, _as_dict(failure))
        return {"format": FORMAT, "results": points}

    def to_json(self) -> str:
        """The same as strict JSON, a line a point."""
        return points_as_json(self.to_dict()["results"])

    def to_arrow(self) -> pa.Table:
        """A row a point, with units in the column names."""
        from .results.tidy import point_table

        return point_table(self)

    def plot(
        self,
        file: Location | None = None,
        *,
        metric: str | None = None,
        x: str | None = None,
        y: str | None = None,
        where: Mapping[str, Any] | None = None,
        labels: Mapping[str, str] | None = None,
        overlay: Location | Sequence[Location] | None = None,
        ax: Axes | None = None,
        **look: Any,
    ) -> Axes:
        """Plot a metric against the swept key `x`, or as a heat map over `x` and `y`.

        It draws on `ax` or on a new figure, saves that as `file` if given, and returns the axes.
        `where` keeps the points with some values. `labels` has your words for keys, values and
        metrics. `overlay` is a table of other curves, or a list of such files. `look` takes
        `style`, `title`, `x_label`, `y_label`, `x_scale`, `y_scale`, `colour_scale`, `bars`,
        `legend` and `paper_bounds`.
        """
        request = _request(where, labels, overlay, metric=metric, x=x, y=y, **look)
        from .report.plots import plot

        return plot(self, self.name, self.optimized, self._formulas, request, _path(file), ax)

    def compare(
        self, against: Mapping[str, Any] | None = None, *, metric: str | None = None
    ) -> Differences:
        """Each point less its baseline, with an interval that uses the channels they share.

        A point's baseline has the swept values of `against`, and the point's own for other keys.
        """
        from .results.differences import differences

        simulated = _of_kind(Result, self)
        if len(simulated) < len(self):
            raise InputError("only simulated results have intervals to compare")
        found = differences(simulated, self.optimized, against or {}, metric)
        return Differences(self.name, self.optimized, found)

    def _repr_html_(self) -> str | None:
        """What a notebook shows."""
        from .report.results_table import simulated_table, theory_table

        if simulated := _of_kind(Result, self):
            return simulated_table(simulated, self.name, self.optimized).as_html()
        exact = _of_kind(TheoryResult, self)
        return theory_table(exact, self.name, self.optimized).as_html() if exact else None


class Differences(_OfStudy["Difference"]):
    """What `Results.compare()` gives: each point less its baseline."""

    def __init__(self, name: str, optimized: list[str], found: Sequence[Difference]) -> None:
        super().__init__(found)
        self.name, self.optimized = name, optimized

    def _with(self, rows: list[Difference]) -> Self:
        return type(self)(self.name, self.optimized, rows)

    def to_arrow(self) -> pa.Table:
        """A row a difference, with units in the column names."""
        from .results.tidy import difference_table

        return difference_table(self)

    def plot(self, file: Location | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Plot the differences and their intervals, with the options of `Results.plot()`."""
        request = _request(**options)
        from .report.plots import plot_differences

        return plot_differences(self, self.name, self.optimized, request, _path(file), ax)

    def _repr_html_(self) -> str | None:
        """What a notebook shows."""
        from .report.results_table import difference_table

        return difference_table(self, self.name, self.optimized).as_html() if self else None


def points_as_json(points: Sequence[Mapping[str, Any]]) -> str:
    lines = ",\n".join(json.dumps(each, allow_nan=False) for each in points)
    return f'{{"format": {FORMAT}, "results": [\n{lines}\n]}}'


def _request(
    where: Mapping[str, Any] | None = None,
    labels: Mapping[str, str] | None = None,
    overlay: Location | Sequence[Location] | None = None,
    **options: Any,
) -> Request:
    """Call it before importing the plots."""
    import_matplotlib()
    from .report.plots.request import Request

    files: Sequence[Any] = overlay if isinstance(overlay, list | tuple) else [overlay]
    files = [each for each in files if each is not None]
    if not all(isinstance(each, str | os.PathLike) for each in files):
        raise InputError("overlay: expected a file's path, or a list of them")
    paths = [user_path(each) for each in files]
    return Request(where=where or {}, labels=labels or {}, overlay=paths, **options)


def _path(file: Location | None) -> Path | None:
    return None if file is None else user_path(file)


def _of_kind(kind: type[Item], points: Sequence[object]) -> list[Item]:
    return [each for each in points if isinstance(each, kind)]


def _as_dict(point: Result | TheoryResult | Failure) -> dict[str, Any]:
    if isinstance(point, TheoryResult):
        return point.model_dump(
            mode="json", include={"parameters", "theory"}, exclude={"theory": {"verdict"}}
        )
    return point.model_dump(mode="json")


class StudyError(RunError):
    """Some points failed. `results` holds the others, and the failures."""

    def __init__(self, message: str, results: Results[Result]) -> None:
        super().__init__(message)
        self.results = results
