"""run.json: what was run, in enough detail to audit it without the scenario's files."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from ..access import BUILT_IN_ACCESS, Blocks
from ..errors import InputError
from ..host.files import read_marked_json
from ..model.access import MediumAccess
from ..model.fading import BUILT_IN_FADING, Fading, Replay, Shadowed, unshadowed
from ..model.harvesters import BUILT_IN_HARVESTERS, Harvester
from ..model.nodes import (
    DESTINATION,
    SOURCE,
    BatteryNode,
    Beacon,
    Bits,
    Destination,
    Direct,
    Link,
    MainsNode,
    Splitting,
)
from ..model.programs import Program
from ..model.protocols import BUILT_IN_PROTOCOLS, NoProtocol, Protocol
from ..model.routes import routes_along
from ..model.selection import BUILT_IN_SELECTIONS, Selection
from ..model.system import System, name_of
from ..model.traffic import Arrivals, Flow, Traffic
from ..version import __version__
from .schema import Columns

FILE, KIND, FORMAT = "run.json", "whrelay trace", 1
_BUILT_IN: dict[type, dict[str, type]] = {
    interface: {name_of(kind): kind for kind in kinds}
    for interface, kinds in (
        (Protocol, (*BUILT_IN_PROTOCOLS, NoProtocol)),
        (MediumAccess, tuple(BUILT_IN_ACCESS.values())),
        (Selection, BUILT_IN_SELECTIONS),
        (Fading, BUILT_IN_FADING),
        (Harvester, BUILT_IN_HARVESTERS),
    )
}


class Part(BaseModel):
    """A protocol, rule, fading model or harvester. Of a plug-in only the name is kept."""

    name: str
    plug_in: bool
    # In SI units; null is unlimited.
    settings: dict[str, float | list[float] | None] = Field(default_factory=dict)


class RelayEntry(BaseModel):
    name: str
    columns: str
    power_w: float
    # Null for a source, which receives no data.
    noise_w: float | None
    capacity_j: float | None
    initial_j: float
    leakage_w: float
    circuit_w: float
    window: tuple[float, float | None]
    harvester: Part
    split: float = 0.0
    splitting: Literal["share", "ideal", "surplus"] = "share"
    conversion_noise_w: float = 0.0
    carry_over: bool = True
    ambient_w: float = 0.0
    ambient_replay: Part | None = None


class BeaconEntry(BaseModel):
    name: str
    power_w: float
    always: bool
    interferes: bool


class TrafficEntry(BaseModel):
    """Replayed arrival times are among the events. A limit of null is unlimited."""

    model: Arrivals
    interval_s: float
    offset_s: float | None
    queue: int | None
    retries: int | None


class FlowEntry(BaseModel):
    name: str
    power_w: float
    # Null for a source with mains power.
    battery: RelayEntry | None
    destination: str
    traffic: TrafficEntry


class DestinationEntry(BaseModel):
    name: str
    noise_w: float
    conversion_noise_w: float
    adds_copies: bool
    direct: Direct


class BitsEntry(BaseModel):
    duration_s: float
    energy_j: float
    backoff_s: float


class ShadowingEntry(BaseModel):
    sigma_db: float
    correlation: float


class LinkEntry(BaseModel):
    sender: str
    receiver: str
    column: str
    path_gain: float
    data: bool
    fading: Part
    shadowing: ShadowingEntry | None = None


class SystemEntry(BaseModel):
    protocol: Part
    decodes: bool
    selection: Part
    block_s: float = Field(gt=0)
    snr_threshold: float
    source_power_w: float
    destination_noise_w: float
    packet_s: float = Field(gt=0)
    control_loss: float
    energy_scale_j: float
    relays: list[RelayEntry]
    links: list[LinkEntry]
    # Each route's relays, in the order that breaks ties.
    routes: list[list[str]] = Field(min_length=1)
    # By node, the name of the user's program that it ran.
    programs: dict[str, str] = Field(default_factory=dict)
    beacons: list[BeaconEntry] = Field(default_factory=list)
    harvesting_source: RelayEntry | None = None
    destination_conversion_noise_w: float = 0.0
    adds_copies: bool = True
    direct: Direct = Direct.NEVER
    bandwidth_hz: float | None = None
    # Whether the blocks have a column for each battery's split.
    splits: bool = False
    # Where each packet is followed: the flows, and each route's source and destination. The
    # keys above for the source and the destination are then the first flow's.
    flows: list[FlowEntry] = Field(default_factory=list)
    destinations: list[DestinationEntry] = Field(default_factory=list)
    route_ends: list[tuple[str, str]] = Field(default_factory=list)
    # Null if start bits are free and follow no wait.
    bits: BitsEntry | None = None


class FileEntry(BaseModel):
    rows: int
    crc32: int


class PartEntry(BaseModel):
    """Some consecutive blocks, and the file that each table has for them."""

    first_block: int
    blocks: int
    files: dict[str, FileEntry]

    @property
    def span(self) -> range:
        return range(self.first_block, self.first_block + self.blocks)


class Manifest(BaseModel):
    kind: str = KIND
    format: int = FORMAT
    version: str = __version__
    finished: bool = False
    name: str
    parameters: dict[str, Any]
    seed: int
    replication: int
    blocks: int
    warmup_blocks: int
    level: Literal["blocks", "events", "packets"]
    first_block: int
    last_block: int
    scenario: dict[str, Any]
    system: SystemEntry
    parts: list[PartEntry] = Field(default_factory=list)

    @property
    def columns(self) -> Columns:
        system = self.system
        sources = [each.battery for each in system.flows] or [system.harvesting_source]
        batteries = [*system.relays, *filter(None, sources)]
        return Columns(
            gains=[each.column for each in system.links],
            relays=[each.columns for each in batteries],
            counts_delivered=bool(system.programs or system.flows),
            follows_packets=bool(system.flows),
            ambient=any(each.ambient_w or each.ambient_replay for each in batteries),
            splits=system.splits,
            adaptive=system.snr_threshold == 0.0,
        )


def read_manifest(folder: Path) -> tuple[Manifest, System]:
    """A trace's run.json, and the system that it describes."""
    content = read_marked_json(folder / FILE, KIND, FORMAT)
    try:
        manifest = Manifest.model_validate(content)
        return manifest, _system(manifest.system)
    except (ValueError, KeyError, TypeError) as error:
        reason = " ".join(str(error).split("\n")[:3])[:200]
        raise InputError(f"{folder / FILE}: damaged ({reason})") from None


