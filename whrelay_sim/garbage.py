"""Python's garbage collector, for work that keeps nearly all that it makes."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# New objects between two collections, and collections before the survivors are searched again.
_THRESHOLDS = 50_000, 100


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """At its usual pace the collector takes up to a third of a large sweep's time."""
    usual = gc.get_threshold()
    gc.set_threshold(*_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
