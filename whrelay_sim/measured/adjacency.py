"""Which nodes are linked, from a matrix of 0 and 1 whose rows send and whose columns receive."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.arrays import Flags, Ints
from ..text.words import counted, listed, quoted
from .cells import TRUTHS, amount, folded
from .formats.grid import FileKeys
from .given import Origin
from .positions import node_name
from .sheet import Sheet

# Enough for the most nodes as numpy.savetxt writes them, at 25 bytes a cell.
MAX_BYTES = 10_000_000
# A matrix of texts.
Cells = NDArray[np.object_]
Labels = list[str] | None


class Adjacency(NamedTuple):
    links: list[tuple[str, str]]
    is_triangular: bool
    warnings: list[str]


@dataclass(frozen=True)
class _MatrixKeys(FileKeys):
    def respelled(self, text: str) -> str:
        return re.sub(r"(?i)\bfalse\b", "0", re.sub(r"(?i)\btrue\b", "1", text))

    def is_data(self, cells: Sequence[str]) -> bool:
        return _are_entries(cells[1:])


def _entry(cell: str) -> bool | None:
    number, unit = amount(cell)
    if number and not unit:
        return {0.0: False, 1.0: True}.get(float(number.replace(",", ".")))
    return TRUTHS.get(cell.lower())


def _are_entries(cells: Iterable[str]) -> bool:
    return all(_entry(cell) is not None for cell in cells)


def read_adjacency(path: Origin, nodes: Sequence[str], **keys: Any) -> Adjacency:
    """The links among `nodes`. Without labels, the rows and the columns are in their order."""
    # A matrix that fits the nodes leaves none of the sheet's doubts about its header.
    sheet = Sheet(path, MAX_BYTES, [None, None], _MatrixKeys(**keys))
    if (width := len(sheet.names)) > 2 * len(nodes) or sheet.grid.length > 100 * len(nodes):
        size = f"about {sheet.grid.length:,} rows and {width:,} columns"
        raise InputError(f"{path}: the matrix has {size}, but there are {len(nodes)} positions")
    sheet.load(range(width))
    lines, cells, above, beside = _without_labels(sheet, nodes)
    _check_shape(path, len(cells), cells.shape[1], len(nodes))
    matrix = _entries(sheet, cells, lines)
    columns = above and _labelled(path, "column", above[-len(nodes) :], nodes)
    rows = beside and _labelled(path, "row", beside, nodes)
    warnings = []
    if rows and not columns and sheet.grid.misfit:
        warnings.append(
            f"{path}: the columns have no labels{sheet.grid.misfit}, so they are taken in the "
            "order of the rows"
        )
    rows, columns = rows or columns or list(nodes), columns or rows or list(nodes)
    matrix = matrix[:, [columns.index(name) for name in rows]]
    np.fill_diagonal(matrix, False)
    links = [(rows[row], rows[column]) for row, column in np.argwhere(matrix).tolist()]
    return Adjacency(links, not (np.tril(matrix).any() and np.triu(matrix).any()), warnings)


def _without_labels(sheet: Sheet, nodes: Sequence[str]) -> tuple[Ints, Cells, Labels, Labels]:
    """The matrix's lines and entries, and the labels above and beside them."""
    lines, cells, above = _cells(sheet)
    # Labels that are numbers pass for a row of data.
    has_room = len(cells) > cells.shape[1] or len(cells) == len(nodes) + 1 or cells[0, 0] == ""
    if above is None and has_room and not _are_entries(cells[0, 1:]):
        above, cells, lines = cells[0].tolist(), cells[1:], lines[1:]
    beside = None
    known = set(map(_folded_name, nodes))
    named = [at for at, label in enumerate(above or ()) if _folded_name(label) in known]
    if above and len(named) == len(cells) == len(nodes):  # any other column may label the rows
        others = [cells[:, at].tolist() for at in range(len(above)) if at not in named]
        beside = max(others, key=lambda each: len(known & {*map(_folded_name, each)}), default=None)
        above, cells = [above[at] for at in named], cells[:, named]
    elif cells.shape[1] > len(cells) and not _are_entries(cells[:, 0]):
        beside, cells = cells[:, 0].tolist(), cells[:, 1:]
    return lines, cells, above, beside