def describe(system: System) -> SystemEntry:
    """The system as run.json holds it."""
    columns = Columns.of(system)
    batteries = [
        vars(relay)
        | {
            "columns": prefix,
            "noise_w": _limited(relay.noise_w),
            "splitting": relay.splitting.name.lower(),
            "ambient_replay": relay.ambient_replay and _part(relay.ambient_replay, Fading),
            "capacity_j": _limited(relay.capacity_j),
            "window": (relay.window[0], _limited(relay.window[1])),
            "harvester": _part(relay.harvester, Harvester),
        }
        for relay, prefix in zip(system.batteries, columns.relays, strict=True)
    ]
    links = [
        vars(link)
        | {
            "column": column,
            "fading": _part(unshadowed(link.fading), Fading),
            "shadowing": vars(link.fading) if isinstance(link.fading, Shadowed) else None,
        }
        for link, column in zip(system.links, columns.gains, strict=True)
    ]
    by_name = dict(zip(system.battery_index, batteries, strict=True))
    flows = [
        {
            "name": flow.name,
            "power_w": flow.source.power_w,
            "battery": by_name.get(flow.name),
            "destination": flow.destinations[0],
            "traffic": vars(flow.traffic)
            | {"queue": _limited(flow.traffic.queue), "retries": _limited(flow.traffic.retries)},
        }
        for flow in system.flows
    ]
    followed = {
        "flows": flows,
        "destinations": [vars(each) for each in system.destinations],
        "route_ends": [(route.nodes[0], route.nodes[-1]) for route in system.routes],
    }
    if not system.follows_packets:
        followed = {key: [] for key in followed}
    return SystemEntry.model_validate(
        vars(system)
        | followed
        | {
            "bits": vars(system.bits) if system.bits_cost else None,
            "protocol": _part(system.protocol, Protocol)
            if system.access.counts_blocks
            else _part(system.access, MediumAccess),
            "decodes": bool(system.protocol.decodes),
            "selection": _part(system.selection, Selection),
            "energy_scale_j": system.energy_scale_j,
            "relays": batteries[: len(system.relays)],
            "harvesting_source": by_name.get(system.source.name),
            "beacons": [vars(each) for each in system.beacons],
            "splits": system.splits,
            "source_power_w": system.source_power_w,
            "destination_noise_w": system.destination.noise_w,
            "destination_conversion_noise_w": system.destination.conversion_noise_w,
            "adds_copies": system.destination.adds_copies,
            "direct": system.destination.direct,
            "links": links,
            "routes": [route.nodes[1:-1] for route in system.routes],
            "programs": {node: name_of(each) for node, each in system.programs.items()},
        }
    )


