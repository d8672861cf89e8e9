"""The parts and settings that the formulas know. Anything else bars theory until it is listed."""

from __future__ import annotations

from dataclasses import MISSING, fields, is_dataclass, replace

from ..model import protocols
from ..model.fading import BUILT_IN_FADING, Nakagami, NoFading, Rayleigh, Replay, Rician, Shadowed
from ..model.harvesters import BUILT_IN_HARVESTERS, Linear, Logistic, Table
from ..model.nodes import BatteryNode, Beacon, Destination, Link, MainsNode
from ..model.selection import BUILT_IN_SELECTIONS
from ..model.system import System, name_of
from ..model.traffic import Flow

# The fields of each type that some formula uses, refuses by name, or is right to ignore.
_KNOWN: dict[type, str] = {
    System: """access protocol selection block_s snr_threshold flows destinations relays links
        routes packet_s control_loss programs beacons reports_flows bandwidth_hz starved
        selects_from_charged""",
    Flow: "source",
    Destination: "name power_w noise_w conversion_noise_w adds_copies direct",
    BatteryNode: """name power_w noise_w harvester capacity_j initial_j leakage_w circuit_w window
        split splitting conversion_noise_w carry_over ambient_w ambient_replay is_source""",
    Beacon: "name power_w always interferes",
    Link: "sender receiver path_gain fading data",
    Linear: "efficiency sensitivity_w saturation_w",
    Logistic: "max_output_w steepness_per_w midpoint_w",
    Table: "inputs_w efficiencies",
    Rician: "k_factor correlation",
    Nakagami: "m",
    protocols.AfFixed: "eh_fraction",
    protocols.DfFixed: "eh_fraction",
    **dict.fromkeys([Rayleigh, NoFading, *BUILT_IN_SELECTIONS, *protocols.PAPER_PROTOCOLS], ""),
    **dict.fromkeys([protocols.AfOpportunistic, protocols.DfOpportunistic], ""),
}
_BUILT_IN = {*protocols.BUILT_IN_PROTOCOLS, *BUILT_IN_FADING, *BUILT_IN_HARVESTERS}


def first_present(obstacles: dict[str, object]) -> str | None:
    return next((name for name, present in obstacles.items() if present), None)


def without_listeners(system: System) -> System:
    """Less its observers, its bystanders, and the links that only those use.

    Outside a scheme a bystander sends nothing, and what it hears or harvests no other node loses.
    """
    if system.scheme is not None or not (system.observers or system.bystanders):
        return system
    bystanders = {each.name for each in system.bystanders}
    silent = bystanders | system.destination_named.keys()
    deaf = bystanders | {each.name for each in system.sources if isinstance(each, MainsNode)}
    kept = [
        at for at, k in enumerate(system.links) if not (k.sender in silent or k.receiver in deaf)
    ]
    place = {old: new for new, old in enumerate(kept)}
    return replace(
        system,
        observers=(),
        bystanders=(),
        links=tuple(system.links[at] for at in kept),
        routes=tuple(replace(r, links=tuple(place[at] for at in r.links)) for r in system.routes),
    )


def unknown_part(system: System) -> str | None:
    """What the system has that no formula knows, in a few words."""
    if system.scheme is not None:
        return "a scheme"
    if system.has_users_programs:
        return "a node program" if system.programs else "a plug-in medium access"
    if system.clock_reason is not None:
        return system.clock_reason
    fadings = [link.fading for link in system.links]
    if any(isinstance(fading, Replay) for fading in fadings):
        return "replayed fading"
    if any(isinstance(fading, Shadowed) for fading in fadings):
        return "shadowing"
    if any(node.ambient_replay is not None for node in system.batteries):
        return "replayed ambient power"
    parts: list[tuple[str, object]] = [
        ("system", system),
        ("flow", system.flows[0]),
        ("destination", system.destination),
        ("protocol", system.protocol),
        ("selection", system.selection),
        *(("node", node) for node in (*system.batteries, *system.beacons)),
        *(("link", link) for link in system.links),
        *(("harvester", node.harvester) for node in system.batteries),
        *(("fading", fading) for fading in fadings),
    ]
    for role, part in parts:
        # Exact types, because a subclass of a built-in may do anything.
        if type(part) not in _KNOWN:
            return f"{name_of(part)} {role}" if type(part) in _BUILT_IN else f"a plug-in {role}"
        if (setting := _unknown_setting(part)) is not None:
            return f"the setting {setting!r}"
    if any(isinstance(fading, Rician) and fading.correlation for fading in fadings):
        return "correlated fading"
    return None


def _unknown_setting(part: object) -> str | None:
    """The first field that is neither among the known names nor at its default."""
    known = _KNOWN[type(part)].split()
    for each in fields(part) if is_dataclass(part) else ():
        if each.init and each.name not in known:
            default = each.default if each.default_factory is MISSING else each.default_factory()
            if getattr(part, each.name) != default:
                return each.name
    return None
