"""Finds a Numba type for each class in a graph of Python objects."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from functools import cached_property
from types import FunctionType, MemberDescriptorType
from typing import Any

import numba
import numpy as np
from numba import types

from .functions import copy_of, digest_of, is_from_a_library, is_ours
from .object_types import NUMBERS, Copy, Instance, Items, Members

_ABSENT = object()
# NumPy's narrower numbers round and overflow by rules of their own.
_NUMBER_CLASSES = (bool | np.bool_, int | np.int64, float)


class _UnusableError(Exception):
    """Some values have no type. That matters only if compiled code uses them."""


class MemoryLayout:
    """The types of an object and of all that it holds. One class has one type.

    A type says all it can, so that LLVM can unroll loops and drop unused terms: the value of a
    setting that is 0, unlimited or a flag throughout, and a tuple's length up to `longest`. With
    `longest` 0 it says neither, so one kernel serves many more graphs, at about half the speed.
    `widened` gives attributes a wider kind of number than they begin with.
    `examples` hold objects that are never laid out. They show what an empty tuple would hold.
    """

    def __init__(
        self, root: object, longest: int, widened: Mapping[str, Any], examples: list[object]
    ) -> None:
        self._longest, self._widened = longest, widened
        self._names: dict[type, set[str]] = {}
        # Each object once, by its class.
        self.objects, self._examples = _gather([root], self._names), _gather(examples, self._names)
        self._typed = self._examples | self.objects
        self._functions = {kind: _functions(kind) for kind in self._typed}
        tables = (table for each in self._functions.values() for table in each)
        self._assigned = {
            name for each in tables for copy in each.values() for name in copy.assigned
        }
        self.types: dict[type, Instance] = {}
        self._open: set[type] = set()
        self._lists: set[int] = set()
        self.root = self._instance(type(root))

    def _instance(self, kind: type) -> Instance:
        if kind in self.types:
            return self.types[kind]
        if kind in self._open:
            raise _UnusableError("refers back to its own class")
        if _overrides(kind, "__getattribute__"):
            raise _UnusableError("has its own `__getattribute__`")
        self._open.add(kind)
        members = Members(
            *self._functions[kind], _overrides(kind, "__setattr__"), _overrides(kind, "__eq__")
        )
        for name, value in _members(kind).items():
            if isinstance(value, staticmethod | classmethod):
                members.unusable[name] = f"is a {type(value).__name__}; make it a plain method"
            elif isinstance(value, cached_property) and not is_ours(kind):
                members.unusable[name] = "is a cached_property; set it in `__init__`"
            elif name in self._names[kind] and _guards_a_value(value):
                members.unusable[name] = f"is kept by a {type(value).__name__}"
        for name in sorted(self._names[kind] - members.unusable.keys()):
            members.methods.pop(name, None)  # an attribute hides a method of its name
            try:
                self._add(members, kind, name)
            except _UnusableError as error:
                members.unusable[name] = str(error)
        code = [{name: each[name].digest for name in each} for each in self._functions[kind]]
        fields = {name: str(each) for name, each in members.fields.items()}
        habits = members.frozen, members.compares, members.assigned
        digest = digest_of(code, fields, habits, members.constants)
        # Only a user's class is named, so that built-in ones with the same code share a kernel.
        label = "object" if is_ours(kind) else kind.__name__
        self.types[kind] = Instance(f"{label}#{digest}", members)
        return self.types[kind]

    def _add(self, members: Members, owner: type, name: str) -> None:
        values: list[Any] = [getattr(each, name, _ABSENT) for each in self._typed[owner]]
        shown = [getattr(each, name, ()) for each in self._examples.get(owner, ())]
        # All runs share what lies on a class, so compiled code may only read it.
        shared = any(each is getattr(owner, name, _ABSENT) for each in values)
        kind = self._type_of(name, values, shown, writable=not shared)
        steady = members.frozen or name not in self._assigned
        tailored = self._longest > 0 and is_ours(owner)
        if tailored and steady and kind in NUMBERS and len(set(values)) == 1:
            value = (bool, int, float)[NUMBERS.index(kind)](values[0])
            if kind is types.boolean or value in (0, math.inf):
                members.constants[name] = value
                return
        members.fields[name] = kind
        if not steady and not isinstance(kind, Items):
            members.assigned.append(name)

    def _type_of(self, name: str, values: list[Any], shown: list[Any], writable: bool) -> Any:
        classes = {type(value) for value in values}
        ranks = [_rank(each) for each in classes]
        if values and None not in ranks:
            if any(isinstance(each, int) and abs(each) >= 2**63 for each in values):
                raise _UnusableError("is a whole number beyond 64 bits")
            least = NUMBERS.index(self._widened.get(name, types.boolean))
            return NUMBERS[max(least, *ranks)]  # type: ignore[type-var, index]
        if len(classes) == 1:
            [kind] = classes
            if kind is type(None):
                return types.none
            if kind in (tuple, list):
                return self._items(name, values, shown, writable)
            if kind is np.ndarray:
                return _array(values, writable)
            if _is_plain(kind) and not writable:
                raise _UnusableError("is an object that lies on the class; make it in `__init__`")
            if _is_plain(kind):
                return self._instance(kind)
        found = " or ".join(sorted(each.__name__ for each in classes)) or "empty list"
        raise _UnusableError(f"is of type {found}, and only numbers and arrays compile")

    def _items(self, name: str, values: list[Any], shown: list[Any], writable: bool) -> Items:
        items = [each for value in (values if any(values) else shown) for each in value]
        item = self._type_of(name, items, [], writable)
        if item not in NUMBERS and not isinstance(item, Instance):
            raise _UnusableError("holds lists or arrays; make it one flat list or array")
        lengths = {len(value) for value in values}
        short = self._longest > 0 and min(lengths) <= self._longest
        known = len(lengths) == 1 and short and isinstance(item, Instance)
        length = min(lengths) if known else None
        if isinstance(values[0], tuple):
            return Items(item, length, None, writable=False)
        for value in values if writable else ():
            if id(value) in self._lists:
                raise _UnusableError("is the same list as another attribute; copy it")
            self._lists.add(id(value))
        return Items(item, length, name, writable)


def _gather(roots: list[object], known: dict[type, set[str]]) -> dict[type, list[Any]]:
    """Some objects and all that they hold, by class. `known` gets each class's attributes."""
    objects: dict[type, list[Any]] = {}
    seen, waiting = set(map(id, roots)), list(roots)
    while waiting:
        found = waiting.pop()
        objects.setdefault(type(found), []).append(found)
        for name in _attributes(found, known):
            value = getattr(found, name, None)
            for each in value if isinstance(value, tuple | list) else (value,):
                if id(each) not in seen and _is_plain(type(each)):
                    seen.add(id(each))
                    waiting.append(each)
    return objects


