"""What stops a run: an answer that no engine can act on, or energy that a battery lacks."""

from __future__ import annotations

import math
from typing import Any, NoReturn


class BadAnswerError(Exception):
    """Its arguments: the part that answered, and what was wrong."""


class OverdrawnError(Exception):
    """A load outlasted a battery.

    Its arguments: the battery, the joules asked for and held, and the program's line if known.
    """


def number(answer: Any) -> float:
    """A part's answer as a float, or NaN if it is no number. In compiled code this is `float`."""
    if type(answer) is float:
        return answer
    try:
        return math.nan if isinstance(answer, str) else float(answer)
    except (TypeError, ValueError):
        return math.nan


# Compiled code stops at these two without their arguments. SimPy then plays that block again.


def reject(part: object, message: str, *values: object) -> NoReturn:
    """Stop at a part's answer. `message` has a {} for each value."""
    raise BadAnswerError(part, message.format(*values))


def overdraw(battery: object, wanted_j: float, held_j: float) -> NoReturn:
    """Stop at a load that a battery cannot carry."""
    raise OverdrawnError(battery, wanted_j, held_j)
