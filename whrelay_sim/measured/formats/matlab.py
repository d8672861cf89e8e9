"""The variables of a MATLAB file of version 5 to 7."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .arrays import Array

_HEADER = 128
_COMPRESSED = 15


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
            total += stored
        at += stored
    return total


def variables(data: bytes) -> dict[str, Array]:
    """The arrays by name. A field of a struct is named as MATLAB does: log.rssi."""
    from scipy.io import loadmat

    loaded = loadmat(io.BytesIO(data))  # type: ignore[arg-type]  # its stubs omit open files
    named = (each for each in loaded.items() if not each[0].startswith("__"))
    return dict(found for name, value in named for found in _arrays(name, value))


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if not isinstance(value, np.ndarray):  # a sparse matrix
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field].item())
    elif not value.dtype.hasobject:
        yield name, value
