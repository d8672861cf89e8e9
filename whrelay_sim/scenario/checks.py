"""Settings that are each valid, but that together make no sense or deserve a warning."""

from __future__ import annotations

import math

from ..model import laws
from ..model.fading import Replay
from ..model.protocols import AfFixed, Discrete, Protocol
from ..model.system import System
from ..units import readable
from ..words import listed, quoted
from . import limits
from .problems import Problems
from .schema import Settings
from .wiring import Network


def check_relays(network: Network, protocol: Protocol | None, problems: Problems) -> None:
    """Each relay's own settings."""
    presets_power = protocol is not None and not isinstance(protocol, AfFixed)
    for at, relay in enumerate(network.relays):
        name = relay.name
        built_in = at in network.shape.most_hops and name not in network.programs
        needs_power = presets_power and built_in and not relay.power_w
        if needs_power and not problems.explains(("relays", name, "power")):
            problems.missing(("relay", "power"), f'Relay {name!r} needs it, such as "-4 dBm"')
        if relay.initial_j > relay.capacity_j:
            problems.add(
                network.key_of(name, "battery", "initial"),
                f"{readable(relay.initial_j, 'J')} is more than the capacity of relay {name!r}, "
                f"{readable(relay.capacity_j, 'J')}",
            )
        if relay.window[0] > relay.window[1]:
            problems.add(
                network.key_of(name, "harvest_below"),
                f"is above harvest_above, so relay {name!r} has no window for IT",
            )
    # A program may send to whom it likes, and so charge relays that no route would.
    stranded = network.shape.never_charged(network.relays)
    if stranded and not network.programs:
        problems.add(
            ("links",),
            f"on a route but can never be charged: {listed(map(quoted, stranded))}. "
            "Add a link from the source, with data = false if it carries energy only",
        )


def check_programs(system: System, problems: Problems) -> None:
    """A coordinator directs built-in relays only."""
    own = [relay.name for relay in system.relays if relay.name in system.programs]
    if 0 < len(own) < len(system.relays) and not system.relays_race:
        problems.add(
            ("relays", own[0], "program"),
            "the built-in relays here need a coordinator, which cannot direct a program. "
            'Give every relay a program, or use selection = "first-ready" and one relay a route',
        )


def check_capacity(system: System, network: Network, problems: Problems, lenient: bool) -> None:
    """A battery that can never pay for a discrete IT block. A sweep or a search only warns."""
    if not isinstance(system.protocol, Discrete):
        return
    # A relay's need is least on its longest route.
    for at, longest in network.shape.most_hops.items():
        relay = system.relays[at]
        need_j = relay.need_rate_w(longest) * system.block_s
        if relay.name not in system.programs and not laws.holds(relay.capacity_j, need_j):
            message = (
                f"relay {relay.name!r} can never pay for an IT block: it holds "
                f"{readable(relay.capacity_j, 'J')} and needs {_at_least(need_j)}"
            )
            key = network.key_of(relay.name, "battery", "capacity")
            if lenient:
                problems.warn(key, f"{message}, so it scores 0")
            else:
                problems.add(key, message)


def _at_least(need_j: float) -> str:
    """Rounded up, so that a battery of the size shown is large enough."""
    step_j = 10.0 ** (math.floor(math.log10(need_j)) - 3)
    return readable(math.ceil(need_j / step_j * (1.0 - laws.ROUNDING / 2.0)) * step_j, "J")


def check_replays(network: Network, settings: Settings, problems: Problems) -> None:
    """A recording must last the run, and should serve one link only."""
    blocks = settings.warmup_blocks + settings.blocks
    first_user: dict[int, str] = {}
    for link in network.replayed:
        assert isinstance(link.fading, Replay)
        key = ("links", link.sender, link.receiver, "fading")
        table = network.resolved["links"][link.sender][link.receiver]["fading"]
        rows = len(link.fading.gains)
        if rows < blocks and not table.get("repeat") and not problems.explains(("blocks",)):
            problems.add(
                key,
                f"{table.get('file')} has {rows:,} gains, and the run needs {blocks:,}. "
                "Lower blocks, or set repeat = true",
            )
        name = f"{link.sender}.{link.receiver}"
        if first_user.setdefault(id(link.fading.gains), name) != name:
            other = first_user[id(link.fading.gains)]
            problems.warn(key, f"replays the same gains as {other}, so the two fade together")


def check_packets(system: System, settings: Settings, problems: Problems) -> None:
    """Packets must be few enough to count, and should fit in a slot."""
    key, per_block = ("packets", "duration"), system.block_s / system.packet_s
    most_blocks = max(settings.blocks, settings.max_blocks if settings.precision else 0)
    if per_block > limits.PACKETS_PER_BLOCK * (1.0 + laws.ROUNDING):
        problems.add(key, f"a block would hold more than {limits.PACKETS_PER_BLOCK:,} packets")
    elif per_block * most_blocks > limits.PACKETS:
        problems.add(key, f"the run would send more than {limits.PACKETS:.1e} packets")
    elif not laws.packets_in(system.block_s / system.routes[0].hops, system.packet_s):
        problems.warn(key, "no packet fits in a slot, so none is sent")
