"""A study's points together, in sweep order."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeVar, overload

from ..errors import RunError
from .records import FORMAT, Failure, Result, TheoryResult

if TYPE_CHECKING:
    import pyarrow as pa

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
        return f"<Results of {self.name!r}, {len(self)} point{'s' * (len(self) != 1)}>"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"format": FORMAT, "results": [_as_dict(each) for each in self._points]}

    def to_json(self) -> str:
        """The same as strict JSON, a line a point."""
        lines = ",\n".join(json.dumps(each, allow_nan=False) for each in self.to_dict()["results"])
        return f'{{"format": {FORMAT}, "results": [\n{lines}\n]}}'

    def to_arrow(self) -> pa.Table:
        """A row a point, with units in the column names. `.to_pandas()` makes it a DataFrame."""
        from .tidy import point_table

        return point_table(self._results)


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
