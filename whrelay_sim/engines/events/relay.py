"""The relay of the paper. It has no power supply, and decides alone when IT starts.

Time passes in blocks of length T. A block begins with energy harvesting (EH) from the source's
signal. The rest is information transmission (IT): source to relay in its first half, and relay to
destination in its second, at a power Pr that the battery pays for.
"""

from __future__ import annotations

from ...model.candidates import Candidate, Hop
from ...model.nodes import DESTINATION
from ...model.programs import Process
from .bursts import Burst
from .control import OUTAGE, START
from .node import Node


def relay(me: Node, route: Candidate) -> Process:
    """Harvest until ready, send the bit, receive, forward."""
    [hop] = route.onward
    while True:
        yield me.next_block()
        # The protocol says when the relay is ready. Continuous: as soon as the battery's energy
        # E(t) reaches Pr (T − t)/2. Discrete: at once if E(0) ≥ Pr T/2, else not in this block.
        hop.member.begin_block(me.battery.stored_j, me.battery.harvest_w, me.chance)
        if hop.member.protocol.decodes and route.hop_snr(0) < me.snr_threshold:
            me.send_bit(OUTAGE)  # it could not decode the source, so the block is all EH
        if not route.assess():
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

        burst = yield me.radio.receive()
        forward(me, burst, DESTINATION, hop, route.start_s)


def forward(me: Node, burst: Burst, to: str, hop: Hop, start_s: float) -> None:
    """Decode and forward (DF), or amplify and forward (AF), which passes the noise on too."""
    onward = me.radio.decode(burst) if hop.member.protocol.decodes else burst
    if onward is None:
        me.stay_silent(burst, to)
    else:
        me.radio.send(onward, to=to, power_w=hop.power_w(start_s))
