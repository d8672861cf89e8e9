"""The plug-ins that see the whole network: a scheme, which orders it, and an observer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from .net import LinkView, Net, NodeView
from .orders import Block, SchemeLink, SchemeNode
from .views import Feedback


class Scheme(ABC):
    """Lays each block out as slots. Each run gets its own copy, so it may keep state.

    It is a central controller: it knows every gain and battery, and its orders cost nothing.
    """

    name: ClassVar[str]

    def setup(self, net: Net[SchemeNode, SchemeLink]) -> None:  # noqa: B027
        """Keep the nodes, links and meters that `play` needs. It runs once, as plain Python."""

    @abstractmethod
    def play(self, block: Block) -> None:
        """Give orders, play slots, and say what was delivered."""


class Observer(ABC):
    """Measures something of each block, and changes nothing. Each run gets its own copy."""

    name: ClassVar[str]

    def setup(self, net: Net[NodeView, LinkView]) -> None:  # noqa: B027
        """Keep the nodes, links and meters that `observe` needs."""

    @abstractmethod
    def observe(self, outcome: Feedback) -> None:
        """Learn how a block ended. The links still have its gains."""
