"""Looks after the kernels that Numba keeps on disk, which it neither checks nor removes."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

# Begins the name of each kernel, so that other files in the same folder are left alone.
PREFIX = "whrelay_kernel_"
# For one folder. A kernel takes some hundred kB.
MOST_BYTES = 100_000_000


class Entry:
    """The files of one kernel: Numba's index and machine code, and our checksum of them."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._checksum = folder / f"checksum.{name}-sha256"

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._name}-*.nb[ci]"))

    def _digest(self) -> bytes:
        return hashlib.sha256(b"".join(each.read_bytes() for each in self._files())).digest()

    def remove_if_damaged(self) -> None:
        """Damaged machine code may load, and then give any result."""
        if self._checksum.is_file() and self._checksum.read_bytes() == self._digest():
            with suppress(PermissionError):  # it may be another account's
                self._checksum.touch()  # so that it counts as just used
        else:
            for file in self._files():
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
