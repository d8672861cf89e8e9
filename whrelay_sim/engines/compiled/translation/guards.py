"""Stops a user's compiled function at the values for which Python gives something else.

A guard is a test of an operation's operands, which is compiled in before the operation. A few test
its result, after it.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import lowering

from .object_types import NUMBERS
from .operations import Operation, operation_of, plain

Test = Callable[..., bool]
# A little under 2^63, since the tests work in floats.
LARGEST = 9.2e18


class UnlikePythonError(Exception):
    """Its arguments: the reason, the function's copy by name, and the line within the function."""


def sum_fits(a: int, b: int) -> bool:
    return abs(1.0 * a) + abs(1.0 * b) < LARGEST


def product_fits(a: int, b: int) -> bool:
    return abs(1.0 * a * b) < LARGEST


def power_fits(base: int, exponent: int) -> bool:
    return math.pow(abs(1.0 * base), 1.0 * exponent) < LARGEST


def shift_fits(a: int, places: int) -> bool:
    return 0 <= places < 63 and abs(1.0 * a * (1 << places)) < LARGEST


def shift_is_short(a: int, places: int) -> bool:
    return 0 <= places < 63


def fits(value: float) -> bool:
    return abs(1.0 * value) < LARGEST


def total_fits(values: Any) -> bool:
    total = 0.0
    for value in values:
        total += abs(1.0 * value)
    return total < LARGEST


def stays_whole(base: int, exponent: int) -> bool:
    return exponent >= 0


def divisor_is_not_zero(a: float, divisor: float) -> bool:
    return divisor != 0


def power_is_real(result: float, base: float, exponent: float) -> bool:
    return math.isfinite(result) or not (math.isfinite(base) and math.isfinite(exponent))


def in_domain(result: float, x: float) -> bool:
    return not math.isnan(result) and (math.isfinite(result) or math.isinf(x))


def has_no_nan(values: Any) -> bool:
    found = False
    for value in values:
        found |= value != value
    return not found


def are_alike_and_apart(a: Any, b: Any) -> bool:
    first, second = a.ctypes.data, b.ctypes.data
    return bool(a.shape == b.shape and max(first, second) - min(first, second) >= a.nbytes)


def mask_fits(values: Any, mask: Any) -> bool:
    return len(values) == len(mask)


_FITS: dict[object, Test] = {
    **dict.fromkeys([operator.add, operator.sub], sum_fits),
    **dict.fromkeys([int, round, math.ceil, math.floor, math.trunc], fits),
    operator.mul: product_fits,
    operator.pow: power_fits,
    operator.lshift: shift_fits,
    operator.rshift: shift_is_short,
    sum: total_fits,
}
_DIVISIONS = operator.truediv, operator.floordiv, operator.mod, divmod
_PARTIAL_NAMES = "acos asin cos cosh exp expm1 gamma lgamma log log10 log1p log2 sin sinh sqrt tan"
_PARTIAL = {getattr(math, name) for name in _PARTIAL_NAMES.split()}
_OF_THE_RESULT = power_is_real, in_domain
# None where Python raises too, so that there is nothing to explain.
_REASONS: dict[Test, str | None] = {
    **dict.fromkeys(_FITS.values(), "a whole number does not fit in 64 bits"),
    stays_whole: "a whole number has a negative power; write the base as a float, such as 2.0",
    divisor_is_not_zero: "it divides by zero",
    power_is_real: "a power is not a finite real number",
    has_no_nan: "it sorts or compares a NaN",
    are_alike_and_apart: "the two arrays overlap, or differ in shape",
    mask_fits: None,
    in_domain: None,
}


def tests_for(operation: Operation, result: Any) -> list[Test]:
    """What must hold for an operation to have given Python's value."""
    function, kinds = operation.function, operation.kinds
    if len(kinds) == 2 and all(isinstance(each, types.Array) for each in kinds):
        if function is operator.getitem and kinds[1].dtype == types.boolean:
            return [mask_fits]
        return [are_alike_and_apart] if operation.in_place else []
    if function in (max, min, sorted) and len(kinds) == 1:
        return [has_no_nan]
    if function is sum and result == types.int64:
        return [total_fits]
    if not all(each in NUMBERS for each in kinds):
        return []
    if function in _DIVISIONS:
        return [divisor_is_not_zero]
    if function in _PARTIAL:
        return [in_domain]
    if function is operator.pow and result == types.int64:
        return [stays_whole, power_fits]
    if function in (operator.pow, math.pow):
        return [power_is_real]
    return [_FITS[function]] if result == types.int64 and function in _FITS else []


class GuardedLowering(lowering.Lower):
    """Numba's translation of statements into LLVM's, with each one's guards."""

    context: Any

    def lower_assign(self, kind: Any, statement: Any) -> Any:
        """Numba would refer to a large global array by its address, which no cache can keep."""
        usual, is_a_name = self.context, getattr(statement.value, "op", "getattr") == "getattr"
        if is_a_name and isinstance(kind, types.Array):
            self.context = usual.subtarget(allow_dynamic_globals=False)
        try:
            return super().lower_assign(kind, statement)
        finally:
            self.context = usual

    def lower_inst(self, statement: Any) -> None:
        operation = operation_of(statement, self.fndesc.typemap, self.func_ir)
        if operation is None or operation.function is operator.setitem:
            super().lower_inst(statement)
            return
        tests = tests_for(operation, plain(self.typeof(statement.target.name)))
        for test in tests:
            if test not in _OF_THE_RESULT:
                self._stop_unless(test, operation.operands, statement.loc.line)
        super().lower_inst(statement)
        for test in tests:
            if test in _OF_THE_RESULT:
                self._stop_unless(test, [statement.target, *operation.operands], statement.loc.line)

    def _stop_unless(self, test: Test, variables: list[Any], line: int) -> None:
        context, builder, function = self.context, self.builder, self.func_ir.func_id.func
        kinds = [self.typeof(each.name) for each in variables]
        values = [
            context.cast(builder, self.loadvar(variable.name), kind, plain(kind))
            for variable, kind in zip(variables, kinds, strict=True)
        ]
        holds = context.compile_internal(builder, test, types.boolean(*map(plain, kinds)), values)
        with builder.if_then(builder.not_(holds), likely=False):
            if (reason := _REASONS[test]) is None:
                self.return_exception(ValueError)
            else:
                place = function.__qualname__, line - function.__code__.co_firstlineno
                self.return_exception(UnlikePythonError, (reason, *place))
