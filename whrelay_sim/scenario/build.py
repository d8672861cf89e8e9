"""One point of a scenario: its tables validated, and the system that they describe."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..model.nodes import DESTINATION, SOURCE
from ..model.protocols import NoProtocol, Opportunistic
from ..model.system import System
from ..words import listed, quoted
from . import checks, limits, topology
from .keys import Tables
from .models import Made
from .parts import Chosen, Parts
from .problems import Problems
from .resources import Resources
from .schema import Settings
from .wiring import Ends, Network

PACKETS_IN_A_BLOCK = 100
_GEOMETRY = {"position", "distance", "path_loss_exponent"}
_OVERRIDDEN = {
    "relay",
    "relays",
    "channel",
    "links",
    "protocol",
    "selection",
    "source",
    "destination",
}
_NO_PROTOCOL = Chosen(Made(NoProtocol()), {"model": NoProtocol.name})


@dataclass(frozen=True)
class Point:
    """One combination of the sweep's values."""

    parameters: dict[str, Any]
    settings: Settings
    system: System
    # The scenario of this point alone, with every default and override written out.
    resolved: Tables
    positions_m: dict[str, tuple[float, ...]]
    distances_m: dict[Ends, float]
    # Of each data file and plug-in: a digest, and what was read.
    digests: tuple[str, ...]
    readings: tuple[str, ...]
    warnings: tuple[str, ...]


def build(
    tables: Tables,
    parameters: dict[str, Any],
    resources: Resources,
    problems: Problems,
    lenient: bool,
) -> Point | None:
    """The point, or None with its mistakes in `problems`. `lenient` is for sweeps and searches."""
    tables = topology.expand(tables, resources, problems)
    if (links := count_links(tables)) > limits.LINKS:
        problems.add(("links",), f"{links:,} links pass the limit of {limits.LINKS:,}")
        return None
    settings = problems.validate(Settings, tables)
    parts = Parts(settings, resources, problems)
    programmed = settings.protocol is None and _programs_every_relay(settings)
    protocol = _NO_PROTOCOL if programmed else parts.choose(("protocol",), settings.protocol)
    selection = parts.choose(("selection",), settings.selection)
    network = Network(settings, parts, resources, problems)
    checks.check_relays(network, protocol.made.part if protocol else None, problems)
    checks.check_replays(network, settings, problems)
    checks.check_positions(network, problems)
    if problems.errors or protocol is None or selection is None:
        return None

    system = System(
        protocol=protocol.made.part,
        selection=selection.made.part,
        block_s=float(settings.block_time),
        snr_threshold=float(settings.snr_threshold),
        source_power_w=float(settings.source.power),
        destination_noise_w=float(settings.destination.noise),
        relays=network.relays,
        links=network.links,
        routes=network.routes,
        packet_s=float(settings.packets.duration or settings.block_time / PACKETS_IN_A_BLOCK),
        control_loss=float(settings.control.loss),
        programs=network.programs,
    )
    checks.check_programs(system, problems)
    checks.check_capacity(system, network, problems, lenient)
    checks.check_packets(system, settings, problems)
    if isinstance(system.protocol, Opportunistic):
        system = _with_windows(system, network, problems)
    if problems.errors:
        return None
    resolved = {} if programmed else {"protocol": _short(protocol)}
    resolved["selection"] = _short(selection)
    resolved |= settings.model_dump(exclude_none=True, exclude=_OVERRIDDEN) | network.resolved
    return Point(
        parameters=parameters,
        settings=settings,
        system=system,
        resolved=resolved,
        positions_m=network.positions,
        distances_m=network.distances_m,
        digests=tuple(parts.digests),
        readings=tuple(dict.fromkeys(parts.summaries)),
        warnings=tuple(dict.fromkeys(problems.warnings)),
    )


def same_run(one: Point, other: Point) -> bool:
    """Whether two points simulate the same."""

    def essence(point: Point) -> object:
        gains = [link.path_gain for link in point.system.links]
        return gains, point.digests, _less_geometry(point.resolved)

    return essence(one) == essence(other)


def _less_geometry(value: Any) -> Any:
    """The tables without the keys that act only through the path gains."""
    if not isinstance(value, dict) or "model" in value:
        return value
    return {key: _less_geometry(each) for key, each in value.items() if key not in _GEOMETRY}


def count_links(tables: Tables) -> int:
    """How many links some tables hold that are not validated yet."""
    links = tables.get("links")
    senders = links.values() if isinstance(links, dict) else ()
    return sum(len(each) for each in senders if isinstance(each, dict))


def _programs_every_relay(settings: Settings) -> bool:
    """Whether no relay is left to follow a protocol."""
    linked = {name for sender, links in settings.links.items() for name in (sender, *links)}
    own = {name for name, relay in settings.relays.items() if relay.program is not None}
    relays = linked - {SOURCE, DESTINATION}
    return settings.relay.program is not None or bool(own and own >= relays)


def _short(chosen: Chosen) -> Any:
    return chosen.table if len(chosen.table) > 1 else chosen.table["model"]


def _with_windows(system: System, network: Network, problems: Problems) -> System:
    """Give the best window to a lone relay that has none. Elsewhere the user must give it."""
    firsts = dict.fromkeys(route.nodes[1] for route in system.routes)
    unset = [name for name in firsts if not network.gives(name, "harvest_below", "harvest_above")]
    if not unset:
        return system
    from ..formulas import best_window

    if (window := best_window(system)) is not None:
        return replace(system, relays=(replace(system.relays[0], window=window),))
    problems.add(
        ("relay", "harvest_above"),
        f"missing for {listed(map(quoted, unset))}. The best window is known only for one relay "
        "with a lossless battery and independent fading, so give harvest_above or harvest_below",
    )
    return system
