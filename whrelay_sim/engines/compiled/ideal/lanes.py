"""Numbers in SIMD lanes: arithmetic on them writes vector instructions into a Numba kernel.

Numba leaves vectors to LLVM's loop vectoriser, which keeps each lane's state in memory and gives
up without notice. Here plain Python runs once, while the kernel is compiled, and every operation
becomes one IEEE instruction on all lanes. A lane's result thus depends on no other lane, nor on
their number, and LLVM splits a vector to suit any processor.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from llvmlite import ir
from numba.core import cgutils

_DOUBLE, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


def _arithmetic(instruction: str, *, reflected: bool = False) -> Callable[[Lanes, Operand], Lanes]:
    def operate(self: Lanes, other: Operand) -> Lanes:
        operands = self.value, self.pack.lift(other).value
        emit = getattr(self.pack.builder, instruction)
        return Lanes(self.pack, emit(*(reversed(operands) if reflected else operands)))

    return operate


def _comparison(sign: str) -> Callable[[Lanes, Operand], Mask]:
    def compare(self: Lanes, other: Operand) -> Mask:
        right = self.pack.lift(other).value
        return Mask(self.pack, self.pack.builder.fcmp_ordered(sign, self.value, right))

    return compare


class Lanes:
    """A float in each lane."""

    def __init__(self, pack: Pack, value: ir.Value) -> None:
        self.pack = pack
        self.value = value

    __add__, __radd__ = _arithmetic("fadd"), _arithmetic("fadd", reflected=True)
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __mul__, __rmul__ = _arithmetic("fmul"), _arithmetic("fmul", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")

    def __floor__(self) -> Lanes:
        builder, vector = self.pack.builder, self.value.type
        floor = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector]), f"llvm.floor.v{vector.count}f64"
        )
        return Lanes(self.pack, builder.call(floor, [self.value]))

    def __bool__(self) -> bool:
        raise TypeError("lanes have no truth value; compare them")


Operand = Lanes | float


class Mask:
    """A truth value in each lane."""

    def __init__(self, pack: Pack, value: ir.Value) -> None:
        self.pack = pack
        self.value = value

    def __and__(self, other: Mask) -> Mask:
        return Mask(self.pack, self.pack.builder.and_(self.value, other.value))

    def __invert__(self) -> Mask:
        return Mask(self.pack, self.pack.builder.xor(self.value, self.pack.everywhere.value))

    def choose(self, if_true: Operand, if_false: Operand) -> Lanes:
        """In each lane, one value or the other."""
        values = self.pack.lift(if_true).value, self.pack.lift(if_false).value
        return Lanes(self.pack, self.pack.builder.select(self.value, *values))

    def __bool__(self) -> bool:
        raise TypeError("a mask has no truth value; choose with it")


class Register:
    """Lanes that are carried from one turn of a loop to the next."""

    def __init__(self, pack: Pack, initial: Operand = 0.0) -> None:
        self._pack = pack
        self._slot = cgutils.alloca_once(pack.builder, pack.vector)
        self.set(initial)

    def get(self) -> Lanes:
        return Lanes(self._pack, self._pack.builder.load(self._slot))

    def set(self, value: Operand) -> None:
        self._pack.builder.store(self._pack.lift(value).value, self._slot)

    def add(self, amount: Operand, where: Mask) -> None:
        """Add in some lanes only."""
        before = self.get()
        self.set(where.choose(before + amount, before))


class Counters:
    """Four counts in each lane, which share a 64-bit word and so take one addition."""

    BITS = 16

    def __init__(self, pack: Pack) -> None:
        self._pack = pack
        self._vector = ir.VectorType(_INDEX, pack.vector.count)
        self._slot = cgutils.alloca_once(pack.builder, self._vector)
        pack.builder.store(self._word(0), self._slot)

    def _word(self, value: int) -> ir.Value:
        return ir.Constant(self._vector, [value] * self._vector.count)

    def get(self) -> list[Lanes]:
        """The four counts."""
        builder, bits = self._pack.builder, self.BITS
        shifted = (builder.lshr(builder.load(self._slot), self._word(bits * at)) for at in range(4))
        counts = (builder.and_(each, self._word(2**bits - 1)) for each in shifted)
        return [Lanes(self._pack, builder.sitofp(each, self._pack.vector)) for each in counts]

    def add(self, twos: Mask, ones: Mask, where: Mask) -> None:
        """In some lanes, add 1 to count number 2 × `twos` + `ones`."""
        builder = self._pack.builder
        one = builder.select(ones.value, self._word(1 << self.BITS), self._word(1))
        one = builder.select(twos.value, builder.shl(one, self._word(2 * self.BITS)), one)
        before = builder.load(self._slot)
        builder.store(builder.select(where.value, builder.add(before, one), before), self._slot)


class Listing:
    """Fills a table, column by column, from the first lane."""

    def __init__(self, pack: Pack, table: Any) -> None:
        self._pack, self._table = pack, table
        self._next = cgutils.alloca_once(pack.builder, _INDEX)
        pack.builder.store(_INDEX(0), self._next)

    def append(self, by_row: Mapping[int, Lanes], where: Mask) -> None:
        """Write the next column, and move on only if the mask holds. That takes no branch."""
        builder = self._pack.builder
        column, columns = builder.load(self._next), builder.extract_value(self._table.shape, 1)
        for row, lanes in by_row.items():
            at = builder.add(builder.mul(columns, _INDEX(row)), column)
            first = builder.extract_element(lanes.value, _LANE(0))
            builder.store(first, builder.gep(self._table.data, [at]))
        kept = builder.zext(builder.extract_element(where.value, _LANE(0)), _INDEX)
        builder.store(builder.add(column, kept), self._next)


class Pack:
    """Some adjacent columns of a kernel's tables, which are its lanes.

    Tables and rows are Numba's views of C-contiguous arrays, as an intrinsic gets them.
    """

    def __init__(self, builder: ir.IRBuilder, width: int, first_column: ir.Value) -> None:
        self.builder = builder
        self.vector = ir.VectorType(_DOUBLE, width)
        self.everywhere = Mask(self, ir.Constant(ir.VectorType(ir.IntType(1), width), [1] * width))
        self._first_column = first_column

    def lift(self, number: Operand) -> Lanes:
        """Lanes as they are, or a constant in every lane."""
        if isinstance(number, Lanes):
            return number
        return Lanes(self, ir.Constant(self.vector, [float(number)] * self.vector.count))

    def read(self, table: Any, row: int) -> Lanes:
        """The pack's part of a row."""
        return Lanes(self, self.builder.load(self._address(table, row), align=8))

    def write(self, table: Any, row: int, value: Operand) -> None:
        """Replace the pack's part of a row."""
        self.builder.store(self.lift(value).value, self._address(table, row), align=8)

    def _address(self, table: Any, row: int) -> ir.Value:
        builder = self.builder
        columns = builder.extract_value(table.shape, 1)
        at = builder.add(builder.mul(columns, _INDEX(row)), self._first_column)
        return builder.bitcast(builder.gep(table.data, [at]), self.vector.as_pointer())

    def shared(self, row: Any, at: ir.Value) -> Lanes:
        """One element of a one-dimensional array, in every lane."""
        return self._spread(self.builder.load(self.builder.gep(row.data, [at])))

    def integer(self, value: ir.Value) -> Lanes:
        """An integer argument of the kernel, in every lane."""
        return self._spread(self.builder.sitofp(value, _DOUBLE))

    def _spread(self, number: ir.Value) -> Lanes:
        builder, empty = self.builder, ir.Constant(self.vector, ir.Undefined)
        first = builder.insert_element(empty, number, _LANE(0))
        spread = ir.Constant(ir.VectorType(_LANE, self.vector.count), None)
        return Lanes(self, builder.shuffle_vector(first, empty, spread))

    def branch(self, mask: Mask) -> Any:
        """Contexts for a short cut, taken if the mask holds in every lane, and for the long way."""
        builder, bits = self.builder, ir.IntType(self.vector.count)
        in_all = builder.icmp_signed("==", builder.bitcast(mask.value, bits), bits(-1))
        return builder.if_else(in_all, likely=True)