def _system(entry: SystemEntry) -> System:
    relays = tuple(map(_battery, entry.relays))
    links = tuple(
        Link(link.sender, link.receiver, link.path_gain, _fading(link), link.data)
        for link in entry.links
    )
    flows = tuple(map(_flow, entry.flows))
    destinations = tuple(Destination(**each.model_dump()) for each in entry.destinations)
    ends = entry.route_ends or [(SOURCE, DESTINATION)] * len(entry.routes)
    if not flows:
        flows = (Flow(_source(SOURCE, entry.source_power_w, entry.harvesting_source)),)
        noises_w = entry.destination_noise_w, entry.destination_conversion_noise_w
        destinations = (Destination(DESTINATION, 0.0, *noises_w, entry.adds_copies, entry.direct),)
    ways = ([first, *way, last] for way, (first, last) in zip(entry.routes, ends, strict=True))
    in_blocks = entry.protocol.plug_in or entry.protocol.name not in BUILT_IN_ACCESS
    system = System(
        **entry.model_dump(
            include={"block_s", "snr_threshold", "packet_s", "control_loss", "bandwidth_hz"}
        ),
        flows=flows,
        destinations=destinations,
        reports_flows=bool(entry.flows),
        bits=Bits(**entry.bits.model_dump()) if entry.bits else Bits(),
        access=Blocks() if in_blocks else _object(entry.protocol, MediumAccess),
        protocol=_object(entry.protocol, Protocol, decodes=entry.decodes)
        if in_blocks
        else NoProtocol(),
        selection=_object(entry.selection, Selection),
        relays=relays,
        beacons=tuple(Beacon(**each.model_dump()) for each in entry.beacons),
        links=links,
        routes=routes_along(ways, relays, links),
        programs={
            node: _object(Part(name=name, plug_in=True), Program)
            for node, name in entry.programs.items()
        },
    )
    # These are cached properties, which a stand-in for a plug-in could not work out.
    vars(system).update(energy_scale_j=entry.energy_scale_j, bits_cost=entry.bits is not None)
    return system


def _flow(entry: FlowEntry) -> Flow:
    traffic = entry.traffic.model_dump()
    traffic |= {limit: _unlimited(traffic[limit]) for limit in ("queue", "retries")}
    source = _source(entry.name, entry.power_w, entry.battery)
    return Flow(source, (entry.destination,), Traffic(**traffic))


def _source(name: str, power_w: float, battery: RelayEntry | None) -> BatteryNode | MainsNode:
    if battery is None:
        return MainsNode(name, power_w)
    return dataclasses.replace(_battery(battery), is_source=True)


def _fading(link: LinkEntry) -> Fading:
    inner: Fading = _object(link.fading, Fading)
    return Shadowed(inner, **link.shadowing.model_dump()) if link.shadowing else inner


def _battery(entry: RelayEntry) -> BatteryNode:
    fields: dict[str, Any] = entry.model_dump(exclude={"columns"})
    fields |= {
        "noise_w": _unlimited(entry.noise_w),
        "capacity_j": _unlimited(entry.capacity_j),
        "window": (entry.window[0], _unlimited(entry.window[1])),
        "harvester": _object(entry.harvester, Harvester),
        "splitting": Splitting[entry.splitting.upper()],
        "ambient_replay": entry.ambient_replay and _object(entry.ambient_replay, Fading),
    }
    return BatteryNode(**fields)


def _part(part: Any, interface: type) -> Part:
    name = name_of(part)
    if _BUILT_IN[interface].get(name) is not type(part):
        return Part(name=name, plug_in=True)
    if isinstance(part, Replay):
        return Part(name=name, plug_in=False, settings={"rows": len(part.gains)})
    fields = dataclasses.fields(part) if dataclasses.is_dataclass(part) else ()
    settings = {each.name: _limited(getattr(part, each.name)) for each in fields if each.init}
    return Part(name=name, plug_in=False, settings=settings)


def _object(part: Part, interface: type, **attributes: Any) -> Any:
    """The built-in part, or a stand-in that has a plug-in's name and none of its code."""
    if part.plug_in:
        unknown = dict.fromkeys(getattr(interface, "__abstractmethods__", ()))
        return type("PlugIn", (interface,), {"name": part.name, **unknown, **attributes})()
    kind = _BUILT_IN[interface][part.name]
    settings = {name: _unlimited(value) for name, value in part.settings.items()}
    if kind is Replay:  # the gains are in the trace; only the recording's length matters here
        return Replay(np.broadcast_to(1.0, int(settings["rows"])))
    return kind(**settings)


def _limited(value: Any) -> Any:
    return None if value == math.inf else value


def _unlimited(value: Any) -> Any:
    return math.inf if value is None else tuple(value) if isinstance(value, list) else value
