"""The relay of Nasir, Zhou, Durrani and Kennedy, which has no power supply.

Time passes in blocks of length T. A block begins with energy harvesting (EH) from the source's
signal. The relay's start bit, which all nodes hear at once, begins information transmission (IT):
source to relay in its first half, and relay to destination in its second, at a power Pr that the
battery pays for. A longer route has a slot for each hop.
"""

from __future__ import annotations

from whrelay_sim import Node
from whrelay_sim.model.programs import Process


def relay(me: Node) -> Process:
    """Harvest until ready, send the bit, receive, forward."""
    if not me.routes:
        return  # it only harvests
    rules = me.access.rules_for(me)
    while True:
        yield me.next_block()
        # The protocol says when the relay is ready. Continuous: as soon as the battery's energy
        # E(t) reaches Pr (T − t)/2. Discrete: at once if E(0) ≥ Pr T/2, else not in this block.
        rules.decide(me.battery.stored_j, me.battery.harvest_w, me.chance)
        start = yield from rules.turn()
        if rules.in_outage():  # it would not decode the source
            me.send_bit("outage")
        if start is not None:  # it harvests until then, and gives way if another is ready first
            me.send_bit("start", start.route, after_s=start.after_s)

        bit = yield me.next_bit("start", this_block=True)
        if bit is None or not rules.takes_part(bit):
            continue
        me.radio.split = rules.split()  # any share that it harvests while it receives
        burst = yield me.radio.receive(this_block=True)
        if burst is None:  # the node before it was silent
            continue
        if pause_s := rules.rest_of_slot_s(burst):
            yield me.wait(pause_s)

        # Decode and forward (DF), or amplify and forward (AF), which passes the noise on too.
        onward = me.radio.decode(burst) if rules.decodes else burst
        if onward is not None and rules.can_pay_for(onward):
            me.radio.send(onward, to=rules.addressees(), power_w=rules.power_w())
        else:
            me.stay_silent(burst, to=rules.addressees()[0])
