"""What stops a run: an answer that no engine can act on, or energy that a battery lacks."""

from __future__ import annotations

import math
import sys
from typing import Any, NoReturn

import numpy as np


class BadAnswerError(Exception):
    """Its arguments: the part that answered, and what was wrong."""


class MisuseError(Exception):
    """A plug-in's call that cannot be right. Its arguments: why, and its line if that is past."""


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


def note_caller(device: Any) -> None:
    """Keep the line that called the caller of this. Compiled code leaves this out."""
    frame = sys._getframe(2)
    device.ordered_at = frame.f_code.co_filename, frame.f_lineno


# Compiled code stops at the rest without their arguments. Python then plays that block again.


def reject(part: object, message: str, *values: object) -> NoReturn:
    """Stop at a part's answer. `message` has a {} for each value."""
    raise BadAnswerError(part, message.format(*values))


def refuse(message: str, *values: object) -> NoReturn:
    """Stop at a plug-in's call. `message` has a {} for each value."""
    raise MisuseError(message.format(*map(_plain, values)))


def abandon(device: Any) -> NoReturn:
    """Stop at an order that no slot followed."""
    why = f"no slot followed the order to {device.label}. Call block.slot after the orders"
    raise MisuseError(why, device.ordered_at)


def overdraw(battery: object, wanted_j: float, held_j: float) -> NoReturn:
    """Stop at a load that a battery cannot carry."""
    raise OverdrawnError(battery, wanted_j, held_j)


def _plain(value: object) -> object:
    """A NumPy number as Python would show it."""
    return value.item() if isinstance(value, np.generic) else value
