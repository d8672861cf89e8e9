"""Compiles kernels with Numba, and keeps them on disk between processes."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from ...model import harvesters, laws, records

Function = TypeVar("Function", bound=Callable[..., Any])
Kernel = Callable[..., None]

# Kernels allocate nothing, so they go without reference counts, which would dominate their loops.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# No folder can be written, the disk is full, or a cached file is damaged.
_CACHE_FAILURES = RuntimeError, OSError, EOFError, pickle.UnpicklingError


def inlined(function: Function) -> Function:
    """Let kernels call a plain function, which Python can still call too."""
    register_jitable(forceinline=True, **OPTIONS)(function)
    return function


def rebound(function: Function, **names: object) -> Function:
    """A copy of a function in which some global names mean other things."""
    return cast(Function, FunctionType(function.__code__, function.__globals__ | names))


def compile_kernel(function: Kernel, name: str, *examples: object) -> Kernel:
    """Machine code for arguments of the examples' types, from the disk cache if it is there.

    Numba names its cache files after the function. A name for each kernel and each state of the
    sources makes it notice changes in imported files. It also leaves one kernel to a file, so
    processes that compile at once can only replace a file with its equal.
    """
    function = rebound(function)
    function.__qualname__ = f"{name}_{_DIGEST}"
    signature = tuple(numba.typeof(example) for example in examples)
    try:
        return cast(Kernel, numba.njit(signature, cache=True, nogil=True, **OPTIONS)(function))
    except _CACHE_FAILURES:
        return cast(Kernel, numba.njit(signature, nogil=True, **OPTIONS)(function))


def _digest() -> str:
    """A digest of all that can end up in a kernel."""
    here = Path(__file__).parent
    digest = hashlib.sha256()
    for folder in here, here.parents[1] / "model":
        for path in sorted(folder.glob("*.py")):
            digest.update(path.read_bytes())
    # These may have been imported long ago. If a file was edited since, its old code must not be
    # cached as the new.
    for module in laws, harvesters, records:
        for value in vars(module).values():
            if isinstance(value, FunctionType) and value.__module__ == module.__name__:
                code = value.__code__
                digest.update(
                    repr((code.co_code, code.co_names, _numbers(code.co_consts))).encode()
                )
        digest.update(repr(_numbers(vars(module).values())).encode())
    return digest.hexdigest()[:12]


def _numbers(values: Iterable[object]) -> list[float]:
    return [value for value in values if isinstance(value, int | float)]


_DIGEST = _digest()
