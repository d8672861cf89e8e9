"""Arrays as a grid: one array, or those that a NumPy or MATLAB file holds by name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...errors import InputError
from ...text.words import choices, listed, quoted
from ..dialect import has_number
from ..given import Origin
from ..table_format import MAX_COLUMNS
from .grid import Columns

Array = NDArray[Any]
_NUMBERS = "iufc"


def open_array(origin: Origin, array: Array, across: bool, name: str = "") -> Columns:
    """A vector is one column, whichever way it lies. `across` takes a matrix by its rows."""
    array = np.atleast_1d(array.squeeze())
    about = f"{origin}: {f'variable {quoted(name)}' if name else 'the array'}"
    shape = "×".join(map(str, array.shape))
    if array.ndim > (1 if array.dtype.names else 2) or not array.size:
        raise InputError(f"{about} is {shape}; expected a vector or a matrix with values in it")
    if array.dtype.names:
        fields = [(each, array[each]) for each in array.dtype.names]
        return _grid(
            origin, [(each, column) for each, column in fields if column.ndim == 1], across
        )
    if array.ndim == 1:
        return _grid(origin, [(name, array)], across)
    series, other = (array, "`column`") if across else (array.T, "`row`")
    if len(series) > MAX_COLUMNS:
        raise InputError(
            f"{about} is {shape}, over the limit of {MAX_COLUMNS:,} series. "
            f"If they lie the other way, choose one with {other}"
        )
    grid = _grid(origin, [("", each) for each in series], across)
    grid.notes = [f"variable {quoted(name)}"] if name else []
    if len(series) > grid.length:
        grid.warnings = [
            f"{about} is {shape}. If a series lies the long way, choose it with {other}"
        ]
    return grid


def open_variables(
    origin: Origin, variables: Mapping[str, Array], wanted: str | None, across: bool
) -> Columns:
    """One variable. Vectors of one length are the columns of one table, such as t and rssi."""
    usable = [name for name, each in variables.items() if each.size > 1 and _has_numbers(each)]
    if wanted is not None and wanted not in variables:
        raise InputError(
            f"{origin}: has no variable {quoted(wanted)}. {choices(wanted, variables)}"
        )
    if wanted is None and not usable:
        raise InputError(f"{origin}: no variable is an array of numbers")
    chosen = usable if wanted is None else [wanted]
    length = variables[chosen[0]].size
    vectors = {
        name: each.ravel()
        for name, each in variables.items()
        if each.squeeze().shape == (length,) and not each.dtype.names
    }
    if set(chosen) <= vectors.keys():
        others = [name for name in vectors if name not in chosen]
        grid = _grid(origin, [(name, vectors[name]) for name in chosen + others], across)
        if wanted is not None and len(vectors) > 1:
            grid.default = 0
        return grid
    if len(chosen) > 1:
        shapes = (
            f"{quoted(name)} ({'×'.join(map(str, variables[name].shape))})" for name in chosen
        )
        raise InputError(
            f"{origin}: holds several arrays. Set `variable` to one of: {listed(shapes)}"
        )
    return open_array(origin, variables[chosen[0]], across, chosen[0])


def _has_numbers(array: Array) -> bool:
    return array.dtype.kind in _NUMBERS or bool(array.dtype.names)


def _grid(origin: Origin, columns: list[tuple[str, Array]], across: bool) -> Columns:
    if not columns:
        raise InputError(f"{origin}: no field of the array has one value a row")
    return Columns(
        names=[name for name, _ in columns],
        numeric=[at for at, (_, each) in enumerate(columns) if _begins_with_number(each)],
        length=len(columns[0][1]),
        row_word="value" if across else "row",
        column_word="row" if across else "column",
        cells=[_cells(each) for _, each in columns],
        coefficients={at for at, (_, each) in enumerate(columns) if each.dtype.kind == "c"},
    )


def _begins_with_number(column: Array) -> bool:
    return column.dtype.kind in _NUMBERS or has_number(_cells(column[:1000]).to_pylist())


def _cells(column: Array) -> pa.Array:
    """Numbers stay numbers, a complex one as its magnitude. Anything else becomes text."""
    kind = column.dtype.kind
    if kind in "iu":
        return pa.array(column.astype(np.dtype(f"{kind}8")))
    if kind in "fc":
        with np.errstate(over="ignore"):  # what overflows is a gap, like any infinity
            return pa.array((np.abs(column) if kind == "c" else column).astype(np.float64))
    if kind == "S":
        return pa.array([each.decode(errors="replace") for each in column.tolist()])
    if kind == "m":
        return pa.array([str(each) for each in column / np.timedelta64(1, "s")])
    return pa.array([str(each) for each in column])
