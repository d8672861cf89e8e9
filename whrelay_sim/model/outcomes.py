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
    # Without IT. Each route has one of these reasons, and the block takes the first among them.
    DECLINED = 4  # the protocol or the selection rule passed over a route that had the energy
    CHARGING = 5  # the channel allowed the route, but it lacked the energy
    OUTSIDE_WINDOW = 6  # the protocol did not admit it
    RELAY_OUTAGE = 7  # its first hop was in outage, whatever the batteries held
    DIRECT_OUTAGE = 8  # the direct route was in outage
    NO_ARRIVAL = 9  # users' programs ran the block, and the destination judged no burst in it


FIRST_WITHOUT_IT = Outcome.DECLINED


def verdict(snr: float, threshold: float, lost_bit: bool, silent: bool) -> Outcome:
    """The outcome of a block with IT. `silent` says that a relay had nothing to forward."""
    failure = Outcome.HOP_OUTAGE if silent else Outcome.DESTINATION_OUTAGE
    heard = Outcome.DELIVERED if snr >= threshold else failure
    return Outcome.LOST_BIT if lost_bit else heard
