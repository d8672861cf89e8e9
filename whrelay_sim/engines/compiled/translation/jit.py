"""Compiles kernels with Numba, and keeps them on disk between processes."""

from __future__ import annotations

import platform
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name

from . import cache
from .functions import copy_of, digest_of
from .pipelines import Pipeline

Kernel = Callable[..., None]

# These files decide what machine code a function becomes.
_COMPILER = digest_of(
    *(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
)
# Machines and environments may share a folder, and each needs machine code of its own.
_PLATFORM = sys.version, numba.__version__, np.__version__, platform.machine(), get_host_cpu_name()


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
    own.__qualname__ = cache.PREFIX + digest_of(copy.digest, variant, _COMPILER, _PLATFORM)
    # A test for a division by zero would keep a loop from being vectorised.
    options = {"nogil": True, "pipeline_class": Pipeline, "error_model": "numpy"}
    try:
        kernel = numba.njit(cache=True, **options)(own)
        entry = cache.Entry(Path(kernel.stats.cache_path), own.__qualname__)
        entry.remove_if_damaged()
        kernel.compile(signature)
        if not kernel.stats.cache_hits:
            entry.seal()
    except (RuntimeError, OSError):  # no folder can be written, or the disk is full
        kernel = numba.njit(signature, **options)(own)
    kernel.disable_compile()
    return cast(Kernel, kernel)
