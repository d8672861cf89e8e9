"""Runs a function of one object as machine code, with every method that it calls."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types

from . import items, jit  # noqa: F401 (`items` registers its operations)
from .attributes import from_address
from .layout import Layout
from .memory import Memory
from .object_types import Instance
from .refusals import NotCompilableError, TooNarrowError

_kernels: dict[tuple[object, Instance], jit.Kernel | NotCompilableError] = {}


def object_at(address: Any) -> Any:
    """The function's first argument as its object. Compiled, that argument is an address."""
    return address


class Machine:
    """Raises NotCompilableError if some method that the function reaches is beyond Numba."""

    def __init__(
        self, function: Callable[[Any, int, int], None], root: Any, longest: int, example: Any
    ) -> None:
        self._function, self._root, self._memory = function, root, None
        widened: dict[str, Any] = {}
        while jit.is_enabled() and self._memory is None:
            layout = Layout(root, longest, widened, example)
            kernel = _kernel_for(function, layout.root)
            if isinstance(kernel, TooNarrowError):
                widened[kernel.attribute] = kernel.number
            elif isinstance(kernel, NotCompilableError):
                raise kernel
            else:
                self._kernel, self._memory = kernel, Memory(root, layout)

    def call(self, first: int, second: int) -> None:
        """Call the function with the object and two whole numbers."""
        if self._memory is None:
            self._function(self._root, first, second)
        else:
            self._kernel(self._memory.address, first, second)

    def copy_back(self) -> None:
        """Bring the objects up to date."""
        if self._memory is not None:
            self._memory.copy_back()


def _kernel_for(function: object, root: Instance) -> jit.Kernel | NotCompilableError:
    if (function, root) not in _kernels:
        try:
            _kernels[function, root] = jit.compile_kernel(
                function, (types.int64,) * 3, root.name, object_at=from_address(root)
            )
        except NotCompilableError as error:
            _kernels[function, root] = error
    return _kernels[function, root]
