"""What the readers take and give: an array in place of a file, and what was read already."""

from __future__ import annotations

import functools
import hashlib
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Number
from pathlib import Path, PurePath
from threading import Lock
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.arrays import Floats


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


def with_arrays(file: Any, is_matrix: bool = False) -> Any:
    """A key's file, or a sweep's list of them, with each array as a `GivenArray`."""
    if not isinstance(file, list | tuple):
        return _as_given(file, is_matrix)
    if _are_numbers(file):
        return GivenArray(file)
    if is_matrix and all(map(_are_numbers, file)) and len(set(map(len, file))) == 1:
        return GivenArray(file)
    return [_as_given(each, is_matrix) for each in file]


def _are_numbers(row: Any) -> bool:
    is_filled = isinstance(row, list | tuple) and len(row) > 0
    return is_filled and all(isinstance(each, Number) for each in row)


def _as_given(file: Any, is_matrix: bool) -> Any:
    if is_matrix and hasattr(file, "to_records"):  # a DataFrame's index labels the rows
        file = file.rename_axis(index="row label").reset_index()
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


Reader = TypeVar("Reader", bound=Callable[..., Any])

MAX_BYTES, MAX_COUNT = 1_000_000_000, 1024
_held: OrderedDict[object, Any] = OrderedDict()  # the least recently used first
_lock = Lock()


@dataclass(frozen=True, eq=False)
class Recording:
    """Gains, powers in watts, or times in seconds, which whoever asks for their file shares.

    With a `path_gain`, its product with a gain is the link's whole gain.
    """

    values: Floats
    summary: str
    warnings: tuple[str, ...]
    path_gain: float | None = None

    def __post_init__(self) -> None:
        self.values.flags.writeable = False


def cached(read: Reader) -> Reader:
    """Keep a reader's results while their files stay the same. The newest always stays."""

    @functools.wraps(read)
    def remembering(path: Origin, **keys: Any) -> Any:
        key = read, _identity(path), repr(keys)
        with _lock:
            if key not in _held:
                _held[key] = read(path, **keys)
                while len(_held) > 1 and _overfull():
                    _held.popitem(last=False)
            _held.move_to_end(key)
            return _held[key]

    return cast(Reader, remembering)


def _identity(path: Origin) -> object:
    if isinstance(path, Path):
        with suppress(OSError, ValueError):  # the reader says what is wrong
            now = path.stat()
            # The inode and the time of change catch a copy that kept its time of modification.
            return path, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns
    return repr(path)


def _overfull() -> bool:
    fields = (each for reading in _held.values() for each in vars(reading).values())
    return len(_held) > MAX_COUNT or sum(getattr(each, "nbytes", 0) for each in fields) > MAX_BYTES
