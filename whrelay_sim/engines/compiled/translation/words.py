"""Emits the instructions that read and write an object's words.

Each load and store is tagged with its attribute. That tells LLVM that two attributes never overlap,
so that it can keep them in registers.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils

from .object_types import POINTER, WORD, Instance, Items, words_of


def _tagged(builder: Any, instruction: Any, tag: str) -> Any:
    """LLVM's type-based alias analysis takes accesses with different tags to be apart."""
    node = builder.module.add_metadata
    kind = node([tag, node(["whrelay"]), WORD(0)])
    instruction.set_metadata("tbaa", node([kind, kind, WORD(0)]))
    return instruction


def _load_word(builder: Any, address: Any, as_type: Any, tag: str) -> Any:
    return _tagged(builder, builder.load(builder.bitcast(address, as_type.as_pointer())), tag)


def _store_word(builder: Any, address: Any, value: Any, tag: str) -> None:
    _tagged(builder, builder.store(value, builder.bitcast(address, value.type.as_pointer())), tag)


def next_word(builder: Any, address: Any, words: Any) -> Any:
    return builder.gep(address, [WORD(words) if isinstance(words, int) else words], inbounds=True)


def _load_pointer(builder: Any, address: Any, words: int, tag: str) -> Any:
    """Knowing that `words` lie behind it lets LLVM read them before a loop."""
    pointer, node = _load_word(builder, address, POINTER, tag), builder.module.add_metadata
    if words:
        pointer.set_metadata("dereferenceable", node([WORD(8 * words)]))
        pointer.set_metadata("align", node([WORD(8)]))
    return pointer


def load(context: Any, builder: Any, kind: Any, address: Any, tag: str) -> Any:
    if isinstance(kind, Instance):
        return _load_pointer(builder, address, kind.words, tag)
    if isinstance(kind, Items):
        first = _load_pointer(builder, address, kind.length or 0, tag)
        length = _load_word(builder, next_word(builder, address, 1), WORD, tag)
        known = length if kind.length is None else WORD(kind.length)
        return cgutils.make_anonymous_struct(builder, [first, known])
    if kind == types.none:
        return context.get_dummy_value()
    if kind == types.boolean:
        return builder.icmp_signed("!=", _load_word(builder, address, WORD, tag), WORD(0))
    return _load_word(builder, address, context.get_value_type(kind), tag)


def store(builder: Any, kind: Any, address: Any, value: Any, tag: str) -> None:
    if kind != types.none:
        word = builder.zext(value, WORD) if kind == types.boolean else value
        _store_word(builder, address, word, tag)


def load_array(context: Any, builder: Any, kind: Any, address: Any, tag: str, owned: bool) -> Any:
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    words = [next_word(builder, address, at) for at in range(words_of(kind))]
    shape = [_load_word(builder, word, WORD, tag) for word in words[2:]]
    strides = [WORD(context.get_abi_sizeof(item))]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    data = _load_word(builder, words[1], item.as_pointer(), tag)
    owner = _load_word(builder, words[0], cgutils.voidptr_t, tag) if owned else None
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=owner
    )
    members = [getattr(array, name) for name in _ARRAY_MEMBERS]
    return cgutils.make_anonymous_struct(builder, members)


_ARRAY_MEMBERS = "meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides"


def replace_array(context: Any, builder: Any, kind: Any, address: Any, new: Any, tag: str) -> None:
    context.nrt.incref(builder, kind, new)
    context.nrt.decref(builder, kind, load_array(context, builder, kind, address, tag, True))
    array = context.make_array(kind)(context, builder, new)
    words = [array.meminfo, array.data, *cgutils.unpack_tuple(builder, array.shape)]
    for at, word in enumerate(words):
        _store_word(builder, next_word(builder, address, at), word, tag)
