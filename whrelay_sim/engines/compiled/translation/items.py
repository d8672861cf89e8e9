"""Lets compiled code index, slice and loop over the tuples and lists that an object holds."""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.core import cgutils, imputils
from numba.extending import (
    intrinsic,
    lower_builtin,
    overload,
)

from .object_types import NUMBERS, WORD, Instance, ItemIterator, Items
from .words import load, next_word, store


def _item_address(context: Any, builder: Any, items: Any, index: Any) -> Any:
    first, length = builder.extract_value(items, 0), builder.extract_value(items, 1)
    from_end = builder.icmp_signed("<", index, WORD(0))
    index = builder.select(from_end, builder.add(index, length), index)
    with builder.if_then(builder.icmp_unsigned(">=", index, length), likely=False):
        context.call_conv.return_user_exc(builder, IndexError, ("index out of range",))
    return next_word(builder, first, index)


@intrinsic
def _length(typing_context: Any, items: Items) -> Any:
    return types.int64(items), lambda _, builder, __, values: builder.extract_value(values[0], 1)


@intrinsic
def _item(typing_context: Any, items: Items, index: Any) -> Any:
    def get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _item_address(context, builder, *values)
        return load(context, builder, items.item, address, items.tag)

    return items.item(items, types.int64), get


@intrinsic
def _set_item(typing_context: Any, items: Items, index: Any, value: Any) -> Any:
    def put(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _item_address(context, builder, *values[:2])
        store(builder, items.item, address, values[2], items.tag)
        return context.get_dummy_value()

    return types.none(items, types.int64, items.item), put


@intrinsic
def _part(typing_context: Any, items: Items, start: Any, stop: Any) -> Any:
    def cut(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = next_word(builder, builder.extract_value(values[0], 0), values[1])
        return cgutils.make_anonymous_struct(builder, [first, builder.sub(values[2], values[1])])

    return Items(items.item, None, items.list_name, False)(items, types.int64, types.int64), cut


@lower_builtin("getiter", Items)
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    counter = cgutils.alloca_once_value(builder, WORD(0))
    return cgutils.make_anonymous_struct(builder, [values[0], counter])


@lower_builtin("iternext", ItemIterator)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    kind, (items, counter) = signature.args[0].items, cgutils.unpack_tuple(builder, values[0], 2)
    first, length = cgutils.unpack_tuple(builder, items, 2)
    index = builder.load(counter)
    more = builder.icmp_signed("<", index, length)
    result.set_valid(more)
    with builder.if_then(more):
        address = next_word(builder, first, index)
        result.yield_(load(context, builder, kind.item, address, kind.tag))
        builder.store(builder.add(index, WORD(1)), counter)


@intrinsic
def _address_of(typing_context: Any, instance: Any) -> Any:
    def convert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(values[0], WORD)

    return types.int64(types.unliteral(getattr(instance, "type", instance))), convert


_INLINE = {"forceinline": True}


@overload(len, jit_options=_INLINE, strict=False)
def _len(items: Any) -> Any:
    return (lambda items: _length(items)) if isinstance(items, Items) else None


@overload(bool, jit_options=_INLINE, strict=False)
def _bool(items: Any) -> Any:
    return (lambda items: _length(items) > 0) if isinstance(items, Items) else None


@overload(sum, jit_options=_INLINE, strict=False)
def _sum(items: Any) -> Any:
    def total(items: Any) -> Any:
        so_far = 0
        for item in items:
            so_far += item
        return so_far

    return total if isinstance(items, Items) else None


@overload(operator.getitem, jit_options=_INLINE, strict=False)
def _getitem(items: Any, index: Any) -> Any:
    def part(items: Any, index: Any) -> Any:
        length = _length(items)
        start = min(max(index.start + length * (index.start < 0), 0), length)
        stop = min(max(index.stop + length * (index.stop < 0), start), length)
        return _part(items, start, stop)

    def copy(items: Any, index: Any) -> Any:
        return [each for each in items][index]  # noqa: C416

    if not isinstance(items, Items):
        return None
    if isinstance(index, types.Integer):
        return lambda items, index: _item(items, index)
    if items.item in NUMBERS:
        return copy if isinstance(index, types.SliceType) else None
    return part if index == types.slice2_type else None


@overload(operator.setitem, jit_options=_INLINE, strict=False)
def _setitem(items: Any, index: Any, value: Any) -> Any:
    if isinstance(items, Items) and items.writable and isinstance(index, types.Integer):
        return lambda items, index, value: _set_item(items, index, value)
    return None


@overload(operator.contains, jit_options=_INLINE, strict=False)
def _contains(items: Any, wanted: Any) -> Any:
    def among_objects(items: Any, wanted: Any) -> bool:
        found = False
        for item in items:
            found |= _address_of(item) == _address_of(wanted)
        return found

    def among_numbers(items: Any, wanted: Any) -> bool:
        found = False
        for item in items:
            found |= item == wanted
        return found

    if not isinstance(items, Items):
        return None
    if not isinstance(items.item, Instance):
        return among_numbers
    by_identity = getattr(wanted, "type", wanted) == items.item and not items.item.members.compares
    return among_objects if by_identity else None
