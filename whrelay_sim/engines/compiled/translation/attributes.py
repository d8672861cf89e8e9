"""Lets compiled code get and set an object's attributes, and call its methods."""

from __future__ import annotations

import operator
from functools import cache
from typing import Any

import numba
from numba import types
from numba.core import errors, imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
)

from .object_types import POINTER, Instance, Method
from .words import load, load_array, next_word, replace_array, store


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Instance

    def generic_resolve(self, instance: Instance, attribute: str) -> Any:
        if attribute in instance.members.unusable:
            raise errors.TypingError(f"`{attribute}` {instance.members.unusable[attribute]}")
        if attribute in instance.members.methods:
            return Method(instance, attribute, instance.members.methods[attribute])
        if attribute in instance.members.properties:
            getter = Method(instance, attribute, instance.members.properties[attribute])
            return getter.get_call_type(self.context, (), {}).return_type
        if attribute in instance.members.constants:
            return numba.typeof(instance.members.constants[attribute])
        if attribute not in instance.members.fields:
            raise errors.TypingError(f"`{attribute}` is not there when the run begins")
        return instance.members.fields[attribute]


@lower_getattr_generic(Instance)
def _get(context: Any, builder: Any, instance: Instance, pointer: Any, attribute: str) -> Any:
    if attribute in instance.members.methods:
        return pointer
    if attribute in instance.members.properties:
        getter = Method(instance, attribute, instance.members.properties[attribute])
        signature = getter.get_call_type(context.typing_context, (), {})
        return context.get_function(getter, signature)(builder, [pointer])
    if (constant := instance.members.constants.get(attribute)) is not None:
        return context.get_constant(numba.typeof(constant), constant)
    kind, tag = instance.members.fields[attribute], f"{instance}.{attribute}"
    address = next_word(builder, pointer, instance.offsets[attribute])
    if isinstance(kind, types.Array):
        owned = attribute in instance.members.assigned
        array = load_array(context, builder, kind, address, tag, owned)
        return imputils.impl_ret_borrowed(context, builder, kind, array)
    return load(context, builder, kind, address, tag)


@lower_setattr_generic(Instance)
def _set(context: Any, builder: Any, signature: Any, values: Any, attribute: str) -> None:
    (instance, kind), (pointer, value) = signature.args, values
    if attribute in instance.members.setters:
        setter = Method(instance, attribute, instance.members.setters[attribute])
        call = setter.get_call_type(context.typing_context, (kind,), {})
        context.get_function(setter, call)(builder, values)
        return
    address = next_word(builder, pointer, instance.offsets[attribute])
    tag = f"{instance}.{attribute}"
    if isinstance(kind, types.Array):
        replace_array(context, builder, kind, address, value, tag)
    else:
        store(builder, kind, address, value, tag)


@cache
def from_address(instance: Instance) -> Any:
    """For compiled code: the object at an address."""

    def convert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], POINTER)

    return intrinsic(lambda typing_context, address: (instance(types.int64), convert))


@lower_builtin(operator.is_, Instance, Instance)
def _is(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.icmp_unsigned("==", *values)
