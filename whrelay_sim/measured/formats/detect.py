"""Tells a file's kind from its first bytes, whatever its name, and opens it as a grid."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...text.words import quoted
from ..cells import tightened
from ..dialect import Wanted
from ..given import GivenArray, Origin
from ..text import data_text, read_bytes
from . import matlab, workbook
from .across import is_one_series, open_across
from .arrays import Array, open_array, open_variables
from .delimited import open_delimited
from .grid import FileKeys, Grid
from .json_lines import open_json

# A member that Excel's zip archives have, and one that OpenDocument's have.
_OF_WORKBOOKS = {"[Content_Types].xml", "content.xml"}


def open_grid(origin: Origin, max_bytes: int, keys: FileKeys, wanted: Wanted) -> Grid:
    """The file's table. `max_bytes` holds once unpacked."""
    across = keys.across
    if isinstance(origin, GivenArray):
        _refuse_keys(origin, keys, "an array", "sheet", "variable")
        _check_size(origin, origin.values.nbytes, max_bytes)
        return open_array(origin, origin.values, across)
    path, data = origin, unpacked(origin, max_bytes)
    if data.startswith(b"\x93NUMPY"):
        _refuse_keys(path, keys, "a single NumPy array", "sheet", "variable")
        with _reading(path, "a NumPy array of numbers"):
            array = np.load(io.BytesIO(data), allow_pickle=False)
        return open_array(path, array, across)
    if data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")):
        _refuse_keys(path, keys, "a MATLAB file", "sheet")
        return _mat(path, data, max_bytes, keys.variable, across)
    members = _zip_members(path, data, max_bytes)
    if any(name.endswith(".npy") for name in members):
        _refuse_keys(path, keys, "a NumPy archive", "sheet")
        return open_variables(path, _npz(path, data), keys.variable, across)
    if members & _OF_WORKBOOKS or data.startswith(b"\xd0\xcf\x11\xe0"):
        _refuse_keys(path, keys, "a workbook", "variable")
        return _workbook(path, data, max_bytes, keys, wanted)
    if members:
        raise InputError(f"{path}: this is a zip archive of other files. Unpack it")
    _refuse_keys(path, keys, "text", "sheet")
    text = keys.respelled(data_text(path, data))
    del data  # a large file need not be held twice
    if keys.delimiter is None and not across and (records := open_json(path, text, keys.variable)):
        return records
    _refuse_keys(path, keys, "text", "variable")
    if text.startswith("# Created by Octave") and len(re.findall("(?m)^# name:", text)) > 1:
        raise InputError(f"{path}: several variables in Octave's text format. Use `save -v7`")
    return _table(path, tightened(text), keys, wanted)


def unpacked(path: Path, max_bytes: int) -> bytes:
    """The file's bytes, or those that gzip packed into it."""
    data = read_bytes(path, max_bytes)
    if data.startswith(b"\x1f\x8b"):
        with _reading(path, "a gzip archive"), gzip.open(io.BytesIO(data)) as file:
            data = file.read(max_bytes + 1)
        _check_size(path, len(data), max_bytes)
    return data


def _table(path: Path, text: str, keys: FileKeys, wanted: Wanted) -> Grid:
    if keys.across or (list(wanted) == [None] and is_one_series(path, text, keys.delimiter)):
        return open_across(path, text, keys.delimiter)
    return open_delimited(path, text, keys, wanted)


def _workbook(path: Path, data: bytes, max_bytes: int, keys: FileKeys, wanted: Wanted) -> Grid:
    with _reading(path, "a workbook"):
        title, text = workbook.sheet_text(path, data, keys.sheet, max_bytes)
    grid = _table(path, keys.respelled(text), replace(keys, delimiter=workbook.DELIMITER), wanted)
    grid.notes = [f"sheet {quoted(title)}"]
    grid.marks |= {"."}
    if grid.row_word == "line":
        grid.row_word = "row"
    return grid


def _npz(path: Path, data: bytes) -> dict[str, Array]:
    """Its arrays, less those of Python objects: unpickling one could run any code."""
    arrays = {}
    with _reading(path, "a NumPy archive"), np.load(io.BytesIO(data), allow_pickle=False) as file:
        for name in file:
            try:
                arrays[name] = np.asarray(file[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
    return arrays


def _mat(path: Path, data: bytes, max_bytes: int, variable: str | None, across: bool) -> Grid:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: MATLAB's format 7.3 is not read. Use `save(..., '-v7')`")
    with _reading(path, "a MATLAB file"):
        _check_size(path, matlab.unpacked_size(data), max_bytes)
        arrays, has_objects = matlab.variables(data)
    remarks = [matlab.OBJECTS] if has_objects else []
    try:
        grid = open_variables(path, arrays, variable, across)
    except InputError as error:
        raise InputError(". ".join([str(error), *remarks])) from None
    if variable is None:
        grid.warnings = [*grid.warnings, *(f"{path}: {each}" for each in remarks)]
    return grid


def _zip_members(path: Path, data: bytes, max_bytes: int) -> set[str]:
    if not data.startswith(b"PK\x03\x04"):
        return set()
    with _reading(path, "a workbook or a zip archive"), zipfile.ZipFile(io.BytesIO(data)) as file:
        # zipfile never unpacks more than the size that a member states.
        _check_size(path, sum(member.file_size for member in file.infolist()), max_bytes)
        return set(file.namelist())


def _check_size(origin: Origin, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(f"{origin}: unpacked, it is over the limit of {max_bytes:,} bytes")


def _refuse_keys(origin: Origin, keys: FileKeys, kind: str, *names: str) -> None:
    for name in names:
        if getattr(keys, name) is not None:
            raise InputError(f"{origin}: `{name}` does not apply, as this is {kind}")


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    """The libraries raise errors of many kinds at a damaged file. Each is bad input."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        if "allow_pickle" in cause:
            cause = "it holds Python objects, and unpickling them could run any code"
        raise InputError(f"{path}: cannot be read as {kind}: {cause}") from None
