"""Makes plain Python functions callable from compiled code, with all that they call.

Each is copied, and in the copy's globals every function stands for its own copy. A copy has a
digest of all that decides its machine code, since Numba's cache sees only one file.
"""

from __future__ import annotations

import dis
import hashlib
import math
import random
import sys
from collections.abc import Iterator
from enum import Enum, IntEnum
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted, overload

from ....model import faults
from . import constructs
from .guards import UnlikePythonError
from .object_types import Copy
from .pipelines import Pipeline, UsersPipeline
from .refusals import NotCompilableError, Recursive, TooLarge, Unseeded

_OPTIONS = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Here the sign of a zero does not matter, which lets LLVM drop a term that it knows to be 0.
_FOR_OURS = {"pipeline_class": Pipeline, "fastmath": {"nsz"}, "error_model": "python"}
# A guard stops a user's division by zero, since it can give the line.
_FOR_USERS = {"pipeline_class": UsersPipeline, "boundscheck": True, "error_model": "numpy"}
_OURS = __name__.split(".")[0]
# Their functions are not copied: Numba has its own version of each, or else refuses it.
_LIBRARIES = {"numpy", "numba", "scipy", *sys.stdlib_module_names}
_CONSTANTS = int | float | complex | str | bytes | slice | np.generic | np.dtype


class StoppedError(Exception):
    """Compiled code met a fault."""


def _stop(*details: object) -> None:
    raise StoppedError


def _skip(*details: object) -> None:
    pass


_IN_COMPILED_CODE: dict[object, Any] = {
    **dict.fromkeys([faults.reject, faults.refuse, faults.abandon, faults.overdraw], _stop),
    faults.note_caller: _skip,
}


@overload(faults.number, inline="always", strict=False)
def _number(answer: Any) -> Any:
    """A method that returns nothing on some path gives NaN there, as it does in Python."""
    if isinstance(answer, types.Optional):
        return lambda answer: math.nan if answer is None else answer + 0.0
    if isinstance(answer, types.Number | types.Boolean):
        return lambda answer: 1.0 * answer
    return lambda answer: math.nan


# The functions met on the way from one method. None for those that are still being copied.
Met = dict[FunctionType, Copy | None]

_by_digest: dict[str, Copy] = {}
# A user's globals may change between runs; the package's do not.
_our_own: dict[FunctionType, Copy] = {}


def copy_of(function: FunctionType, met: Met | None = None) -> Copy:
    """The function as compiled code calls it. Nothing is compiled yet."""
    met = {} if met is None else met
    if known := _our_own.get(function) or met.get(function):
        return known
    met[function] = None
    code = function.__code__
    defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
    names, described = _names_in(code), [_text(code), _text(defaults), str(is_ours(function))]
    called: list[Copy] = []

    def translated(name: str, value: object) -> object:
        value, text = _translate(value, names, met, called)
        described.append(f"{name}={text}")
        return value

    scope = function.__globals__
    own_globals = {name: translated(name, scope[name]) for name in sorted(names & scope.keys())}
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    closure = tuple(CellType(translated(name, _contents(cell))) for name, cell in cells)
    digest = digest_of(*described)
    if digest not in _by_digest or _by_digest[digest].function.__code__ is not code:
        own_globals |= {"__name__": __name__, "__builtins__": __builtins__}
        copy = FunctionType(code, own_globals, function.__name__, function.__defaults__, closure)
        copy.__qualname__ = f"{function.__name__}_{digest}"
        copy.__kwdefaults__ = function.__kwdefaults__
        dispatcher = numba.njit(**_OPTIONS, **_FOR_OURS if is_ours(function) else _FOR_USERS)(copy)
        assigned = _attributes_set_by(code).union(*(each.assigned for each in called))
        _by_digest[digest] = Copy(copy, digest, dispatcher, frozenset(assigned))
    met[function] = _by_digest[digest]
    if is_ours(function):
        _our_own[function] = _by_digest[digest]
    return _by_digest[digest]


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # its name has no value yet
        return object()


def located(stop: UnlikePythonError) -> NotCompilableError:
    """A guard's reason, with the place in the file as it is now. The machine code may be older."""
    reason, name, line = stop.args
    code = _by_digest[name.rpartition("_")[2]].function.__code__
    refusal = NotCompilableError(reason, code.co_filename, code.co_firstlineno + line)
    refusal.through.append(code)
    return refusal


