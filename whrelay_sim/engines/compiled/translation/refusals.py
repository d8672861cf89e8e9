"""Why a function does not compile, and at which line."""

from __future__ import annotations

import linecache
import re
from pathlib import Path
from types import CodeType
from typing import Any

from ....model.blame import codes_of

_PACKAGE = Path(__file__).parents[3]
_LONGEST_REASON = 160
_UNSEEDED = "its random numbers would not follow the seed; use `chance`"
# Numba's words for the commonest obstacles, and plainer ones. The first that matches is taken.
_PLAINER = {
    r"Untyped global name 'super'|.*LOAD_SUPER_ATTR": (
        "`super()` does not compile; write `Base.method(self, ...)`"
    ),
    r".*\bUnseeded\b": _UNSEEDED,
    r".*\bRecursive\b": "a function cannot call itself",
    r".*\bTooLarge\b": "a global array this large does not compile; make it an attribute",
    r"Unknown attribute 'random' of type Module": _UNSEEDED,
    r"Untyped global name '(\w+)'.*<class 'type'>": r"Numba cannot make a `\1`",
    r"module '(\w+)_' has no attribute '__call__'": r"Numba cannot make a `\1`",
    r"Untyped global name '(\w+)'.*\W(\w+)'>": r"the global `\1` is of type \2",
    r"Unknown attribute '(\w+)' of type list (\w+)": r"the list `\2` has no `\1`; use an array",
    r".*opcode \((FORMAT_|CONVERT_VALUE)": "an f-string does not compile",
    r"'NoneType' object has no attribute 'args'": (
        "it changes in place an array that is global, lies on the class, or holds whole numbers"
    ),
    r"The use of yield in a closure": "a generator expression does not compile; make it a list",
    r"Type of variable .* cannot be determined": "Numba cannot tell the type of a value here",
    r"No implementation of function .*?(?:function|class) '?(\w+)": (
        r"Numba cannot compile this use of `\1`"
    ),
}


class Unseeded:
    """Stands for a global source of random numbers. Numba has no type for it, and so refuses."""


class Recursive:
    """Stands likewise for a function within itself."""


class TooLarge:
    """Stands likewise for a global array that is too large to be part of the machine code."""


class NotCompilableError(Exception):
    """`file` and `line` are the place, if it is in a user's code."""

    def __init__(self, reason: str, file: str | None = None, line: int = 0) -> None:
        super().__init__(reason)
        self.reason, self.file, self.line = reason, file, line
        # The functions that were being compiled.
        self.through: list[CodeType] = []

    def is_about(self, part: object) -> bool:
        """Whether a method of this object led to it."""
        return not codes_of(part).isdisjoint(self.through)

    def __str__(self) -> str:
        if self.file is None:
            return self.reason
        text = linecache.getline(self.file, self.line).strip()
        shown = f" (`{text}`)" if text else ""
        return f"{Path(self.file).name}, line {self.line}{shown}: {self.reason}"


class TooNarrowError(NotCompilableError):
    """An attribute that began as a whole number or a flag is given a wider kind of number."""

    def __init__(self, attribute: str, number: Any) -> None:
        super().__init__(f"{attribute} changes its type")
        self.attribute, self.number = attribute, number


def explained(error: Exception, code: CodeType) -> NotCompilableError:
    """An error of Numba's or of ours, as it passes out through a function that was compiling."""
    refusal = error if isinstance(error, NotCompilableError) else _reworded(error, code)
    refusal.through.append(code)
    if refusal.file is None and Path(code.co_filename).is_relative_to(_PACKAGE):
        refusal.line = 0
    elif refusal.file is None:
        refusal.file, refusal.line = code.co_filename, refusal.line or code.co_firstlineno
    return refusal


def _reworded(error: Exception, code: CodeType) -> NotCompilableError:
    text, place = re.sub(r"\x1b\[[\d;]*m", "", str(error)), getattr(error, "loc", None)
    lines = (each.strip() for each in text.splitlines())
    reason = next((each for each in lines if each and not each.startswith("Failed in")), "")
    matches = ((re.match(theirs, reason), ours) for theirs, ours in _PLAINER.items())
    reason = next((match.expand(ours) for match, ours in matches if match), reason)
    reason = reason.partition(". Raised from")[0]
    refusal = NotCompilableError(reason[:_LONGEST_REASON] or type(error).__name__)
    refusal.__context__ = error
    if place is not None and place.filename == code.co_filename:
        refusal.line = place.line
    elif mentioned := re.search(r"(?:line |Raised from .* \()(\d+)", text):
        refusal.line = int(mentioned[1])
    return refusal
