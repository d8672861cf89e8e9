"""One run at a time in a folder."""

from __future__ import annotations

import errno
import stat
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError, ScenarioWarning
from .files import make_folder

LOCK = ".whrelay.lock"
# filelock may need a second try when the last holder has only just left.
_PATIENCE_S = 0.1
# How a file system says that it has no locks.
_NO_LOCKS = errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create a folder and keep other runs out of it.

    The system holds the lock, and lifts it however the process ends. So the file that a killed
    run leaves stops nobody, and the next run removes it. Where the system lacks the call, filelock
    lets the file itself be the lock, and cannot tell whether a holder on another host is alive.
    """
    from filelock import FileLock, Timeout

    make_folder(folder)
    file = folder.absolute() / LOCK
    # Whoever may write in the folder must be able to open the file that a killed run leaves.
    shared = folder.stat().st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    lock = FileLock(file, mode=0o666 if shared else 0o644)
    remedy = f"Wait for it to end, or name another folder. If no run is alive, remove {file}"
    try:
        lock.acquire(_PATIENCE_S)
    except Timeout:
        raise InputError(f"{folder}: another run is writing here. {remedy}") from None
    except OSError as error:
        if isinstance(error, PermissionError) and file.exists():
            raise InputError(f"{folder}: another account's run has locked it. {remedy}") from None
        if error.errno not in _NO_LOCKS:
            raise
        message = f"{folder}: cannot be locked ({error.strerror}), so start no other run in it"
        warnings.warn(message, ScenarioWarning, stacklevel=1)
    try:
        yield
    finally:
        # On Windows an open file cannot be removed, and filelock removes it on release.
        if sys.platform != "win32":
            with suppress(FileNotFoundError, PermissionError):  # as in /tmp, if it is another's
                file.unlink()
        lock.release()