def _cells(sheet: Sheet) -> tuple[Ints, Cells, Labels]:
    """The rows' lines, their cells less empty rows and columns, and the header if there is one."""
    rows, width = sheet.rows, len(sheet.names)
    cells = np.array([sheet.text(at).to_pylist() for at in range(width)], dtype=object).T
    ragged = rows.misshapen | (rows.widths < sheet.grid.filled)
    is_short = rows.widths[0] == sheet.grid.filled - 1 and not sheet.has_header
    if is_short and not _are_entries(cells[0, : rows.widths[0]]):
        # These are labels, with no cell above those of the rows.
        cells[0], ragged[0] = np.roll(cells[0], 1), False
    filled = cells != ""
    if (ragged := ragged & filled.any(axis=1)).any():
        fault = sheet.grid.shape_fault(rows.widths[ragged.argmax()])
        raise sheet.error(ragged, f"{fault}, so the matrix is not square")
    if not filled.any():
        raise InputError(f"{sheet.path}: holds no rows of data")
    in_rows, in_columns = filled.any(axis=1), filled.any(axis=0)
    names = [name for name, kept in zip(sheet.names, in_columns, strict=True) if kept]
    return rows.lines[in_rows], cells[in_rows][:, in_columns], names if sheet.has_header else None


def _check_shape(path: Origin, rows: int, columns: int, nodes: int) -> None:
    size = f"{counted(rows, 'row')} and {counted(columns, 'column')}"
    if rows != columns:
        raise InputError(
            f"{path}: the matrix is not square: it has {size}. If each row is a link, use "
            'model = "edges"'
        )
    if rows != nodes:
        raise InputError(f"{path}: the matrix has {size}, but there are {nodes} positions")


def _entries(sheet: Sheet, cells: Cells, lines: Ints) -> Flags:
    meanings = {cell: _entry(cell) for cell in set(cells.ravel().tolist())}
    if None in meanings.values():
        row, column = next(at for at, cell in np.ndenumerate(cells) if meanings[str(cell)] is None)
        raise InputError(
            f"{sheet.path}, {sheet.grid.row_word} {lines[row]}: entry {column + 1} is "
            f"{quoted(cells[row, column])}, but the matrix may hold only 0 and 1, or true and "
            'false. Gains or distances go in a table of links, under model = "edges"'
        )
    return np.array([[meanings[cell] for cell in row] for row in cells.tolist()], dtype=np.bool_)


def _folded_name(cell: str) -> str:
    return folded(node_name(cell))


def _labelled(path: Origin, side: str, labels: list[str], nodes: Sequence[str]) -> Labels:
    """The node of each label, or None if the labels only count, as pandas, R and MATLAB do."""
    for spell in node_name, _folded_name:
        by_label = {spell(name): name for name in nodes}
        if set(map(spell, labels)) == by_label.keys() and len(by_label) == len(nodes):
            return [by_label[spell(label)] for label in labels]
    labels = list(map(node_name, labels))
    counts = [re.sub(r"^(?:V|Var)(?=\d)", "", label) for label in labels]
    if any(counts == [str(first + at) for at in range(len(nodes))] for first in (0, 1)):
        return None
    absent = listed(quoted(name) for name in nodes if node_name(name) not in labels)
    unknown = listed(map(quoted, sorted({*labels} - {*map(node_name, nodes)})))
    raise InputError(
        f"{path}: the labels do not fit the positions: no {side} is labelled {absent}"
        + (f", and no node is named {unknown}" if unknown else "")
    )
