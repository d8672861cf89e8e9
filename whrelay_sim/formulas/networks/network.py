"""What the formulas need to know of a network, and what they give for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from ...model.nodes import BatteryNode
from ...model.protocols import Fixed
from ...model.selection import FirstReady, MaxEnergy, Random, RoundRobin
from ...model.system import System
from ..gains import gain_law
from ..setting import Figures, Setting
from ..supply import Supply

T = TypeVar("T")
# These rules do not read the block's gains.
BLIND_RULES = FirstReady, RoundRobin, Random, MaxEnergy


class Solution(NamedTuple):
    """The figures at the least and at the most throughput. They are equal if they are exact."""

    worst: Figures
    best: Figures
    method: str
    # By relay, its share of the blocks, if that follows.
    shares: dict[str, float] | None = None
    bottleneck: str | None = None


@dataclass(frozen=True)
class Network:
    """One source with mains power, and more than one relay on its routes."""

    system: System

    @cached_property
    def relays(self) -> list[BatteryNode]:
        """Those on a route, in the routes' order. The others change nothing."""
        places = dict.fromkeys(at for route in self.system.routes for at in route.relays)
        return [self.system.relays[at] for at in places]

    @property
    def is_chain(self) -> bool:
        return len(self.system.routes) == 1

    @property
    def is_parallel(self) -> bool:
        return all(len(route.relays) == 1 for route in self.system.routes)

    @property
    def is_blind(self) -> bool:
        return type(self.system.selection) in BLIND_RULES

    @cached_property
    def settings(self) -> list[Setting]:
        """Each of the parallel relays, as if it were alone. Like relays share one object."""
        system, kinds, found = self.system, dict[object, Setting](), []
        for relay, route in zip(self.relays, system.routes, strict=True):
            first, second = (system.links[at] for at in route.links)
            # Path gains from mirrored positions may differ by rounding.
            hops = [(f"{link.path_gain:.12e}", gain_law(link.fading)) for link in (first, second)]
            kind = replace(relay, name="", initial_j=0.0), *hops
            found.append(
                kinds.setdefault(kind, Setting(system, relay, first, second, system.protocol))
            )
        return found

    def for_each(self, work: Callable[[Setting], T]) -> list[T]:
        """For each parallel relay, but done once for all that are alike."""
        distinct = {id(each): each for each in self.settings}
        done = {key: work(each) for key, each in distinct.items()}
        return [done[id(each)] for each in self.settings]

    @property
    def are_alike(self) -> bool:
        return all(each is self.settings[0] for each in self.settings)

    @property
    def has_bounds(self) -> bool:
        """Whether at some powers its formula gives only bounds."""
        system = self.system
        if self.is_chain or isinstance(system.protocol, Fixed):
            return False
        return not system.selects_from_charged if system.protocol.decodes else not self.are_alike

    def harvest_w(self, relay: BatteryNode, sender: str) -> float:
        """The mean power that a relay harvests while that node sends."""
        system, at = self.system, self.system.link_index.get((sender, relay.name))
        return 0.0 if at is None else Supply(system, relay, system.links[at]).income_w

    def by_relay(self, shares: list[float]) -> dict[str, float]:
        return {relay.name: share for relay, share in zip(self.relays, shares, strict=True)}

    def evenly(self, total: float) -> dict[str, float]:
        return {relay.name: total / len(self.relays) for relay in self.relays}
