"""Compiles kernels with Numba, and keeps them on disk between processes."""

from __future__ import annotations

import hashlib
import platform
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name

from .functions import copy_of, digest_of
from .pipelines import Pipeline

Kernel = Callable[..., None]

# Begins the name of each kernel, so that other files in the same folder are left alone.
PREFIX = "whrelay_kernel_"
# For one folder. A kernel takes some hundred kB.
MOST_BYTES = 100_000_000
# These files decide what machine code a function becomes.
_COMPILER = digest_of(
    *(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
)
# Machines and environments may share a folder, and each needs machine code of its own.
_PLATFORM = sys.version, numba.__version__, np.__version__, platform.machine(), get_host_cpu_name()


_announce: ContextVar[Callable[[], None] | None] = ContextVar("announce", default=None)


@contextmanager
def announcing(announce: Callable[[], None] | None) -> Iterator[None]:
    """Within this, call `announce` before compiling a kernel that is not on disk."""
    token = _announce.set(announce)
    try:
        yield
    finally:
        _announce.reset(token)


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
    own.__qualname__ = PREFIX + digest_of(copy.digest, variant, _COMPILER, _PLATFORM)
    # A test for a division by zero would keep a loop from being vectorised.
    options = {"nogil": True, "pipeline_class": Pipeline, "error_model": "numpy"}
    try:
        kernel = numba.njit(cache=True, **options)(own)
        entry = CacheEntry(Path(kernel.stats.cache_path), own.__qualname__)
        entry.remove_if_damaged()
        if not entry.files() and (announce := _announce.get()) is not None:
            announce()
        kernel.compile(signature)
        if not kernel.stats.cache_hits:
            entry.seal()
    except (RuntimeError, OSError):  # no folder can be written, or the disk is full
        kernel = numba.njit(signature, **options)(own)
    kernel.disable_compile()
    return cast(Kernel, kernel)


class CacheEntry:
    """A kernel's files, which Numba neither checks nor removes, and our checksum of them."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._checksum = folder / f"checksum.{name}-sha256"

    def files(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._name}-*.nb[ci]"))

    def _digest(self) -> bytes:
        return hashlib.sha256(b"".join(each.read_bytes() for each in self.files())).digest()

    def remove_if_damaged(self) -> None:
        """Damaged machine code may load, and then give any result."""
        if self._checksum.is_file() and self._checksum.read_bytes() == self._digest():
            with suppress(PermissionError):  # it may be another account's
                self._checksum.touch()  # so that it counts as just used
        else:
            for file in self.files():
                file.unlink(missing_ok=True)

    def seal(self) -> None:
        """Vouch for the files that Numba has just written, and make room for them."""
        self._checksum.write_bytes(self._digest())
        _trim(self._folder)


def _trim(folder: Path) -> None:
    """Remove the kernels that were used longest ago, until the rest fit."""
    kernels = defaultdict(list)
    for file in folder.glob(f"*.{PREFIX}*"):
        with suppress(FileNotFoundError):  # another process is trimming too
            kernels[file.name.partition(".")[2].partition("-")[0]].append((file, file.stat()))
    by_use = sorted(kernels.values(), key=lambda files: -max(s.st_mtime for _, s in files))
    total = 0
    for place, files in enumerate(by_use):
        total += sum(status.st_size for _, status in files)
        if place > 0 and total > MOST_BYTES:
            for file, _ in files:
                file.unlink(missing_ok=True)
