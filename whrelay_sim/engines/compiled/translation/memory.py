"""A graph of Python objects as 64-bit words, for compiled code to work on."""

from __future__ import annotations

import ctypes
import math
from typing import Any

import numpy as np
from numba import types

from .layout import Layout
from .object_types import Instance, Items


class Memory:
    """Numbers are copied in, and `copy_back` brings them out. Arrays are used where they lie."""

    def __init__(self, root: object, layout: Layout) -> None:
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
                self._words[at + 1 : at + 2 + value.ndim] = value.ctypes.data, *value.shape
            else:
                self._put(at, field, value)

    def _put(self, at: int, kind: Any, value: Any) -> None:
        if isinstance(kind, Instance):
            self._words[at] = self._address_of(value)
        elif value is not None:
            (self._floats if kind is types.float64 else self._words)[at] = value

    def copy_back(self) -> None:
        """Give the objects the state that compiled code has left."""
        by_address = {self._address_of(each): each for each, _ in self._objects}

        def get(at: int, kind: Any) -> Any:
            if kind is types.float64:
                return float(self._floats[at])
            word = int(self._words[at])
            if isinstance(kind, Instance):
                return by_address[word]
            return bool(word) if kind is types.boolean else word

        for instance, kind in self._objects:
            for name, field in kind.members.fields.items():
                at = self._places[id(instance)] + kind.offsets[name]
                if isinstance(field, Items):
                    first = int(self._words[at] - self._base) // 8
                    if field.list_name:
                        items = getattr(instance, name)
                        items[:] = [get(first + each, field.item) for each in range(len(items))]
                elif isinstance(field, types.Array):
                    if name in kind.members.replaced:
                        setattr(instance, name, self._array(at, field))
                elif field != types.none and (value := get(at, field)) != getattr(instance, name):
                    setattr(instance, name, value)

    def _array(self, at: int, kind: Any) -> Any:
        data, *shape = self._words[at + 1 : at + 2 + kind.ndim].tolist()
        dtype = np.dtype(str(kind.dtype))
        content = ctypes.string_at(data, math.prod(shape) * dtype.itemsize)
        return np.frombuffer(content, dtype).reshape(shape).copy()
