"""Compiles kernels with Numba, and keeps them on disk between processes."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import numba

from .functions import copy_of, digest_of
from .refusals import Pipeline

Kernel = Callable[..., None]

# No folder can be written, the disk is full, or a cached file is damaged.
_CACHE_FAILURES = RuntimeError, OSError, EOFError, pickle.UnpicklingError
# These files decide what machine code a function becomes.
_COMPILER = digest_of(
    *(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
)


def is_enabled() -> bool:
    """False under NUMBA_DISABLE_JIT=1, where kernels run as the plain Python that they are."""
    return not vars(numba.config)["DISABLE_JIT"]


def compile_kernel(
    function: Any, signature: tuple[Any, ...], variant: str = "", **names: Any
) -> Kernel:
    """Machine code for a function, from the disk cache if it is there.

    `names` are further globals, and `variant` must change whenever they do.

    Numba names its cache files after the function. A name for each state of the code makes it
    notice changes in other files. It also leaves one kernel to a file, so processes that compile
    at once can only replace a file with its equal.
    """
    copy = copy_of(function)
    own = FunctionType(function.__code__, copy.function.__globals__ | names)
    own.__qualname__ = f"{function.__name__}_{digest_of(copy.digest, variant, _COMPILER)}"
    # A test for a division by zero would keep a loop from being vectorised.
    options = {"nogil": True, "pipeline_class": Pipeline, "error_model": "numpy"}
    try:
        return cast(Kernel, numba.njit(signature, cache=True, **options)(own))
    except _CACHE_FAILURES:
        return cast(Kernel, numba.njit(signature, **options)(own))
