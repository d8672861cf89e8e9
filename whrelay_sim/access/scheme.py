"""The medium access under a scheme: each node carries out the scheme's orders."""

from __future__ import annotations

from whrelay_sim import Node

from ..model.programs import MediumAccess, Process


def obey(me: Node) -> Process:
    """Send, listen or harvest in each slot, as ordered."""
    raise NotImplementedError
    yield


class Ordered(MediumAccess):
    """A node's role makes no difference to it."""

    counts_blocks = True

    source = relay = destination = beacon = bystander = staticmethod(obey)
