"""Users' text in messages: quoted, cut short, harmless to a terminal, and matched to a name."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable

_LONGEST_QUOTE = 60
_LONGEST_LIST = 16
_GREEK_SYMBOL = re.compile(r"(?<![Ά-ώ])[Α-ΡΣ-Ωα-ω](?![Ά-ώ])")  # a letter that is no part of a word
_SIGNS = str.maketrans(
    {"µ": "u", "±": "+/-", "×": "x", "·": "*", "…": "...", "→": "->", "∞": "inf", "²": "^2"}
    | {"√": "sqrt", "≤": "<=", "≥": ">=", "≈": "~"}
    | dict.fromkeys("−–—─", "-")
)


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that a terminal does not obey them."""
    if text.isprintable():
        return text
    return "".join(
        ascii(each)[1:-1] if unicodedata.category(each)[0] == "C" else each for each in text
    )


def spelled_for(encoding: str, text: str) -> str:
    """The text for a console that may not be UTF-8: α as alpha, µJ as uJ, and no letter lost."""
    if text.isascii() or encoding.lower().startswith("utf"):
        return text
    text = _GREEK_SYMBOL.sub(lambda letter: unicodedata.name(letter[0]).split()[-1].lower(), text)
    return text.translate(_SIGNS).encode(encoding, "backslashreplace").decode(encoding)


def quoted(value: object) -> str:
    """A value as a message shows it."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def listed(names: Iterable[str]) -> str:
    """Some names in a row. Of a long list, the first few and a count."""
    every = list(names)
    more = len(every) - _LONGEST_LIST
    return ", ".join(every[:_LONGEST_LIST]) + (f" and {more} more" if more > 0 else "")


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def nearest(name: object, valid: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The valid name that `name` most resembles, if any does."""
    by_case = {each.lower(): each for each in valid}
    close = difflib.get_close_matches(str(name)[:100].lower(), by_case, 1, cutoff)
    return by_case[close[0]] if close else None


def choices(name: object, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, and all of them."""
    names = list(valid)
    close = nearest(name, names)
    return (f"Did you mean {close!r}? " if close else "") + f"Expected one of: {listed(names)}"


def distinct_names(wanted: Iterable[str]) -> list[str]:
    """Column names that SQL, pandas and MATLAB take without quotes, no two alike."""
    taken: dict[str, None] = {}
    for text in wanted:
        stem = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")
        stem = name = (stem if stem[:1].isalpha() else f"n{stem}")[-58:].lstrip("0123456789_")
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}_{number}"
        taken[name] = None
    return list(taken)


def natural_order(names: Iterable[str]) -> list[str]:
    """Sorted with r2 before r10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(12), name))
