"""MATLAB's level 5 file, for columns of doubles, lists of text, and structs of those.

SciPy's savemat stores text as UTF-8 with its length in characters. GNU Octave reads that many
bytes, and so cuts it short. savemat offers no other encoding.
"""

from __future__ import annotations

import struct
import zlib
from typing import IO, TypeAlias

from ..model.arrays import Floats

Value: TypeAlias = "Floats | str | list[str] | dict[str, Value]"

# A title, no subsystem's data, the format's version, and the mark of little-endian numbers.
_HEADER = b"MATLAB 5.0 MAT-file, written by whrelay-sim".ljust(116) + bytes(8) + b"\x00\x01IM"
# The format's numbers for the types of data elements, and for the classes of arrays.
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _COMPRESSED, _UTF16, _UTF32 = 1, 5, 6, 9, 14, 15, 17, 18
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS = 1, 2, 4, 6
_FIELD_NAME_BYTES = 64


def write_mat(variables: dict[str, Value], file: IO[bytes]) -> None:
    """Each variable, compressed. A list becomes a column of cells."""
    file.write(_HEADER)
    for name, value in variables.items():
        packed = zlib.compress(_array(value, name))
        file.writelines([struct.pack("<II", _COMPRESSED, len(packed)), packed])


def _array(value: Value, name: str = "") -> bytes:
    if isinstance(value, str):
        kind, shape, content = _CHAR_CLASS, (1 if value else 0, len(value)), [_text(value)]
    elif isinstance(value, list):
        kind, shape, content = _CELL_CLASS, (len(value), 1), [*map(_array, value)]
    elif isinstance(value, dict):
        kind, shape = _STRUCT_CLASS, (1, 1)
        content = [_field_names(list(value)), *map(_array, value.values())]
    else:
        kind, shape = _DOUBLE_CLASS, (len(value), 1)
        content = [_element(_DOUBLE, value.astype("<f8").tobytes())]
    return _element(
        _MATRIX,
        _element(_UINT32, struct.pack("<II", kind, 0)),
        _element(_INT32, struct.pack("<ii", *shape)),
        _element(_INT8, name.encode("ascii")),
        *content,
    )


def _text(text: str) -> bytes:
    # Readers disagree on the length of a character that takes two units of UTF-16.
    if max(text, default="") > "\uffff":
        return _element(_UTF32, text.encode("utf-32-le"))
    return _element(_UTF16, text.encode("utf-16-le"))


def _field_names(names: list[str]) -> bytes:
    # The names' length is always stored in the format's short form of an element.
    length = struct.pack("<HHi", _INT32, 4, _FIELD_NAME_BYTES)
    padded = [name.encode("ascii").ljust(_FIELD_NAME_BYTES, b"\0") for name in names]
    return length + _element(_INT8, *padded)


def _element(kind: int, *pieces: bytes) -> bytes:
    size = sum(map(len, pieces))
    return b"".join([struct.pack("<II", kind, size), *pieces, bytes(-size % 8)])
