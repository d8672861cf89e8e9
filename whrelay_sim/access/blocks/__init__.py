"""The medium access of all the block protocols. Read relay.py first.

A block begins with energy harvesting (EH). A start bit ends that, and names the route on which the
rest of the block is information transmission (IT).
"""

from __future__ import annotations

from collections.abc import Mapping

from whrelay_sim import Node

from ...model.programs import Ending, MediumAccess, Process
from ...model.system import System
from .coordinator import Coordinator
from .ends import beacon, destination, source
from .relay import relay
from .rules import Rules


class Blocks(MediumAccess):
    """The scenario's protocol and selection rule say what its programs decide."""

    counts_blocks = True

    source = staticmethod(source)
    relay = staticmethod(relay)
    destination = staticmethod(destination)
    beacon = staticmethod(beacon)

    def rules_for(self, me: Node) -> Rules:
        """The protocol, as it applies to one source or relay."""
        if me.has_battery and self._coordinator.system.has_users_programs:
            me.start(_ride_out_brown_outs(me))
        return Rules(me, self._coordinator)

    def begin_run(self, system: System, nodes: Mapping[str, Node]) -> None:
        self._coordinator = Coordinator(system, nodes)

    def copied_rules(self) -> tuple[object, ...]:
        return self._coordinator.planner.protocol, self._coordinator.planner.selection

    def end_block(self, ending: Ending) -> None:
        self._coordinator.end_block(ending)


def _ride_out_brown_outs(me: Node) -> Process:
    """Among built-in nodes an overdraft is the protocol's fault. Beside a user's it may not be."""
    while True:
        yield me.battery.browns_out()
        me.warn(
            "it browned out. The protocol counts on a steady harvest until IT starts, and on "
            "bursts that fit their slots, and a node's own program may not keep to that"
        )
