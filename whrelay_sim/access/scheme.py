"""The medium access under a scheme: each node carries out the scheme's orders."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from whrelay_sim import Node

from ..model.harvesters import checked_output_w
from ..model.programs import MediumAccess, Process


def obey(me: Node) -> Process:
    """Send or listen in each slot that has an order for this node, and otherwise harvest."""
    order = me.access.orders[me.name]
    me.radio.radiate(order.standing_w)  # only a beacon that is always on has any
    while True:
        slot = yield order.next_slot()
        if order.sending_w:
            me.radio.radiate(order.sending_w)
            yield slot.end
            me.radio.radiate(0.0)
        elif _can_pay_to_listen(me, order, slot.duration_s):
            me.radio.monitor(order.split)
            order.report(me.radio.levels())
            yield slot.end
            me.radio.harvest()
        else:
            order.report_missed(me.radio.levels())


def _can_pay_to_listen(me: Node, order: Any, duration_s: float) -> bool:
    """What the split gives its harvester in the slot helps to pay."""
    if not order.circuit_w:
        return True
    input_w = order.split * me.radio.on_air_w
    harvest_w = checked_output_w(me.settings.harvester, input_w) if input_w else 0.0
    return bool(order.can_carry(order.circuit_w, harvest_w, duration_s))


class Ordered(MediumAccess):
    """A node's role makes no difference to it."""

    counts_blocks = True
    # By node, the `Device` to which the scheme gives its orders. The engine puts them here.
    orders: Mapping[str, Any]

    source = relay = destination = beacon = bystander = staticmethod(obey)
