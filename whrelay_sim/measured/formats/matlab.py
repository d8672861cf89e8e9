"""The variables of a MATLAB file of version 5 to 7."""

from __future__ import annotations

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .arrays import Array

OBJECTS = (
    "It holds MATLAB objects, such as tables, datetimes or strings, which are not read. Save "
    "plain arrays, as `rssi = T.rssi; save('log.mat', 'rssi')` does, or use `writetable`"
)
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS_OR_TEXT = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


def unpacked_size(data: bytes) -> int:
    """The bytes of all variables. Each begins with its kind and its size, compressed or not."""
    tag = struct.Struct("<II" if data[_HEADER - 2 : _HEADER] == b"IM" else ">II")
    at, total = _HEADER, 0
    while at + tag.size <= len(data):
        kind, stored = tag.unpack_from(data, at)
        at += tag.size
        if kind == _COMPRESSED:
            total += tag.unpack(zlib.decompressobj().decompress(data[at : at + 4096], tag.size))[1]
        else:
            _check_kinds(memoryview(data)[at : at + stored], tag)
            total += stored
        at += stored
    return total


def _check_kinds(variable: memoryview, tag: struct.Struct) -> None:
    """SciPy crashes at an unknown kind, and a variable that is not compressed has no checksum."""
    at = 0
    while at + tag.size <= len(variable):
        kind, stored = tag.unpack_from(variable, at)
        if kind >> 16:  # a short element keeps its size and its data within the tag
            kind, stored = kind & 0xFFFF, 0
        if kind == _MATRIX:  # its own elements follow
            stored = 0
        elif kind not in _NUMBERS_OR_TEXT:
            raise ValueError("a variable is damaged")
        at += tag.size + stored + -stored % 8


def variables(data: bytes) -> tuple[dict[str, Array], bool]:
    """The arrays by name, and whether there are objects too. A struct's field is named log.rssi."""
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Duplicate variable name")  # every object is "None"
        loaded = loadmat(io.BytesIO(data))  # type: ignore[arg-type]  # its stubs omit open files
    found: dict[str, Array | None] = {}
    for name, value in loaded.items():
        if not name.startswith("__"):
            found.update(_arrays(name, value))
    arrays = {name: each for name, each in found.items() if each is not None}
    return arrays, len(arrays) < len(found)


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Array | None]]:
    """An object is None: all that SciPy reads of it is a handle, which looks like numbers."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(value, MatlabOpaque | MatlabFunction):
        yield name, None
    elif not isinstance(value, np.ndarray):  # a sparse matrix
        return
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field].item())
    elif not value.dtype.hasobject:
        yield name, value
