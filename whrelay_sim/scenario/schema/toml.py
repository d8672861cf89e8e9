"""Reads a scenario file into tables, and explains the usual slips of TOML."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path

from ...errors import InputError
from ...measured.text import read_text
from .. import limits
from ..keys import Tables

# The parser's time grows with the square of a key's parts, so such a key must not reach it.
_ENDLESS_KEY = re.compile(rf"(?:\.[^.,=\n]{{1,200}}){{{limits.NESTING * 8}}}")
_HINTS = {
    "[“”‘’„]": "Use straight quotes",
    r"\\": "Write a path with /, or in 'single quotes'",
    r"=\s*[-−+]?\d+,\d": "Write a number with a decimal point and no commas",
    r"=\s*(?!true|false)(?:[-−+]?[\d.]+ ?)?[A-Za-zµ%]": 'Text and units go in quotes: "46 dBm"',
}


def read_tables(file: Path) -> Tables:
    """The file's tables, not yet validated."""
    # Text pasted from a web page or a word processor brings spaces that TOML does not know.
    text = re.sub("[\u00a0\u2009\u202f]", " ", read_text(file, limits.FILE_BYTES))
    too_deep = InputError(f"{file}: nested deeper than the limit of {limits.NESTING}")
    if _ENDLESS_KEY.search(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{file}: not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    if (place := re.search(r"line (\d+)", error)) is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()[:200]
    hints = [f". {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)]
    return f": {line}{''.join(hints[:1])}"
