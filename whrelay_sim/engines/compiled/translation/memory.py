"""A graph of Python objects as 64-bit words, for compiled code to work on."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types

from .layout import MemoryLayout
from .object_types import Instance, Items

# Two floats are the same if they differ by this share of their size, or by the second share of
# the largest float in their object. A difference of two sums can be all rounding.
TOLERANCE, ROUNDING = 1e-9, 1e-13


class Memory:
    """Compiled code works on a copy of the objects, so that Python can go on with the originals.

    The arrays of `inputs` are not copied. Python fills them, and compiled code reads them.
    """

    def __init__(self, root: object, layout: MemoryLayout, inputs: object) -> None:
        self._inputs = inputs
        # By the id of its original, each array that compiled code uses.
        self._arrays: dict[int, Any] = {}
        self._objects = [
            (each, kind)
            for cls, kind in layout.types.items()
            for each in layout.objects.get(cls, ())
        ]
        self._places: dict[int, int] = {}
        size = 0
        for each, kind in self._objects:
            self._places[id(each)] = size
            lists = (
                name for name, field in kind.members.fields.items() if isinstance(field, Items)
            )
            size += max(kind.words, 1) + sum(len(getattr(each, name)) for name in lists)
        self._words = np.zeros(size, dtype=np.int64)
        self._floats = self._words.view(np.float64)
        self._base = self._words.ctypes.data
        for each, kind in self._objects:
            self._copy_in(each, kind)
        self.address = self._address_of(root)
        self._by_address = {self._address_of(each): each for each, _ in self._objects}

    def _address_of(self, instance: object) -> int:
        return int(self._base + 8 * self._places[id(instance)])

    def _copy_in(self, instance: object, kind: Instance) -> None:
        first = self._places[id(instance)]
        free = first + kind.words
        for name, field in kind.members.fields.items():
            at, value = first + kind.offsets[name], getattr(instance, name)
            if isinstance(field, Items):
                self._words[at : at + 2] = self._base + 8 * free, len(value)
                for item in value:
                    self._put(free, field.item, item)
                    free += 1
            elif isinstance(field, types.Array):
                if id(value) not in self._arrays:
                    copies = field.mutable and instance is not self._inputs
                    self._arrays[id(value)] = value.copy() if copies else value
                data = self._arrays[id(value)].ctypes.data
                self._words[at + 1 : at + 2 + value.ndim] = data, *value.shape
            else:
                self._put(at, field, value)

    def _put(self, at: int, kind: Any, value: Any) -> None:
        if isinstance(kind, Instance):
            self._words[at] = self._address_of(value)
        elif value is not None:
            (self._floats if kind is types.float64 else self._words)[at] = value

    def copy_back(self) -> None:
        """Give the objects the state that compiled code has left."""
        for instance, kind in self._objects:
            for name, value in self._state(instance, kind):
                if isinstance(value, list | np.ndarray) and name not in kind.members.assigned:
                    getattr(instance, name)[:] = value
                elif not isinstance(value, int | float) or value != getattr(instance, name):
                    setattr(instance, name, value)

    def difference(self) -> tuple[object, str] | None:
        """An object and an attribute of it that compiled code has left with another value."""
        for instance, kind in self._objects:
            for name, value in self._state(instance, kind):
                if not _same(value, getattr(instance, name), instance, kind):
                    return instance, name
        return None

    def _state(self, instance: object, kind: Instance) -> Iterator[tuple[str, Any]]:
        """The attributes that can change, with their values in compiled code."""
        if instance is self._inputs:
            return
        for name, field in kind.members.fields.items():
            at = self._places[id(instance)] + kind.offsets[name]
            if isinstance(field, Items):
                if field.writable:
                    first = int(self._words[at] - self._base) // 8
                    places = range(first, first + int(self._words[at + 1]))
                    yield name, [self._get(each, field.item) for each in places]
            elif isinstance(field, types.Array):
                if field.mutable or name in kind.members.assigned:
                    yield name, self._array(at, field)
            elif name in kind.members.assigned and field != types.none:
                yield name, self._get(at, field)

    def _get(self, at: int, kind: Any) -> Any:
        if kind is types.float64:
            return float(self._floats[at])
        word = int(self._words[at])
        if isinstance(kind, Instance):
            return self._by_address[word]
        return bool(word) if kind is types.boolean else word

    def _array(self, at: int, kind: Any) -> Any:
        data, *shape = self._words[at + 1 : at + 2 + kind.ndim].tolist()
        dtype = np.dtype(str(kind.dtype))
        content = ctypes.string_at(data, math.prod(shape) * dtype.itemsize)
        return np.frombuffer(content, dtype).reshape(shape).copy()


def _same(compiled: Any, python: Any, instance: object, kind: Instance) -> bool:
    if isinstance(compiled, list):
        pairs = zip(compiled, python, strict=False)
        return len(compiled) == len(python) and all(_same(*each, instance, kind) for each in pairs)
    if isinstance(compiled, np.ndarray):
        equal = np.array_equal(compiled, python)
    else:
        equal = compiled == python if isinstance(compiled, int | float) else compiled is python
    if equal or np.asarray(compiled).dtype != np.float64 or np.shape(compiled) != np.shape(python):
        return bool(equal)
    floats = [name for name, field in kind.members.fields.items() if field is types.float64]
    sizes = np.abs(np.append(python, [getattr(instance, name) for name in floats]))
    floor = ROUNDING * sizes[np.isfinite(sizes)].max(initial=0.0)
    return np.allclose(compiled, python, rtol=TOLERANCE, atol=floor, equal_nan=True)
