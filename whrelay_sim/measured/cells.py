"""What a cell holds: a number as people write it, a name, or a sign that a value is missing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..model.arrays import Flags, Floats
from ..text.units import scales

# Python and Arrow both read these patterns, so they keep to the syntax that the two share.
MINUS = "[−–—‐‑‒－]"
NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
GROUPED = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
# Such as 2,522.03, 2.522,03, 1,234,567 and 2 522, which no single decimal mark explains.
THOUSANDS = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+(?:,[0-9]{3}|\.[0-9]+)"
    r"|(?:\.[0-9]{3})+(?:\.[0-9]{3}|,[0-9]+)|(?:[ '’\xa0"
    "\u202f][0-9]{3})+(?:[.,][0-9]+)?)"
)
_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# As MATLAB writes it, 1-2i, and as NumPy does, (1-2j) or formerly (1+-2j).
COMPLEX = rf"\(?[+-]?{_UNSIGNED} ?(?:\+-|[+-]) ?{_UNSIGNED}[ij]\)?"
SPREADSHEET_ERROR = r"#(?:N/[A-Z]|NV|[A-Z¡¿/0]+[!?])"
PADDING = ' \t"\u00a0\u2009\u202f\ufeff'

TRUTHS = {"1": True, "true": True, "0": False, "false": False}

WATTS = scales("W", "mW", "uW")
# By the words, in lower case, that stand for them in a column's name.
POWER_UNITS = {"dbm": "dBm", "w": "W", "watt": "W", "watts": "W", "mw": "mW", "uw": "uW"}

# As a column's name spells it: W/m^2, mW/cm², w_m2 or W m-2.
IRRADIANCE = r"([kmuµμ]?)W[ _/·.]?(?:per[ _])?(c?m)(?:\^|\*\*)?[-⁻]?[2²]"

VOLTS = scales("V", "mV")
VOLT_UNITS = {"v": "V", "volt": "V", "volts": "V", "mv": "mV", "millivolts": "mV"}

# As an East Asian keyboard types them.
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋", "0123456789.,+")
_SPACED_SIGN = re.compile(rf"(?<=[0-9.]) ([+-]) +(?={_UNSIGNED}[ij]\b)")
_AMOUNT = re.compile(rf"({NUMBER})\s*(%|dBm?|[muµμ]?W|m?V)?", re.IGNORECASE)
_FIGURES = re.compile(r"[-+(]?[.,]?\d")
TIME_UNIT = r"(?:[nuµμm]?s|min|h)"
_CLOCK = (
    r"(?:\d{1,6} days? )?\d{1,6}:\d\d(?::\d\d)?(?:\.\d+)?(?: ?[AaPp][Mm])?(?:Z| ?[+-]\d\d:?\d\d)?"
)
_DAY = r"(?:\d{1,4}[-/.]\d\d?[-/.]|\d\d?[- ][A-Za-z]{3}[- ]|[A-Za-z]{3} \d\d? )\d{1,4}"
_TIME = re.compile(rf"\b(?:{_DAY}(?:[ T]{_CLOCK})?|{_CLOCK}|\d{{1,30}} ?{TIME_UNIT}\b)")
_GAP = re.compile(
    rf"[-?.]*|[+-]?(?:nan|inf|infinity)|n/?a|null|none|err(?:or)?|lost|missing|timeout"
    rf"|{SPREADSHEET_ERROR}",
    re.IGNORECASE,
)


class Kind(Enum):
    GAP = "nothing, or a mark such as n/a"
    NUMBER = "a number, perhaps complex or with its unit"
    FIGURES = "other text that begins like a number, such as a date"
    WORD = "any other text"


def _in_ascii(cell: str) -> str:
    return re.sub(MINUS, "-", cell).translate(_FULL_WIDTH)


def kind_of(cell: str) -> Kind:
    cell = _in_ascii(cell)
    if _AMOUNT.fullmatch(cell) or re.fullmatch(COMPLEX, cell):
        return Kind.NUMBER
    if _GAP.fullmatch(cell):
        return Kind.GAP
    return Kind.FIGURES if _FIGURES.match(cell) else Kind.WORD


def amount(cell: str) -> tuple[str, str]:
    """A cell's number and the unit after it, each empty if it has none."""
    match = _AMOUNT.fullmatch(_in_ascii(cell))
    return (match[1], match[2] or "") if match else ("", "")


def decimal_marks(numbers: Iterable[str]) -> frozenset[str]:
    """The marks in these numbers that cannot be marks of thousands."""
    return frozenset("".join(n for n in numbers if not re.fullmatch(GROUPED, n))) & {".", ","}


def folded(name: str) -> str:
    """A name without its case and padding, and with one spelling for each accent."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def tightened(text: str) -> str:
    """The text with 1+2i for MATLAB's 1 + 2i, which spaces would cut into three cells."""
    return _SPACED_SIGN.sub(r"\1", text) if _SPACED_SIGN.search(text, 0, 100_000) else text


def times_as_numbers(text: str, whole: bool) -> str:
    """The text with a 1 for each date or time or, if not `whole`, for each word of one."""
    return _TIME.sub(lambda found: "1" if whole else re.sub(r"\S+", "1", found[0]), text)


def filled(cells: pa.Array) -> Flags:
    """Which cells are not empty."""
    return np.array(pc.binary_length(cells), dtype=np.int32) > 0


def matching(cells: pa.Array, pattern: str) -> Flags:
    """Which cells are the pattern and nothing more."""
    return np.asarray(pc.match_substring_regex(cells, f"^(?:{pattern})$"), dtype=np.bool_)


def bare(cells: pa.Array, unit: str = "") -> pa.Array:
    """The cells with plain digits and minus signs, and without `unit` at their end."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(cells, MINUS, "-")
        if pc.any(pc.match_substring_regex(cells, "[０-９]")).as_py():
            cells = pa.array(map(_in_ascii, cells.to_pylist()))
    if unit:
        ending = unit.replace("u", "[uµμ]")
        cells = pc.utf8_rtrim(pc.replace_substring_regex(cells, f"(?i){ending}$", ""), PADDING)
    return cells


def to_numbers(cells: pa.Array, marks: str) -> Floats:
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


def to_magnitudes(cells: pa.Array) -> Floats:
    """The magnitudes of bare cells that hold complex numbers. Any other cell is NaN."""

    def number(cell: str) -> complex:
        try:
            return complex(cell.replace("+-", "-").replace(" ", "").replace("i", "j"))
        except ValueError:
            return complex("nan")

    with np.errstate(over="ignore"):
        values = np.abs(np.array([number(cell) for cell in cells.to_pylist()]))
    return np.where(np.isfinite(values), values, np.nan)
