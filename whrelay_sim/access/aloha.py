"""Aloha: no blocks and no start bits. A node sends a packet as soon as it can pay for it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..model.access import Doubt, MediumAccess
from ..model.nodes import MainsNode
from ..model.programs import Process
from ..model.system import System
from ..text.words import quoted


class Aloha(MediumAccess):
    name = "aloha"

    def source(self, me: Any) -> Process:
        yield from ()

    relay = destination = source

    def doubts(self, system: System) -> Iterator[Doubt]:
        """Settings under which packets collide for ever, unless a user's program times them."""
        flows = [flow for flow in system.flows if flow.name not in system.programs]
        if type(self) is not Aloha or len(system.flows) < 2:
            return
        if not system.bits.backoff_s and any(flow.traffic.retries for flow in flows):
            yield Doubt(
                ("control", "backoff"),
                "is 0, so packets that collide are sent again at once, and may collide for ever. "
                "Give it several times a packet's duration",
            )
        for flow in flows:
            if flow.traffic.saturated and isinstance(flow.source, MainsNode):
                yield Doubt(
                    ("model",),
                    f"{quoted(flow.name)} has mains power and is saturated, so under aloha it "
                    "never leaves the air, and overlaps every other packet. Give it a model such "
                    'as "poisson"',
                    flow.name,
                )
                break
        first_with: dict[tuple[float, float | None], str] = {}
        for flow in (each for each in flows if each.traffic.offset_s is not None):
            timetable = flow.traffic.interval_s, flow.traffic.offset_s
            if (other := first_with.setdefault(timetable, flow.name)) != flow.name:
                yield Doubt(
                    ("offset",),
                    f"{quoted(other)} and {quoted(flow.name)} get their packets at the same "
                    "instants, and may collide for ever. Leave the offset out, and each draws "
                    "its own",
                    flow.name,
                )
                break
