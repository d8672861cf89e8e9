"""How large a trace will be, before it is written."""

from __future__ import annotations

from ..model.nodes import DESTINATION, SOURCE
from ..model.system import System
from .schema import LEVELS

# Compressed bytes, for runs in which every block has IT. Most traces are smaller.
_PER_BLOCK, _PER_LINK, _PER_RELAY, _PER_EVENT, _PER_PACKET = 50, 8, 32, 14, 5
_PER_RUN = 20_000


def estimate_bytes(system: System, blocks: int, level: str) -> float:
    """An estimate that errs on the large side."""
    relays = len(system.batteries)
    per_block = float(_PER_BLOCK + _PER_LINK * len(system.links) + _PER_RELAY * relays)
    if "events" in LEVELS[level]:
        hops = max(route.hops for route in system.routes)
        overheard = sum(e.sender != SOURCE and e.receiver != DESTINATION for e in system.links)
        per_block += _PER_EVENT * (4 + 3 * relays + hops * (3 + overheard / max(relays, 1)))
    if "packets" in LEVELS[level]:
        per_block += (
            _PER_PACKET
            * system.block_s
            / system.packet_s
            / min(route.hops for route in system.routes)
        )
    return _PER_RUN + blocks * per_block
