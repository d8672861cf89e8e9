"""What nodes do as time passes: a node's program, and the medium access that gives each one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

from .outcomes import Outcome

# It yields SimPy events, and is sent their values.
Process = Generator[Any, Any, None]
# A block's outcome, its route's place or -1, its α, its throughput and its SNR.
Ending = tuple[Outcome, int, float, float, float]


class Program(ABC):
    """A node's behaviour. Each node of each run gets its own copy, so it may keep state."""

    name: ClassVar[str]

    @abstractmethod
    def run(self, me: Any) -> Process:
        """A generator that works the `Node` it is given, and yields whatever it waits for."""


class Doubt(NamedTuple):
    """A warning about a scenario's key. With `source`, the key is one of that source's traffic."""

    key: tuple[str, ...]
    message: str
    source: str | None = None


class MediumAccess(ABC):
    """Each method that is named for a role is the program of the nodes in that role.

    Each run gets its own copy, which all its nodes share as `me.access`.
    """

    name: ClassVar[str]
    # If true, a block carries one route's packets, and results count blocks and their outcomes.
    # If false, packets go hop by hop along their flow's first route, and a block is only the time
    # for which the fading stays the same.
    counts_blocks: ClassVar[bool] = False

    @abstractmethod
    def source(self, me: Any) -> Process: ...

    @abstractmethod
    def relay(self, me: Any) -> Process: ...

    @abstractmethod
    def destination(self, me: Any) -> Process: ...

    def beacon(self, me: Any) -> Process:
        """Radiate without end."""
        yield me.next_block()
        me.radio.radiate(me.settings.power_w)

    def bystander(self, me: Any) -> Process:
        """A node without a role sends nothing. It harvests, if it has a battery."""
        yield from ()

    def doubts(self, system: Any) -> Iterator[Doubt]:
        """What `check` should say of settings that go badly with this access."""
        yield from ()

    def begin_run(self, system: Any, nodes: Mapping[str, Any]) -> None:  # noqa: B027
        """Meet the run's `System` and its nodes, before any program starts."""

    def copied_rules(self) -> tuple[object, ...]:
        """After `begin_run`: the run's own copies of the protocol and the selection rule."""
        return ()

    def end_block(self, ending: Ending) -> None:  # noqa: B027
        """Learn how a block ended."""
