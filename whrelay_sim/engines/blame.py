"""Finds the plug-in, if any, that an error comes from, and words the message for both engines."""

from __future__ import annotations

import traceback
from pathlib import Path
from types import CodeType, FunctionType

from ..errors import RunError
from ..model.arrays import Floats
from ..model.faults import BadAnswerError, OverdrawnError
from ..model.records import Run
from ..model.streams import LinkGains
from ..model.system import System, name_of

_PACKAGE = __name__.split(".")[0]
_LIBRARIES = {_PACKAGE, "simpy", "numpy"}


def blamed(error: Exception, system: System, block: int) -> Exception:
    """A RunError that names the part at fault, or else the error as it is."""
    if isinstance(error, OverdrawnError):
        battery, wanted_j, held_j = error.args
        program = system.programs.get(battery.name)
        spender = (
            f"program {name_of(program)!r}" if program else f"protocol {name_of(system.protocol)!r}"
        )
        return RunError(
            f"{spender} spent energy that {battery.label} does not hold, in block {block}: "
            f"{wanted_j:.6g} J of {held_j:.6g} J"
        )
    if isinstance(error, BadAnswerError):
        part, what = error.args
        roles = [role for role, each in system.plug_in_parts if type(each) is type(part)]
        return RunError(f"{[*roles, 'part'][0]} {name_of(part)!r} failed at block {block}: {what}")
    if isinstance(error, BrokenPipeError):  # the reader of the output has gone
        return error
    frames = list(traceback.walk_tb(error.__traceback__))
    for frame, _ in reversed(frames):
        for role, part in system.plug_in_parts:
            if frame.f_code in codes_of(part) and type(frame.f_locals.get("self", part)) is type(
                part
            ):
                theirs = [
                    f" ({Path(each.f_code.co_filename).name}, line {line})"
                    for each, line in frames
                    if str(each.f_globals.get("__name__")).split(".")[0] not in _LIBRARIES
                ]
                what = f"{type(error).__name__}: {error}{theirs[-1]}"
                return RunError(f"{role} {name_of(part)!r} failed at block {block}: {what}")
    return error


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
