"""Numba types for Python objects that `memory` has laid out as 64-bit words.

An object is a pointer to its attributes, and a list or a tuple is a pointer and a length. Nothing
is allocated or counted. `attributes` and `items` give these types their operations.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import (
    models,
    register_model,
)

from .refusals import NotCompilableError, TooNarrowError

WORD = ir.IntType(64)
POINTER = WORD.as_pointer()
NUMBERS = (types.boolean, types.int64, types.float64)


@dataclass(frozen=True)
class Copy:
    """A function as compiled code calls it."""

    function: FunctionType
    digest: str
    # Compiles the function for whatever types it is called with.
    dispatcher: Any
    # With all that it calls: the attributes that it assigns to.
    assigned: frozenset[str]


@dataclass
class Members:
    """What compiled code finds on the objects of one class."""

    methods: dict[str, Copy]
    properties: dict[str, Copy]
    # Only of this package's properties, whose values are floats.
    setters: dict[str, Copy]
    frozen: bool
    # Whether the class says when two of its objects are equal.
    compares: bool
    # The type of each attribute that lies in memory.
    fields: dict[str, Any] = field(default_factory=dict)
    # Those among them that some method may assign to.
    assigned: list[str] = field(default_factory=list)
    # Attributes whose value is part of the type.
    constants: dict[str, bool | int | float] = field(default_factory=dict)
    # Why each of the rest cannot be used.
    unusable: dict[str, str] = field(default_factory=dict)


class Instance(types.Type):
    """An object's attributes and methods. Its name must tell it from all other types."""

    def __init__(self, name: str, members: Members) -> None:
        super().__init__(name)
        self.members = members
        self.offsets: dict[str, int] = {}
        self.words = 0
        for attribute, kind in members.fields.items():
            self.offsets[attribute] = self.words
            self.words += words_of(kind)

    def __reduce__(self) -> tuple[Any, ...]:
        # Numba's cache pickles types, and needs only their names.
        return types.Opaque, (self.name,)

    def check_assignment(self, attribute: str, value: Any) -> None:
        if attribute in self.members.setters:
            return
        held = self.members.fields.get(attribute)
        if self.members.frozen or held is None or isinstance(held, Items):
            raise NotCompilableError(f"`{attribute}` cannot be assigned to")
        _check_fits(held, value, attribute)


class Method(types.Callable):
    """A method of an object. Its value is the object."""

    def __init__(self, instance: Instance, name: str, copy: Copy) -> None:
        super().__init__(f"{instance}.{name}")
        self.instance, self.function = instance, types.Dispatcher(copy.dispatcher)

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        given = self.instance, *map(types.unliteral, args)
        named = {name: types.unliteral(each) for name, each in dict(keywords).items()}
        return self.function.get_call_type(context, given, named).as_method()

    def get_call_signatures(self) -> Any:
        return self.function.get_call_signatures()

    def get_impl_key(self, signature: Any) -> Any:
        return self.function.get_impl_key(signature.as_function())


class Items(types.IterableType):
    """A tuple or a list. It keeps its length, which the type may know."""

    def __init__(self, item: Any, length: int | None, list_name: str | None, writable: bool):
        kind = f"list {list_name}" if list_name else "tuple"
        super().__init__(f"{kind}[{item}, {length}, {writable}]")
        self.item, self.length, self.writable = item, length, writable
        # Of a list, the attribute that holds it.
        self.list_name = list_name

    @property
    def iterator_type(self) -> Any:
        return ItemIterator(self)

    @property
    def tag(self) -> str:
        return f"{'list' if self.list_name else 'tuple'} of {self.item}"

    def check_assignment(self, attribute: None, value: Any) -> None:
        _check_fits(self.item, value, self.list_name or "")


class ItemIterator(types.SimpleIteratorType):
    def __init__(self, items: Items) -> None:
        super().__init__(f"iter({items})", items.item)
        self.items = items


def words_of(kind: Any) -> int:
    """The room that an attribute takes. An array has its owner, its data and its shape."""
    if isinstance(kind, types.Array):
        return 2 + int(kind.ndim)
    return 2 if isinstance(kind, Items) else 1


def _check_fits(held: Any, value: Any, attribute: str) -> None:
    if held in NUMBERS and isinstance(value, types.Boolean | types.Integer | types.Float):
        kinds = types.Boolean, types.Integer, types.Float
        rank = next(at for at, kind in enumerate(kinds) if isinstance(value, kind))
        if rank > NUMBERS.index(held):
            raise TooNarrowError(attribute, NUMBERS[rank])
    elif held != value:
        raise NotCompilableError(f"`{attribute}` begins as {held}, and cannot become {value}")


@register_model(Instance)
@register_model(Method)
class _InstanceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Instance) -> None:
        super().__init__(manager, kind, POINTER)


@register_model(Items)
class _ItemsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Items) -> None:
        members = [("first", types.CPointer(types.int64)), ("length", types.int64)]
        super().__init__(manager, kind, members)


@register_model(ItemIterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: ItemIterator) -> None:
        members = [("items", kind.items), ("next", types.EphemeralPointer(types.int64))]
        super().__init__(manager, kind, members)
