"""The relay of Nasir, Zhou, Durrani and Kennedy. It has no power supply, and needs no coordinator.

Time passes in blocks of length T. A block begins with energy harvesting (EH) from the source's
signal. The relay's start bit, which all nodes hear at once, begins information transmission (IT):
source to relay in its first half, and relay to destination in its second, at a power Pr that the
battery pays for. The relay knows its link from the source as the block begins.
"""

from __future__ import annotations

from ....model.candidates import Candidate
from ....model.outcomes import Outcome
from ....model.programs import Process
from ..bursts import Burst
from ..control import OUTAGE, START
from ..node import Node


def relay(me: Node, route: Candidate) -> Process:
    """Harvest until ready, send the bit, receive, forward."""
    [member] = route.members  # the protocol's view of this relay
    while True:
        yield me.next_block()
        # The protocol says when the relay is ready. Continuous: as soon as the battery's energy
        # E(t) reaches Pr (T − t)/2. Discrete: at once if E(0) ≥ Pr T/2, else not in this block.
        member.begin_block(me.battery.stored_j, me.battery.harvest_w, me.chance)
        if not route.assess():
            if route.protocol.decodes and route.reason is Outcome.RELAY_OUTAGE:
                me.send_bit(OUTAGE)  # it would not decode the source, so the block is all EH
            me.pass_block(route.reason)
            continue

        start_bit = me.next_bit(START)
        yield me.wait(route.start_s) | start_bit  # the battery charges meanwhile
        if not start_bit.triggered:
            me.send_bit(START)
        bit = yield start_bit
        if bit.sender != me.name:  # another relay was ready first
            me.give_way(bit)
            continue

        me.radio.split = route.plan(0).split  # any share that it harvests while it receives
        burst = yield me.radio.receive()
        forward(me, burst, route, hop=1)


def forward(me: Node, burst: Burst, route: Candidate, hop: int) -> None:
    """Decode and forward (DF), or amplify and forward (AF), which passes the noise on too."""
    onward = me.radio.decode(burst) if route.protocol.decodes else burst
    to = route.route.nodes[hop + 1]
    if onward is None:
        me.stay_silent(burst, to)
    else:
        me.send_packets(onward, to=to, power_w=route.plan(hop).power_w)
