"""One run at a time in a folder."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError
from .files import make_folder

LOCK = ".whrelay.lock"
# filelock may need a second try when the last holder has only just left.
_PATIENCE_S = 0.1


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create a folder and keep other runs out of it.

    The system holds the lock, and lifts it however the process ends. So the file that a killed
    run leaves stops nobody, and the next run removes it.
    """
    from filelock import FileLock, Timeout

    make_folder(folder)
    file = folder.absolute() / LOCK
    lock = FileLock(file)
    try:
        lock.acquire(_PATIENCE_S)
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing here. Wait for it to end, or name another folder"
        ) from None
    try:
        yield
    finally:
        # On Windows an open file cannot be removed, and filelock removes it on release.
        if sys.platform != "win32":
            file.unlink(missing_ok=True)
        lock.release()
