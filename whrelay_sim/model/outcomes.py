"""How a block can end."""

from __future__ import annotations

from enum import IntEnum


class Outcome(IntEnum):
    """How a block ended."""

    # With IT.
    DELIVERED = 0
    LOST_BIT = 1  # the source or the destination missed the start bit
    HOP_OUTAGE = 2  # a DF relay past the first did not decode
    DESTINATION_OUTAGE = 3
    NO_ROOM = 4  # the slots were too short for a packet
    # Without IT. Each route has one of these reasons, and the block takes the first among them.
    COLLISION = 5  # start bits overlapped
    DECLINED = 6  # the protocol or the selection rule passed over a route that had the energy
    CHARGING = 7  # the channel allowed the route, but it lacked the energy
    OUTSIDE_WINDOW = 8  # the protocol did not admit it
    RELAY_OUTAGE = 9  # its first hop was in outage, whatever the batteries held
    DIRECT_OUTAGE = 10  # the direct route was in outage
    NO_DATA = 11  # its source held no packet
    NO_ARRIVAL = 12  # under aloha or users' programs, no destination judged a burst in it


FIRST_WITHOUT_IT = Outcome.COLLISION


def verdict(snr: float, threshold: float, lost_bit: bool, silent: bool) -> Outcome:
    """The outcome of a block with IT. `silent` says that a relay had nothing to forward."""
    failure = Outcome.HOP_OUTAGE if silent else Outcome.DESTINATION_OUTAGE
    heard = Outcome.DELIVERED if snr >= threshold else failure
    return Outcome.LOST_BIT if lost_bit else heard
