"""Aloha: no blocks and no start bits. A node sends a packet as soon as it can pay for it."""

from __future__ import annotations

from collections.abc import Iterator

from whrelay_sim import Node

from ..model.nodes import MainsNode
from ..model.programs import Doubt, MediumAccess, Process
from ..model.system import System
from ..text.words import quoted


class Aloha(MediumAccess):
    """A subclass that overrides `source` changes how relays send too."""

    name = "aloha"

    def source(self, me: Node) -> Process:
        """Send each packet to the next node, and after a failure wait a random time."""
        if me.has_battery:
            me.start(_ride_out_brown_outs(me))
        if not me.block.left_s:  # as before the first block
            yield me.next_block()
        while True:
            if not me.queue.has_data:
                yield me.queue.filled()
            if me.has_battery:
                need_j = me.settings.packet_need_j(me.packet_s)
                yield me.battery.reaches(need_j)
                while me.radio.receiving:  # it puts off its own sending, and listening costs energy
                    yield me.radio.quiet()
                    yield me.battery.reaches(need_j)

            burst = me.queue.burst(me.packet_s)
            me.radio.send(burst, to=me.next_hop, power_w=me.settings.power_w)
            arrived = yield me.next_ack()
            while me.radio.sending:  # that was a late answer to an earlier burst
                arrived = yield me.next_ack()
            if me.queue.settle(burst, arrived):
                yield me.wait(me.rng.random() * me.backoff_s)

    def relay(self, me: Node) -> Process:
        """Queue each packet that it decodes, and tell its sender. Meanwhile send like a source."""
        if not me.routes:
            return  # it only harvests
        me.start(_ride_out_brown_outs(me))
        me.start(self.source(me))
        me.radio.listen()
        while True:
            burst = yield me.radio.receive()
            decoded = me.radio.decode(burst) is not None
            if decoded:
                me.queue.store(burst)
            me.acknowledge(burst.senders[0], decoded)

    def destination(self, me: Node) -> Process:
        """Decode each packet as it ends, and tell its sender."""
        while True:
            burst = yield me.radio.receive()
            me.acknowledge(burst.senders[0], me.deliver(burst))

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


def _ride_out_brown_outs(me: Node) -> Process:
    """A node cannot know when a packet for it will come. If its battery empties, that is lost."""
    while True:
        yield me.battery.browns_out()
