"""Runs a plug-in file and finds the parts in it: protocols, schemes, rules, models and programs."""

from __future__ import annotations

import hashlib
import inspect
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...measured.text import read_text
from ...model.fading import Fading
from ...model.harvesters import Harvester
from ...model.programs import MediumAccess, Program
from ...model.protocols import Protocol
from ...model.schemes import Observer, Scheme
from ...model.selection import Selection
from ...text.words import quoted
from .. import limits
from .models import Made

ROLES: dict[str, tuple[type, ...]] = {
    "protocol": (Protocol, Scheme, MediumAccess),
    "selection": (Selection,),
    "fading": (Fading,),
    "harvester": (Harvester,),
    "program": (Program,),
    "observers": (Observer,),
}
_INTERFACES = tuple(each for interfaces in ROLES.values() for each in interfaces)
_EXPECTED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a plain number",
    "str": "text",
}


def load_plug_in(path: Path) -> Made:
    """Run the file. Its part is all the classes in it that derive from one of the interfaces."""
    text = read_text(path, limits.PLUG_IN_BYTES)
    digest = hashlib.sha256(text.encode()).hexdigest()
    module = types.ModuleType(f"whrelay_plug_in_{digest[:16]}")
    module.__file__ = str(path)
    # Dataclasses look their module up. Once it is gone again, workers get the classes by value.
    sys.modules[module.__name__] = module
    try:
        exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: SyntaxError: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        where = lines[-1] if lines else ""
        raise InputError(f"{path}{where}: {type(error).__name__}: {error}") from None
    finally:
        del sys.modules[module.__name__]
    classes = dict.fromkeys(
        each
        for each in vars(module).values()
        if inspect.isclass(each)
        and each.__module__ == module.__name__
        and issubclass(each, _INTERFACES)
    )
    if not classes:
        interfaces = ", ".join(each.__name__ for each in _INTERFACES)
        raise InputError(f"{path}: defines no subclass of any of {interfaces}")
    return Made(tuple(classes), digest=digest)


def as_declared(value: Any, annotation: Any) -> Any:
    """A constructor's argument, checked if its annotation is one of the plain types."""
    # An annotation may be text, which can no longer be evaluated once its module is gone.
    name = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    name = name.removesuffix(" | None")
    if name == "int" and isinstance(value, float) and value.is_integer():
        return int(value)
    fits = type(value).__name__ in ((name, "int") if name == "float" else (name,))
    if name in _EXPECTED and not fits and value is not None:
        raise InputError(f"expected {_EXPECTED[name]}, got {quoted(value)}")
    return value
