"""What was read already, since each `override` of a scenario asks for its files again."""

from __future__ import annotations

import functools
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast

from .given import Origin

Reader = TypeVar("Reader", bound=Callable[..., Any])

MAX_BYTES, MAX_COUNT = 1_000_000_000, 1024
_held: OrderedDict[object, Any] = OrderedDict()  # the least recently used first
_lock = Lock()


def cached(read: Reader) -> Reader:
    """Keep a reader's results while their files stay the same. The newest always stays."""

    @functools.wraps(read)
    def remembering(path: Origin, **keys: Any) -> Any:
        key = read, _identity(path), repr(keys)
        with _lock:
            if key not in _held:
                _held[key] = read(path, **keys)
                while len(_held) > 1 and _overfull():
                    _held.popitem(last=False)
            _held.move_to_end(key)
            return _held[key]

    return cast(Reader, remembering)


def _identity(path: Origin) -> object:
    if isinstance(path, Path):
        with suppress(OSError, ValueError):  # the reader says what is wrong
            now = path.stat()
            # The inode and the time of change catch a copy that kept its time of modification.
            return path, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns
    return repr(path)


def _overfull() -> bool:
    fields = (each for reading in _held.values() for each in vars(reading).values())
    return len(_held) > MAX_COUNT or sum(getattr(each, "nbytes", 0) for each in fields) > MAX_BYTES
