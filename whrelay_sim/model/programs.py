"""Node programs: what a source, a relay or a destination does as time passes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any, ClassVar

# It yields SimPy events, and is sent their values.
Process = Generator[Any, Any, None]


class Program(ABC):
    """A node's behaviour. Each node of each run gets its own copy, so it may keep state."""

    name: ClassVar[str]

    @abstractmethod
    def run(self, me: Any) -> Process:
        """A generator that works the `Node` it is given, and yields whatever it waits for."""
