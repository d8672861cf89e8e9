"""The rows of a picture of a trace: their order, and which nodes must share one."""

from __future__ import annotations

from collections.abc import Mapping

from ..model.system import System
from ..text.words import natural_order
from .spans import Activity

# Of more sources than this, or relays, those that send least, or never, share a lane.
MOST_OF_A_KIND = 12
# The lane of a scheme's deliveries, which belong to no node.
DELIVERIES = "(deliveries)"
_LABELS = {
    Activity.TRANSMIT: "transmit",
    Activity.BIT: "start bit on the air",
    Activity.OVERLAP: "packets overlap",
    Activity.RECEIVE: "receive",
    Activity.SPLIT: "receive and harvest",
    Activity.RADIATE: "beacon radiates",
    Activity.HARVEST: "EH",
    Activity.SILENT: "silent",
}


def label_of(system: System, node: str, activity: Activity) -> str:
    """A source that radiates is in the EH of the paper's diagrams."""
    if activity is Activity.RADIATE and all(each.name != node for each in system.beacons):
        return _LABELS[Activity.HARVEST]
    return _LABELS[activity]


def in_lane_order(system: System) -> list[str]:
    """From the sources to the destinations and the nodes without a role, with r2 before r10."""
    return [name for names in _by_kind(system).values() for name in names]


def lanes_of(system: System, sending_s: Mapping[str, float]) -> list[tuple[str, list[str]]]:
    """From the top, each lane's label and its nodes."""
    lanes = []
    for kind, names in _by_kind(system).items():
        sharing: list[str] = []
        if len(names) > MOST_OF_A_KIND:
            # Rounding must not decide between nodes that send for equally long.
            ranked = sorted(names, key=lambda name: -float(f"{sending_s.get(name, 0.0):.9g}"))
            own = [name for name in ranked[: MOST_OF_A_KIND - 1] if sending_s.get(name)]
            sharing = ranked[len(own) :]
        lanes += [(name, [name]) for name in names if name not in sharing]
        if sharing:
            lanes.append((f"{len(sharing)} other {kind}", sharing))
    return lanes


def _by_kind(system: System) -> dict[str, list[str]]:
    depth = {name: at for route in system.routes[::-1] for at, name in enumerate(route.nodes)}
    return {
        "beacons": [each.name for each in system.beacons],
        "sources": natural_order(system.flow_named),
        "relays": sorted(natural_order(system.relay_index), key=lambda n: depth.get(n, len(depth))),
        "destinations": natural_order(system.destination_named),
        "nodes": natural_order(each.name for each in system.bystanders),
    }
