"""The part of Python that a user's compiled function may use.

Each entry is here because a test shows that it means the same compiled, or that a guard stops it.
All else is refused, with its line. Add nothing without such a test.
"""

from __future__ import annotations

import builtins
import dis
import math
import operator
from types import CodeType
from typing import Any

import numpy as np
from numba import types
from numba.core import analysis, ir
from numba.core.typeconv import Conversion
from numba.extending import register_jitable

from .object_types import NUMBERS, Instance, Items, Method
from .operations import Operation, item_of, operation_of, plain
from .refusals import NotCompilableError


@register_jitable
def array(values: Any, dtype: Any = None) -> Any:
    """Stands for `np.array`, which Numba would fuse with a list comprehension by its own rules."""
    return np.array(values, dtype)


@register_jitable
def clip(values: Any, low: Any, high: Any) -> Any:
    """Stands for `np.clip`. Numba's takes only arrays, and passes over a bound that is NaN."""
    return np.minimum(np.maximum(values, low), high)


STAND_INS = {"array": array, "clip": clip}


def _taking(arguments: int, owner: object, names: str) -> dict[object, int]:
    return {getattr(owner, name): arguments for name in names.split()}


_REDUCTIONS = "all any argmax argmin copy cumsum max mean min prod std sum var"
# Each function, and the most arguments that it may be given by their place.
FUNCTIONS: dict[object, int] = {
    **_taking(1, builtins, "abs bool float int len list round sorted sum"),
    **_taking(2, builtins, "divmod enumerate"),
    **_taking(3, builtins, "range slice"),
    **_taking(255, builtins, "max min zip"),
    **_taking(1, math, "acos asin atan cos cosh sin sinh tan tanh erf erfc gamma lgamma"),
    **_taking(1, math, "exp expm1 log log10 log1p log2 sqrt ceil floor trunc fabs"),
    **_taking(1, math, "isfinite isinf isnan degrees radians"),
    **_taking(2, math, "atan2 copysign hypot pow"),
    **_taking(1, np, "abs ceil cos exp expm1 floor log log10 log1p log2 sign sin sqrt tanh"),
    **_taking(1, np, "isfinite isinf isnan count_nonzero median sort float64 zeros_like"),
    **_taking(1, np, _REDUCTIONS),
    **_taking(2, np, "append dot empty maximum minimum ones roll searchsorted zeros"),
    **_taking(3, np, "arange full interp linspace where"),
    **_taking(0, np.ndarray, _REDUCTIONS),
    **_taking(0, list, "copy"),
    **_taking(1, list, "append count index pop"),
    np.ndarray.fill: 1,
    array: 2,
    clip: 3,
}
_KEYWORDS = {"dtype", "reverse"}
_ARRAY_ATTRIBUTES = {"ndim", "shape", "size"}

_COMPARISONS = set(_taking(2, operator, "eq ne lt le gt ge"))
_ON_FLAGS = _COMPARISONS | set(_taking(2, operator, "and_ or_ xor mul not_"))
_ON_ARRAYS = _ON_FLAGS | set(_taking(2, operator, "add sub truediv pow neg invert matmul"))
_ON_NUMBERS = _ON_ARRAYS | set(_taking(2, operator, "floordiv mod lshift rshift pos"))
_OPERATORS = {*_ON_NUMBERS, operator.contains}

_STATEMENTS = (
    *(ir.Assign, ir.SetAttr, ir.SetItem, ir.StaticSetItem, ir.Del),
    *(ir.Branch, ir.Jump, ir.Return, ir.Raise, ir.StaticRaise, ir.DynamicRaise),
)
_EXPRESSIONS = {
    *("binop", "inplace_binop", "unary", "call", "getattr", "getitem", "static_getitem"),
    *("build_list", "build_tuple", "cast", "phi", "undef"),
    *("getiter", "iternext", "pair_first", "pair_second", "exhaust_iter"),
}
# Types that hold no data of their own. What is done with them is checked where it is done.
_WITHOUT_DATA = (
    *(types.NoneType, types.Module, types.Callable, types.DType, types.ExceptionInstance),
    *(types.SliceType, types.RangeType, types.IteratorType, types.Pair, types.UndefVar),
)
# A global array becomes part of the machine code, and a larger one would take long to compile.
MOST_GLOBAL_BYTES = 16_000_000


