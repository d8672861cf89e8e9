"""An array that a Python program gives where a scenario would name a file."""

from __future__ import annotations

import hashlib
from numbers import Number
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class GivenArray:
    """A copy that never changes. Its text holds a digest, so it can stand for it in a key."""

    def __init__(self, values: ArrayLike) -> None:
        if hasattr(values, "to_records"):  # a pandas DataFrame, whose names should stay
            values = values.to_records(index=False)
        if np.ma.isMaskedArray(values) and np.asarray(values).dtype.kind in "iufc":
            values = np.ma.filled(np.ma.multiply(values, 1.0), np.nan)
        self.values = _without_objects(np.array(values, order="C"))
        self.values.flags.writeable = False
        digest = hashlib.sha256(str(self.values.dtype).encode() + self.values.tobytes())
        shape = "×".join(map(str, self.values.shape))
        self._text = f"array of {shape} ({digest.hexdigest()[:16]})"

    def __repr__(self) -> str:
        return self._text


# Where a table comes from. Messages begin with it.
Origin = Path | GivenArray


def with_arrays(file: Any) -> Any:
    """The value of a key `file`, or a sweep's list of them, with each array as a `GivenArray`."""
    if isinstance(file, list | tuple):
        if file and all(isinstance(each, Number) for each in file):
            return GivenArray(file)
        return [_as_given(each) for each in file]
    return _as_given(file)


def _as_given(file: Any) -> Any:
    if hasattr(file, "__array__") and not _holds_names(np.asarray(file)):
        return GivenArray(file)
    return file


def _holds_names(array: NDArray[Any]) -> bool:
    return array.ndim < 2 and array.size > 0 and isinstance(array.flat[0], str | PurePath)


def _without_objects(array: NDArray[Any]) -> NDArray[Any]:
    """Python objects as text: the array's bytes would hold only their addresses."""
    if array.dtype.names:
        columns = {name: _without_objects(array[name]) for name in array.dtype.names}
        kinds = [(name, each.dtype, each.shape[array.ndim :]) for name, each in columns.items()]
        return array.astype(kinds)
    return array.astype(str) if array.dtype.hasobject else array
