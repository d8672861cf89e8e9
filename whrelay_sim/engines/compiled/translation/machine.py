"""Runs a function of one object as machine code, with every method that it calls."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from . import items, jit  # noqa: F401 (`items` registers its operations)
from .attributes import from_address
from .functions import is_ours, located
from .guards import UnlikePythonError
from .layout import MemoryLayout
from .memory import Memory
from .object_types import Instance
from .refusals import NotCompilableError, TooNarrowError

_kernels: dict[tuple[object, Instance], jit.Kernel | NotCompilableError] = {}


def object_at(address: Any) -> Any:
    """The function's first argument as its object. Compiled, that argument is an address."""
    return address


class Machine:
    """A function of an object and some whole numbers.

    `MemoryLayout` and `Memory` explain the arguments. NotCompilableError, now or from a call, says
    that the function must run as Python.
    """

    def __init__(
        self, function: Callable[..., None], root: Any, inputs: Any, longest: int, examples: Any
    ) -> None:
        self._function, self._root = function, root
        widened: dict[str, Any] = {}
        while True:
            layout = MemoryLayout(root, longest, widened, examples)
            kernel = _kernel_for(function, layout.root)
            if not isinstance(kernel, TooNarrowError):
                break
            widened[kernel.attribute] = kernel.number
        if isinstance(kernel, NotCompilableError):
            raise kernel
        self._kernel, self._memory = kernel, Memory(root, layout, inputs)

    def call(self, *numbers: int) -> None:
        """Call the machine code. The objects fall behind."""
        try:
            self._kernel(self._memory.address, *numbers)
        except UnlikePythonError as stop:
            raise located(stop) from None

    def call_both_ways(self, *numbers: int) -> None:
        """Call the machine code and the Python from the same state, and compare what they leave."""
        self.copy_back()
        self.call(*numbers)
        try:
            with np.errstate(all="ignore"):  # compiled code gives no warnings either
                self._function(self._root, *numbers)
        except Exception as error:
            raise NotCompilableError(f"it misses a {type(error).__name__} of Python's") from error
        if found := self._memory.difference():
            what = "results" if is_ours(type(found[0])) else f"values of `{found[1]}`"
            raise NotCompilableError(f"compiled code and Python gave different {what}")

    def copy_back(self) -> None:
        """Bring the objects up to date."""
        self._memory.copy_back()


def _kernel_for(function: Callable[..., None], root: Instance) -> jit.Kernel | NotCompilableError:
    if (function, root) not in _kernels:
        signature = (types.int64,) * len(inspect.signature(function).parameters)
        try:
            _kernels[function, root] = jit.compile_kernel(
                function, signature, root.name, object_at=from_address(root)
            )
        except NotCompilableError as error:
            _kernels[function, root] = error
    return _kernels[function, root]