def _translate(value: Any, names: set[str], met: Met, called: list[Copy]) -> tuple[object, str]:
    """A global as compiled code should see it, and text that changes whenever it does."""
    if isinstance(value, FunctionType):
        value = _IN_COMPILED_CODE.get(value, value)
    if value is faults.number:
        return value, "number"
    for name, stand_in in constructs.STAND_INS.items():
        if value is getattr(np, name):
            return stand_in, name
    if is_jitted(value):
        value = value.py_func
    if isinstance(value, FunctionType) and _package_of(value) not in _LIBRARIES:
        if value in met and met[value] is None:
            return Recursive(), "recursion"
        called.append(copy_of(value, met))
        return called[-1].dispatcher, called[-1].digest
    if _is_global_randomness(value):
        return Unseeded(), "random"
    if isinstance(value, IntEnum):
        return int(value), str(int(value))
    if isinstance(value, ModuleType) or _is_a_namespace(value):
        # A module of just the names that the function uses, each translated in its turn.
        label = getattr(value, "__name__", type(value).__name__)
        # Under its own name, Numba would take a stand-in for the function of NumPy's.
        used, texts = ModuleType(f"{label}_"), [label]
        for name in sorted(names & set(dir(value))):
            inner, text = _translate(getattr(value, name), names - {name}, met, called)
            setattr(used, name, inner)
            texts.append(f"{name}={text}")
        return used, " ".join(texts)
    if type(value) is np.ndarray:
        if value.nbytes > constructs.MOST_GLOBAL_BYTES:
            return TooLarge(), "too large"
        value = value.copy()  # so that it stays what the digest says
    elif isinstance(value, np.ndarray):  # Numba would pass over a subclass's own methods
        return object(), "subclass"
    return value, _text(value)


def _is_a_namespace(value: object) -> bool:
    """Whether compiled code can only look into it: `Base.method(self)`, `Level.LOW.value`."""
    if not isinstance(value, type) or _package_of(value) in _LIBRARIES:
        return isinstance(value, Enum)
    return not issubclass(value, tuple | BaseException)


def _is_global_randomness(value: object) -> bool:
    """Numba has generators of its own behind these names, which no seed of the user's reaches."""
    owner = getattr(value, "__self__", None)
    modules = value is random or value is np.random
    return modules or isinstance(owner, random.Random | np.random.RandomState)


def _text(value: object) -> str:
    """All there is to know of the kinds of value that compile, and a name for any other."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple):
        return f"{getattr(value, '_fields', '')}({', '.join(map(_text, value))})"
    if isinstance(value, frozenset):
        return str(sorted(map(_text, value)))
    if isinstance(value, CodeType):
        return _text(_parts_of(value))
    if value is None or isinstance(value, _CONSTANTS):
        return repr(value)
    named: Any = value if hasattr(value, "__name__") else type(value)
    return f"{getattr(named, '__module__', '')}.{named.__name__}"


def _parts_of(code: CodeType) -> tuple[object, ...]:
    """All but the file and the first line, so that code which has only moved keeps its kernel."""
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return code.co_code, code.co_consts, code.co_exceptiontable, code.co_linetable, arguments, names


def is_ours(thing: FunctionType | type) -> bool:
    """Whether a function or a class belongs to this package."""
    return _package_of(thing) == _OURS


def is_from_a_library(kind: type) -> bool:
    """Whether a class comes with Python or an installed package, and builds on none of ours."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    foreign = _package_of(kind) in _LIBRARIES or "site-packages" in file or "dist-packages" in file
    return foreign and not any(map(is_ours, kind.__mro__))


def _package_of(thing: FunctionType | type) -> str:
    # A decorator may have copied `__module__` from the function that it wraps.
    scope = getattr(thing, "__globals__", {"__name__": thing.__module__})
    return str(scope.get("__name__")).split(".")[0]


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _names_in(code: CodeType) -> set[str]:
    """The globals and attributes that some code names."""
    return {name for each in _codes(code) for name in each.co_names}


def _attributes_set_by(code: CodeType) -> set[str]:
    """The attributes that some code assigns to."""
    instructions = (step for each in _codes(code) for step in dis.get_instructions(each))
    return {step.argval for step in instructions if step.opname == "STORE_ATTR"}


def digest_of(*texts: object) -> str:
    return hashlib.sha256(repr(texts).encode()).hexdigest()[:16]