def _attributes(found: object, known: dict[type, set[str]]) -> set[str]:
    """The names of the data that an object, its class and the others of that class hold."""
    kind = type(found)
    if kind not in known:
        data = (MemberDescriptorType, cached_property) if is_ours(kind) else MemberDescriptorType
        known[kind] = {
            name
            for name, value in _members(kind).items()
            if isinstance(value, data) or not hasattr(value, "__get__")
        }
    known[kind].update(getattr(found, "__dict__", ()))
    return known[kind]


def _rank(kind: type) -> int | None:
    return next((at for at, each in enumerate(_NUMBER_CLASSES) if issubclass(kind, each)), None)


def _array(arrays: list[Any], writable: bool) -> Any:
    if not all(each.dtype.kind in "biufc" and each.flags.c_contiguous for each in arrays):
        raise _UnusableError("is not a contiguous array of numbers")
    kinds = {numba.typeof(each) for each in arrays}
    if len(kinds) > 1 or not arrays[0].ndim:
        raise _UnusableError("has no one shape and type")
    return kinds.pop() if writable else kinds.pop().copy(readonly=True)


def _is_plain(kind: type) -> bool:
    """Whether a class keeps all its state in attributes, and has methods that may compile."""
    return not (_overrides(kind, "__new__") or is_from_a_library(kind))


def _guards_a_value(member: object) -> bool:
    """Whether Python would call it to get or set an attribute. A slot only holds the value."""
    return inspect.isdatadescriptor(member) and not isinstance(member, MemberDescriptorType)


def _overrides(kind: type, name: str) -> bool:
    return getattr(kind, name) is not getattr(object, name)


def _members(kind: type) -> dict[str, Any]:
    found = {name: value for base in reversed(kind.__mro__) for name, value in vars(base).items()}
    return {name: value for name, value in found.items() if not name.startswith(("__", "_abc"))}


def _functions(kind: type) -> tuple[dict[str, Copy], dict[str, Copy], dict[str, Copy]]:
    """A class's methods, its properties, and those of their setters that are ours."""
    methods, properties, setters = {}, {}, {}
    for name, value in sorted(_members(kind).items()):
        if isinstance(value, FunctionType):
            methods[name] = copy_of(value)
        elif isinstance(value, property) and isinstance(value.fget, FunctionType):
            properties[name] = copy_of(value.fget)
            if isinstance(value.fset, FunctionType) and is_ours(value.fset):
                setters[name] = copy_of(value.fset)
    return methods, properties, setters