def check_form(state: Any) -> None:
    """Refuse the first statement of an unknown kind, or name that may have no value."""
    for statement in _statements(state):
        value = getattr(statement, "value", None)
        if isinstance(statement, ir.Print):
            raise NotCompilableError("`print` does not compile", line=statement.loc.line)
        if isinstance(value, ir.Expr) and value.op in ("build_map", "build_set"):
            raise NotCompilableError("dicts and sets do not compile", line=statement.loc.line)
        unknown = isinstance(value, ir.Expr) and value.op not in _EXPRESSIONS
        if unknown or not isinstance(statement, _STATEMENTS):
            raise NotCompilableError("this statement does not compile", line=statement.loc.line)
    _check_names(state.func_ir.blocks)
    _check_closure(state.func_id.code, set(state.func_id.code.co_freevars))


def _check_closure(code: CodeType, outer: set[str]) -> None:
    """Numba would take a name of an enclosing function for a constant, and forget what it gets."""
    for step in dis.get_instructions(code):
        if step.opname == "STORE_DEREF" and step.argval in outer and step.positions:
            reason = f"`{step.argval}` lies outside the function; make it an attribute"
            raise NotCompilableError(reason, line=step.positions.lineno or 0)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            _check_closure(inner, outer & set(inner.co_freevars))


def _check_names(blocks: dict[int, Any]) -> None:
    """Follow each path until it assigns to a name. Numba would read one without a value as 0."""
    uses = analysis.compute_use_defs(blocks)
    for name in sorted(set().union(*uses.usemap.values())):
        waiting, seen = [min(blocks)], set()
        while waiting:
            seen.add(label := waiting.pop())
            if name in uses.usemap[label]:
                read = next(s for s in blocks[label].body if name in map(str, s.list_vars()))
                doubt = f"`{name.partition('.')[0]}` may have no value here"
                reason = f"{doubt}. Give it one before the `if` or the loop"
                raise NotCompilableError(reason, line=read.loc.line)
            if name not in uses.defmap[label]:
                waiting += set(blocks[label].terminator.get_targets()) - seen


def check_types(state: Any) -> None:
    """Refuse the first statement that, on its types, is not known to mean what Python means."""
    for statement in _statements(state):
        if reason := _value(statement, state) or _meaning(statement, state):
            raise NotCompilableError(reason, line=statement.loc.line)


def _statements(state: Any) -> list[Any]:
    return [statement for block in state.func_ir.blocks.values() for statement in block.body]


def _value(statement: Any, state: Any) -> str | None:
    """What is wrong with the value that a statement gives."""
    if not isinstance(statement, ir.Assign):
        return None
    value, kind = statement.value, state.typemap[statement.target.name]
    if not _is_known(kind):
        return f"a value of type {kind} does not compile; use bool, int64 or float64"
    if isinstance(value, ir.Expr) and value.op == "getattr":
        owner = plain(state.typemap[value.value.name])
        holds_names = isinstance(owner, Instance | types.Module | types.BaseNamedTuple)
        is_method = isinstance(kind, types.BoundFunction)
        if not (holds_names or is_method or value.attr in _ARRAY_ATTRIBUTES):
            return f"`.{value.attr}` does not compile"
    return None


def _is_known(kind: Any) -> bool:
    if isinstance(kind, types.StringLiteral | types.Omitted):  # a constant text, or a default
        return not isinstance(getattr(kind, "value", None), list | np.ndarray)
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_known, kind.types))
    if kind != plain(kind):
        return _is_known(plain(kind))
    if isinstance(kind, types.Array):
        return kind.dtype in NUMBERS and kind.ndim > 0
    if isinstance(kind, types.List):
        return _is_known(kind.dtype)
    return kind in NUMBERS or isinstance(kind, (Instance, Items, *_WITHOUT_DATA))


def _meaning(statement: Any, state: Any) -> str | None:
    """What is wrong with the operation, on operands of these types."""
    operation = operation_of(statement, state.typemap, state.func_ir)
    if operation is None or isinstance(operation.function, Method | types.ExceptionClass):
        return None
    if isinstance(operation.function, types.Dispatcher):
        # `functions` has copied each function that is checked as this one is.
        is_a_copy = operation.function.dispatcher.py_func.__module__.startswith(__package__)
        return None if is_a_copy else "a function made within another does not compile"
    if operation.function in (operator.getitem, operator.setitem):
        reason = _indexing(operation)
    elif operation.function in (operator.is_, operator.is_not):
        reason = _identity(*(state.typemap[each.name] for each in operation.operands))
    elif operation.function in _OPERATORS:
        reason = _operator(operation)
    else:
        reason = _call(operation, statement.value)
    return reason or _narrowing(operation, statement, state)


