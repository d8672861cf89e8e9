"""What a cell holds: a number as people write it, a name, or a sign that a value is missing."""

from __future__ import annotations

import re
import unicodedata
from enum import Enum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..model.arrays import Flags, Floats

# Python and Arrow both read these patterns, so they keep to the syntax that the two share.
MINUS = "[−–—‐‑‒－]"
NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
GROUPED = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
SPREADSHEET_ERROR = r"#(?:N/[A-Z]|NV|[A-Z¡¿/0]+[!?])"
PADDING = ' \t"\u00a0\u2009\u202f\ufeff'

WATTS = {"W": 1.0, "mW": 1e-3, "uW": 1e-6}
# By the words, in lower case, that stand for them in a column's name.
POWER_UNITS = {"dbm": "dBm", "w": "W", "watt": "W", "watts": "W", "mw": "mW", "uw": "uW"}

_AMOUNT = re.compile(rf"({NUMBER})\s*(%|dBm?|[muµμ]?W)?", re.IGNORECASE)
_FIGURES = re.compile(r"[-+(]?[.,]?\d")
_GAP = re.compile(
    rf"[-?.]*|[+-]?(?:nan|inf|infinity)|n/?a|null|none|err(?:or)?|lost|missing|timeout"
    rf"|{SPREADSHEET_ERROR}",
    re.IGNORECASE,
)


class Kind(Enum):
    GAP = "nothing, or a mark such as n/a"
    NUMBER = "a number, perhaps with its unit"
    FIGURES = "other text that begins like a number, such as a date"
    WORD = "any other text"


def kind_of(cell: str) -> Kind:
    cell = re.sub(MINUS, "-", cell)
    if _AMOUNT.fullmatch(cell):
        return Kind.NUMBER
    if _GAP.fullmatch(cell):
        return Kind.GAP
    return Kind.FIGURES if _FIGURES.match(cell) else Kind.WORD


def amount(cell: str) -> tuple[str, str]:
    """A cell's number and the unit after it, each empty if it has none."""
    match = _AMOUNT.fullmatch(re.sub(MINUS, "-", cell))
    return (match[1], match[2] or "") if match else ("", "")


def folded(name: str) -> str:
    """A name without its case and padding, and with one spelling for each accent."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def filled(cells: pa.ChunkedArray) -> Flags:
    """Which cells are not empty."""
    return np.array(pc.binary_length(cells), dtype=np.int32) > 0


def matching(cells: pa.ChunkedArray, pattern: str) -> Flags:
    """Which cells are the pattern and nothing more."""
    return np.asarray(pc.match_substring_regex(cells, f"^(?:{pattern})$"), dtype=np.bool_)


def bare(cells: pa.ChunkedArray, unit: str = "") -> pa.ChunkedArray:
    """The cells with a plain minus sign, and without `unit` at their end."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(cells, MINUS, "-")
    if unit:
        ending = unit.replace("u", "[uµμ]")
        cells = pc.utf8_rtrim(pc.replace_substring_regex(cells, f"(?i){ending}$", ""), PADDING)
    return cells


def to_numbers(cells: pa.ChunkedArray, marks: str) -> Floats:
    """Bare cells as numbers with one of these decimal marks. Any other cell is NaN."""
    if "." not in marks:
        cells = pc.replace_substring(cells, ".", "?")
    if "," in marks:
        cells = pc.replace_substring(cells, ",", ".")
    try:
        numbers = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        valid = matching(cells, NUMBER.replace("[.,]", "[.]"))
        numbers = pc.if_else(valid, cells, "nan").cast(pa.float64())
    values = np.asarray(numbers, dtype=np.float64)
    return np.where(np.isfinite(values), values, np.nan)
