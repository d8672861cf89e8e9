"""A study's points together, in sweep order, and what a user can do with them."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

from .errors import InputError, RunError
from .host.files import user_path
from .report.matplotlib_import import import_matplotlib
from .results.records import FORMAT, Failure, Result, TheoryResult
from .text.words import counted

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from matplotlib.axes import Axes

    from .results.differences import Difference
    from .scenario.scenario import Location

Item = TypeVar("Item", Result, TheoryResult)


class Results(Sequence[Item]):
    """The results of a scenario's points. Points that failed are in `failures` instead."""

    def __init__(
        self, name: str, optimized: list[str], points: Sequence[Item | Failure], reused: int = 0
    ) -> None:
        self.name = name
        # The keys among each result's parameters that a search found.
        self.optimized = optimized
        # How many points were found saved, and not computed again.
        self.reused = reused
        self.failures = [each for each in points if isinstance(each, Failure)]
        self._points: Sequence[Item | Failure] = points
        self._results: list[Item] = [each for each in points if not isinstance(each, Failure)]

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Item]: ...
    def __getitem__(self, index: int | slice) -> Item | Sequence[Item]:
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<Results of {self.name!r}, {counted(len(self), 'point')}>"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"format": FORMAT, "results": [_as_dict(each) for each in self._points]}

    def to_json(self) -> str:
        """The same as strict JSON, a line a point."""
        lines = ",\n".join(json.dumps(each, allow_nan=False) for each in self.to_dict()["results"])
        return f'{{"format": {FORMAT}, "results": [\n{lines}\n]}}'

    def to_arrow(self) -> pa.Table:
        """A row a point, with units in the column names."""
        from .results.tidy import point_table

        return point_table(self._results)

    def to_pandas(self) -> pd.DataFrame:
        """The same as a DataFrame."""
        if find_spec("pandas") is None:
            raise ImportError("to_pandas() needs pandas, which the extra `notebook` installs")
        return cast("pd.DataFrame", self.to_arrow().to_pandas())

    def plot(
        self,
        file: Location | None = None,
        *,
        metric: str | None = None,
        x: str | None = None,
        y: str | None = None,
        where: Mapping[str, Any] | None = None,
        labels: Mapping[str, str] | None = None,
        ax: Axes | None = None,
        **look: Any,
    ) -> Axes:
        """Plot a metric against the swept key `x`, or as a heat map over `x` and `y`.

        It draws on `ax` or on a new figure, saves that as `file` if given, and returns the axes.
        `where` keeps the points with some values. `labels` has your words for keys, values and
        metrics. `look` takes `style`, `title`, `x_label`, `y_label`, `x_scale`, `y_scale`,
        `colour_scale` and `paper_bounds`.
        """
        import_matplotlib()
        from .report import plots
        from .report.plots.request import Request

        request = Request(metric, x, y, where or {}, labels=labels or {}, **look)
        path = None if file is None else user_path(file)
        return plots.plot(self._results, self.name, self.optimized, request, path, ax)

    def compare(
        self, against: Mapping[str, Any] | None = None, *, metric: str | None = None
    ) -> list[Difference]:
        """Each point less its baseline, with an interval that uses the channels they share.

        A point's baseline has the swept values of `against`, and the point's own for other keys.
        """
        from .results.differences import differences

        simulated = _of_kind(Result, self)
        if len(simulated) < len(self):
            raise InputError("only simulated results have intervals to compare")
        return differences(simulated, self.optimized, against or {}, metric)

    def _repr_html_(self) -> str | None:
        """What a notebook shows."""
        from .report.results_table import simulated_table, theory_table

        if simulated := _of_kind(Result, self):
            return simulated_table(simulated, self.name, self.optimized).as_html()
        exact = _of_kind(TheoryResult, self)
        return theory_table(exact, self.name, self.optimized).as_html() if exact else None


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