def _call(operation: Operation, call: ir.Expr) -> str | None:
    function, kinds = operation.function, operation.kinds
    name = getattr(function, "__name__", "this function")
    if name.endswith("try_block") or name.startswith("exception_"):
        return "`try` does not compile"
    if function not in FUNCTIONS:
        return f"`{name}` is not among the functions that compile"
    if len(kinds) > FUNCTIONS[function] or call.vararg or dict(call.kws).keys() - _KEYWORDS:
        return f"`{name}` does not compile with these arguments"
    if (isinstance(function, np.ufunc) or function is round) and _all_flags(kinds):
        return f"`{name}` of a flag does not compile"
    if function is np.arange and types.float64 in kinds:
        return "`arange` compiles for whole numbers only"
    return None


def _all_flags(kinds: list[Any]) -> bool:
    return all(item_of(each) == types.boolean for each in kinds)


def _identity(one: Any, other: Any) -> str | None:
    """To Numba, values of different types are never the same, even if one only may be None."""
    if types.none in (one, other) or (isinstance(one, Instance) and one == other):
        return None
    return "this `is` does not compile; compare numbers with `==`"


def _operator(operation: Operation) -> str | None:
    function, kinds = operation.function, operation.kinds
    arrays = [each for each in kinds if isinstance(each, types.Array)]
    inverts_a_mask = function is operator.invert and bool(arrays)
    if function is operator.contains:
        known = isinstance(kinds[0], Items | types.List | types.BaseTuple)
    elif any(isinstance(each, types.List) for each in kinds):
        lists = {each for each in kinds if isinstance(each, types.List)}
        known = function in (operator.add, operator.mul, operator.not_) and len(lists) == 1
    elif not all(item_of(each) in NUMBERS for each in kinds):
        known = function is operator.not_
    elif _all_flags(kinds) and not (function in _ON_FLAGS or inverts_a_mask):
        return "Python's flags count as 0 and 1, and NumPy's do not; put `int(...)` around each"
    else:
        known = not arrays or _is_known_on_arrays(operation, arrays)
    return None if known else f"`{function.__name__}` does not compile for these types"


def _is_known_on_arrays(operation: Operation, arrays: list[Any]) -> bool:
    function, items = operation.function, [item_of(each) for each in operation.kinds]
    if function is operator.pow and types.float64 not in items:
        return False
    if operation.in_place and isinstance(operation.kinds[0], types.Array):
        result = types.float64 if function is operator.truediv else max(items, key=NUMBERS.index)
        # The guard against overlap can judge only arrays without gaps.
        gapless = all(each.layout == "C" and each.ndim == arrays[0].ndim for each in arrays)
        if result != items[0] or (len(arrays) > 1 and not gapless):
            return False
    return function in _ON_ARRAYS


def _indexing(operation: Operation) -> str | None:
    indexed, index = operation.kinds[:2]
    stores = operation.function is operator.setitem
    if isinstance(indexed, types.Array) and isinstance(index, types.Array):
        known = indexed.ndim == index.ndim == 1 and not stores
    elif isinstance(indexed, types.Array):
        parts = index.types if isinstance(index, types.BaseTuple) else [index]
        known = all(isinstance(each, types.Integer | types.SliceType) for each in parts)
    elif isinstance(index, types.SliceType):
        # A slice of objects shares their list, so that list must be one that cannot change.
        shares = isinstance(indexed, Items) and indexed.writable and indexed.item not in NUMBERS
        known = not (stores or shares)
    else:
        known = isinstance(index, types.Integer)
    return None if known else "this kind of index does not compile"


def _narrowing(operation: Operation, statement: Any, state: Any) -> str | None:
    """Where an operand does not fit the type that Numba wants, Numba cuts it in silence."""
    given = operation.kinds
    if operation.function is operator.setitem and not isinstance(given[0], Items):
        pairs = [(item_of(given[2]), item_of(item_of(given[0])))]
    elif operation.function is np.ndarray.fill:
        pairs = [(given[0], state.typemap[statement.value.func.name].this.dtype)]
    elif signature := state.calltypes.get(statement.value):
        pairs = list(zip(given, map(plain, signature.args), strict=False))
    else:
        return None
    for kind, wanted in pairs:
        if state.typingctx.can_convert(kind, wanted) == Conversion.unsafe:
            return (
                f"compiled code would cut a value of type {kind} to {wanted}. "
                "A list or an array that is to hold fractions must begin with 0.0, not 0"
            )
    return None
