"""Reads a statement of Numba's typed form as a Python function and its operands."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import ir


class Operation(NamedTuple):
    """An operator counts as its function in `operator`, and `a.sum()` as `np.ndarray.sum`."""

    function: Any
    operands: list[ir.Var]
    # The operands' types, as `plain` gives them.
    kinds: list[Any]
    # Whether it is written as in `a += b`.
    in_place: bool = False


def plain(kind: Any) -> Any:
    """A type, whether or not the value is a constant, a default, or may be None."""
    if isinstance(kind, types.Optional):
        kind = kind.type
    return types.unliteral(kind)


def item_of(kind: Any) -> Any:
    """The type of an array's or a list's items. Any other type stands for itself."""
    return kind.dtype if isinstance(kind, types.Array | types.List) else kind


def operation_of(statement: Any, typemap: Any, code: ir.FunctionIR) -> Operation | None:
    """What a statement calls, computes, indexes or stores, if it does any of these."""
    value: Any = getattr(statement, "value", None)
    function: Any
    if isinstance(statement, ir.SetItem):
        function, operands = operator.setitem, [statement.target, statement.index, value]
    elif isinstance(statement, ir.StaticSetItem):
        function, operands = operator.setitem, [statement.target, statement.index_var, value]
    elif not isinstance(value, ir.Expr):
        return None
    elif value.op == "binop":
        function, operands = value.fn, [value.lhs, value.rhs]
    elif value.op == "inplace_binop":
        function, operands = value.immutable_fn, [value.lhs, value.rhs]
    elif value.op == "unary":
        function, operands = value.fn, [value.value]
    elif value.op == "getitem":
        function, operands = operator.getitem, [value.value, value.index]
    elif value.op == "static_getitem" and value.index_var is not None:
        function, operands = operator.getitem, [value.value, value.index_var]
    elif value.op == "call":
        function, operands = _callee(value.func, typemap[value.func.name], code), value.args
    else:
        return None
    kinds = [plain(typemap[each.name]) for each in operands]
    return Operation(function, list(operands), kinds, getattr(value, "op", "") == "inplace_binop")


def _callee(variable: ir.Var, kind: Any, code: ir.FunctionIR) -> Any:
    """The function that is called, or else its Numba type."""
    if isinstance(kind, types.Function):
        return kind.typing_key
    if isinstance(kind, types.NumberClass):
        return np.dtype(str(kind.instance_type)).type
    if isinstance(kind, types.BoundFunction):
        owner = np.ndarray if isinstance(kind.this, types.Array) else list
        return getattr(owner, code.get_definition(variable).attr, kind)
    return kind
