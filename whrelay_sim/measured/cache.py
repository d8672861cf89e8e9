"""What was read already, since each `override` of a scenario asks for its files again."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from threading import Lock
from typing import Any, TypeVar

from .given import GivenArray, Origin
from .text import file_status

T = TypeVar("T")


class Cache:
    """Results by file and options. The least recently used go first; the newest always stays."""

    def __init__(self, size_of: Callable[[Any], int], max_size: int, max_count: int) -> None:
        self._size_of, self._max_size, self._max_count = size_of, max_size, max_count
        self._held: OrderedDict[tuple[object, ...], Any] = OrderedDict()
        self._lock = Lock()

    def get(self, read: Callable[..., T], path: Origin, *options: object) -> T:
        """`read(path, *options)`, unless that is known for the file as it is now."""
        key = (read, *_identity(path), repr(options))
        with self._lock:
            if key not in self._held:
                self._held[key] = read(path, *options)
                while len(self._held) > 1 and self._overfull():
                    self._held.popitem(last=False)
            self._held.move_to_end(key)
            found: T = self._held[key]
            return found

    def _overfull(self) -> bool:
        sizes = [self._size_of(each) for each in self._held.values()]
        return len(sizes) > self._max_count or sum(sizes) > self._max_size


def _identity(path: Origin) -> tuple[object, ...]:
    if isinstance(path, GivenArray):
        return (repr(path),)
    now = file_status(path)
    # The inode and the time of change catch a copy that kept the old time of modification.
    return path, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns


def _array_bytes(reading: object) -> int:
    return sum(getattr(each, "nbytes", 0) for each in vars(reading).values())


READINGS = Cache(_array_bytes, max_size=1_000_000_000, max_count=1024)
