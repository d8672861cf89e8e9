"""Finds the plug-in, if any, that an error comes from, and words the message."""

from __future__ import annotations

import inspect
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any

from ..errors import RunError
from ..text.units import readable
from ..text.words import printable
from .arrays import Floats
from .faults import BadAnswerError, MisuseError, OverdrawnError
from .records import Run
from .streams import LinkGains
from .system import System, name_of

_PACKAGE = __name__.split(".")[0]
_LIBRARIES = {_PACKAGE, "simpy", "numpy", *sys.stdlib_module_names}


class ProgramError(Exception):
    """A program's mistake that raises nothing in it. Its arguments: the mistake, and its line."""


def blamed(
    error: Exception,
    system: System,
    block: int | None,
    node: str | None = None,
    time_s: float = 0.0,
) -> Exception:
    """A RunError that names the part at fault, or else the error as it is.

    `block` is None during `setup`. `node` is the one whose program was running, at `time_s`.
    """
    frames = list(traceback.walk_tb(error.__traceback__))[::-1]
    failed = "failed in setup" if block is None else f"failed at block {block}"
    if isinstance(error, OverdrawnError):
        return _overdrawn(error, system, block, time_s, _users_line(frames))
    if isinstance(error, BadAnswerError):
        part, what = error.args
        return RunError(f"{_named(part, system)} {failed}: {what}")
    if isinstance(error, BrokenPipeError):  # the reader of the output has gone
        return error
    author = system.author_of(node) if node else None
    parts = (part for frame, _ in frames for _, part in system.plug_in_parts if _runs(frame, part))
    part = next(parts, system.scheme if isinstance(error, MisuseError) and not node else author)
    if part is None:
        return error
    what = f"{type(error).__name__}: {error}{_users_line(frames)}"
    if isinstance(error, ProgramError):
        what = "".join(error.args)
    if isinstance(error, MisuseError):
        why, *past = error.args
        what = printable(why) + (_line(*past[0]) if past else _users_line(frames))
    if type(part) is type(author):
        what += f", on {node!r} at {_instant(time_s)}"
    return RunError(f"{_named(part, system)} {failed}: {what}")


def interrupted(
    error: KeyboardInterrupt, system: System, node: str, time_s: float
) -> KeyboardInterrupt:
    """Ctrl-C in a user's program says where, since that may be a loop without a `yield`."""
    if (author := system.author_of(node)) is None:
        return error
    line = _users_line(list(traceback.walk_tb(error.__traceback__))[::-1])
    return KeyboardInterrupt(
        f"in {_named(author, system)}{line}, on {node!r} at {_instant(time_s)}"
    )


def calling_line() -> str:
    """The line of a user's program that is calling the engine."""
    frame = inspect.currentframe()
    while frame is not None and _package_of(frame) == _PACKAGE:
        frame = frame.f_back
    return _users_line([(frame, frame.f_lineno)]) if frame else ""


def waiting_line(steps: Any) -> str:
    """The line of a user's program at which its generator waits."""
    frames = []
    while getattr(steps, "gi_frame", None) is not None:
        frames.append((steps.gi_frame, steps.gi_frame.f_lineno))
        steps = steps.gi_yieldfrom
    return _users_line(reversed(frames))


def _overdrawn(
    error: OverdrawnError, system: System, block: int | None, time_s: float, call: str
) -> RunError:
    battery, wanted_j, held_j, *line = error.args
    amounts = f"{readable(wanted_j, 'J')} of {readable(held_j, 'J')}"
    lacking = f"spent energy that {battery.label} does not hold, in block {block}: {amounts}"
    if system.scheme is not None:
        hint = "Its stored_j and affordable_power_w say what it can pay"
        return RunError(f"{_named(system.scheme, system)} {lacking}{call}. {hint}")
    if (author := system.author_of(battery.name)) is None:
        return RunError(f"protocol {system.protocol_name!r} {lacking}")
    return RunError(
        f"{_named(author, system)} {lacking}{''.join(line)}, at {_instant(time_s)}. To go on "
        "after a brown-out, wait for me.battery.browns_out()"
    )


def _named(part: object, system: System) -> str:
    roles = (role for role, each in system.plug_in_parts if type(each) is type(part))
    return f"{next(roles, 'part')} {name_of(part)!r}"


def _instant(time_s: float) -> str:
    return f"{time_s:.7g} s"


def _runs(frame: FrameType, part: object) -> bool:
    """Whether a frame is that of one of a part's methods."""
    return frame.f_code in codes_of(part) and type(frame.f_locals.get("self", part)) is type(part)


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _users_line(frames: Iterable[tuple[FrameType, int]]) -> str:
    """The first of these frames that is a user's, as " (file.py, line 9)"."""
    for frame, line in frames:
        if _package_of(frame) not in _LIBRARIES:
            return _line(frame.f_code.co_filename, line)
    return ""


def _line(file: str, line: int) -> str:
    return f" ({Path(file).name}, line {line})"


def codes_of(part: object) -> set[CodeType]:
    """The code of the methods that a user wrote for an object's class, less their decorators."""
    classes = (kind for kind in type(part).__mro__ if kind.__module__.split(".")[0] != _PACKAGE)
    members = [member for kind in classes for member in vars(kind).values()]
    members += [getattr(each, inner, None) for each in members for inner in ("fget", "__wrapped__")]
    return {each.__code__ for each in members if isinstance(each, FunctionType)}


def next_gains(run: Run, link: LinkGains, count: int) -> Floats:
    """A link's next gains, or the fault of its fading model."""
    try:
        return link.take(count)
    except Exception as error:
        raise blamed(error, run.system, link.drawn - run.warmup_blocks) from error.__cause__
