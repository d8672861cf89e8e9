"""run.json: what was run, in enough detail to audit it without the scenario's files.

The model's records are written and read field by field, so a new field needs no line here.
`describe` and `_system` deal only with the keys that are laid out otherwise in format 1.
"""

from __future__ import annotations

import dataclasses
import math
from enum import Enum, IntEnum
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter

from ..access import BUILT_IN_ACCESS, Blocks, Ordered
from ..errors import InputError
from ..host.files import read_marked_json
from ..model.fading import BUILT_IN_FADING, Fading, Replay, Shadowed, unshadowed
from ..model.harvesters import BUILT_IN_HARVESTERS, Harvester
from ..model.meters import MeterKind
from ..model.nodes import DESTINATION, FREE_BITS, SOURCE, BatteryNode, Link, MainsNode
from ..model.programs import MediumAccess, Program
from ..model.protocols import BUILT_IN_PROTOCOLS, NoProtocol, Protocol
from ..model.routes import routes_along
from ..model.schemes import Observer, Scheme
from ..model.selection import BUILT_IN_SELECTIONS, Selection
from ..model.system import System, name_of
from ..model.traffic import Flow
from ..version import __version__
from .schema import Columns

FILE, KIND, FORMAT = "run.json", "whrelay trace", 1
Entry = dict[str, Any]
# The parts that a plug-in may replace, each with its built-in kinds by name.
_PARTS: dict[type, dict[str, Any]] = {
    interface: {name_of(kind): kind for kind in kinds}
    for interface, kinds in (
        (MediumAccess, (Blocks, Ordered, *BUILT_IN_ACCESS.values())),
        (Protocol, (*BUILT_IN_PROTOCOLS, NoProtocol)),
        (Selection, BUILT_IN_SELECTIONS),
        (Fading, BUILT_IN_FADING),
        (Harvester, BUILT_IN_HARVESTERS),
        (Program, ()),
        (Scheme, ()),
        (Observer, ()),
    )
}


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


class MeterEntry(BaseModel):
    name: str
    unit: str
    better: Literal["higher", "lower"]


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
    system: Entry
    # Earlier releases left out the `radiate` events of a plain run's source, and all `short` ones.
    all_events: bool = False
    # Nor do their files have the column `sequence`, and their `time_s` can fall by a last digit.
    has_sequence: bool = False
    meters: list[MeterEntry] = Field(default_factory=list)
    parts: list[PartEntry] = Field(default_factory=list)

    @property
    def meter_kinds(self) -> list[MeterKind]:
        return [MeterKind(each.name, each.unit, each.better) for each in self.meters]

    def events_before(self, part: int) -> int:
        """How many events the earlier parts hold."""
        return sum(e.files["events"].rows for e in self.parts[:part] if "events" in e.files)


def read_manifest(folder: Path) -> tuple[Manifest, System]:
    """A trace's run.json, and the system that it describes."""
    content = read_marked_json(folder / FILE, KIND, FORMAT)
    try:
        manifest = Manifest.model_validate(content)
        system = _system(manifest.system)
        if "access" not in manifest.system:  # scripts find today's keys in an older trace too
            manifest.system = describe(system)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        reason = " ".join(str(error).split("\n")[:3])[:200]
        raise InputError(f"{folder / FILE}: damaged ({reason})") from None
    return manifest, system


def describe(system: System) -> Entry:
    """The system as run.json holds it."""
    columns = Columns.of(system)
    # Then the keys of the first flow say all there is of the sources and the destinations.
    one_flow = bool(system.routes) and not system.follows_packets
    batteries = {
        node.name: _fields(node) | {"columns": prefix}
        for node, prefix in zip(system.batteries, columns.relays, strict=True)
    }
    flows = [_flow_entry(flow, batteries.get(flow.name)) for flow in system.flows]
    ends = [[route.nodes[0], route.nodes[-1]] for route in system.routes]
    protocol = system.protocol if system.access.counts_blocks else system.access
    entry = _fields(system, "flows", "relays", "links", "routes", "bystanders") | {
        "protocol": _written(protocol if system.scheme is None else system.scheme),
        "decodes": bool(system.protocol.decodes) or not system.access.counts_blocks,
        "energy_scale_j": system.energy_scale_j,
        "splits": system.splits,
        "bits": _fields(system.bits) if system.bits_cost else None,
        "programs": {node: name_of(each) for node, each in system.programs.items()},
        "relays": [batteries[relay.name] for relay in system.relays],
        "bystanders": [batteries.get(each.name) or _fields(each) for each in system.bystanders],
        "links": list(map(_link_entry, system.links, columns.gains)),
        "routes": [list(route.nodes[1:-1]) for route in system.routes],
        "flows": [] if one_flow else flows,
        "destinations": [] if one_flow else _written(system.destinations),
        "route_ends": [] if one_flow else ends,
    }
    return entry | _of_first_flow(system, flows[0]) if system.routes else entry


def _of_first_flow(system: System, flow: Entry) -> Entry:
    """It is the only one unless packets are followed."""
    destination = system.destination
    return {
        "source": flow,
        "source_power_w": system.source_power_w,
        "harvesting_source": flow["battery"],
        "destination": _fields(destination),
        "destination_noise_w": destination.noise_w,
        "destination_conversion_noise_w": destination.conversion_noise_w,
        "adds_copies": destination.adds_copies,
        "direct": destination.direct.value,
    }


def _flow_entry(flow: Flow, battery: Entry | None) -> Entry:
    source: Entry = {"name": flow.name, "power_w": flow.source.power_w}
    entry = _fields(flow, "source") | (source if battery else _fields(flow.source))
    for limit in "queue", "retries":
        if entry["traffic"][limit] is not None:
            entry["traffic"][limit] = int(entry["traffic"][limit])
    return entry | {"battery": battery, "destination": next(iter(flow.destinations), None)}


def _link_entry(link: Link, column: str) -> Entry:
    shadowing = _fields(link.fading, "inner") if isinstance(link.fading, Shadowed) else None
    fading = _written(unshadowed(link.fading))
    return _fields(link, "fading") | {"column": column, "fading": fading, "shadowing": shadowing}


def _system(entry: Entry) -> System:
    if routed := not entry.get("scheme"):
        entry = _of_earlier_releases(entry) | entry
        entry["flows"] = entry.get("flows") or [entry["source"]]
        entry["destinations"] = entry.get("destinations") or [entry["destination"]]
    access = _read(MediumAccess, entry["access"])
    relays = _read(tuple[BatteryNode, ...], entry["relays"])
    links = tuple(map(_link, entry["links"]))
    ends = entry.get("route_ends") or [(SOURCE, DESTINATION)] * len(entry["routes"])
    ways = ([first, *way, last] for way, (first, last) in zip(entry["routes"], ends, strict=True))
    system: System = _record(
        System,
        entry | {"bits": entry.get("bits") or _fields(FREE_BITS)},
        access=access,
        protocol=_protocol(entry) if routed and access.counts_blocks else NoProtocol(),
        flows=tuple(map(_flow, entry["flows"])),
        bystanders=tuple(map(_bystander, entry.get("bystanders", ()))),
        relays=relays,
        links=links,
        routes=routes_along(ways, relays, links),
        programs={node: _stand_in(Program, name) for node, name in entry["programs"].items()},
    )
    if not (bool(system.routes) == routed and system.block_s > 0.0 and system.packet_s > 0.0):
        raise ValueError("it needs a route or a scheme, and a block and a packet that take time")
    # These are cached properties, which a stand-in for a plug-in could not work out.
    scale_j = _read(float, entry["energy_scale_j"])
    vars(system).update(energy_scale_j=scale_j, bits_cost=entry.get("bits") is not None)
    return system


def _of_earlier_releases(entry: Entry) -> Entry:
    """The keys that those lack, from the keys that they have."""
    protocol = entry["protocol"]
    in_blocks = protocol["plug_in"] or protocol["name"] not in BUILT_IN_ACCESS
    source = {"name": SOURCE, "power_w": entry["source_power_w"], "destination": DESTINATION}
    destination = {
        key.removeprefix("destination_"): value
        for key, value in entry.items()
        if key.startswith("destination_") or key in ("adds_copies", "direct")
    }
    return {
        "access": _written(Blocks()) if in_blocks else protocol,
        "source": source | {"battery": entry.get("harvesting_source")},
        "destination": destination | {"name": DESTINATION},
        "reports_flows": bool(entry.get("flows")),
        "programs": {},
    }


def _protocol(entry: Entry) -> Any:
    """A plug-in's stand-in says whether it decodes, and has a method `split` if it may have."""
    methods = {"split": lambda *_: 0.0} if entry.get("splits") else {}
    return _part(Protocol, entry["protocol"], decodes=bool(entry["decodes"]), **methods)


def _flow(entry: Entry) -> Any:
    battery = entry["battery"]
    source = _record(BatteryNode, battery, is_source=True) if battery else _record(MainsNode, entry)
    return _record(Flow, {"destinations": [entry["destination"]]} | entry, source=source)


def _bystander(entry: Entry) -> Any:
    return _record(BatteryNode if "harvester" in entry else MainsNode, entry)


def _link(entry: Entry) -> Any:
    fading = _read(Fading, entry["fading"])
    if entry.get("shadowing"):
        fading = _record(Shadowed, entry["shadowing"], inner=fading)
    return _record(Link, entry, fading=fading)


def _fields(record: Any, *but: str) -> Entry:
    """A dataclass's fields in JSON's types."""
    names = (each.name for each in dataclasses.fields(record) if each.init)
    return {name: _written(getattr(record, name)) for name in names if name not in but}


def _written(value: Any) -> Any:
    """Null stands for unlimited, and for a recording, whose values are in the trace's tables."""
    if value is None or isinstance(value, np.ndarray):
        return None
    if isinstance(value, Enum):
        return value.name.lower() if isinstance(value, IntEnum) else value.value
    if isinstance(value, float | int | str):
        return None if value == math.inf else value
    if isinstance(value, tuple | frozenset):
        return list(map(_written, value if isinstance(value, tuple) else sorted(value)))
    if isinstance(value, dict):
        return {key: _written(each) for key, each in value.items()}
    interface = next((each for each in _PARTS if isinstance(value, each)), None)
    if interface is None:
        return _fields(value)
    # Of a plug-in only the name is kept.
    plug_in, settings = _PARTS[interface].get(name_of(value)) is not type(value), Entry()
    if not plug_in and dataclasses.is_dataclass(value):
        settings = {"rows": len(value.gains)} if isinstance(value, Replay) else _fields(value)
    return {"name": name_of(value), "plug_in": plug_in, "settings": settings}


def _record(kind: Any, entry: Entry, **given: Any) -> Any:
    """A dataclass from the keys that are its fields. One that is absent keeps its default."""
    fields = {name: hint for name, hint in _hints(kind).items() if name not in given}
    read = {name: _read(hint, entry[name]) for name, hint in fields.items() if name in entry}
    return kind(**read, **given)


def _read(hint: Any, value: Any) -> Any:
    """The value of a field with this type."""
    inner = get_args(hint)
    if get_origin(hint) in (UnionType, Union):
        return None if value is None else _read(inner[0], value)
    if get_origin(hint) in (tuple, frozenset):
        return get_origin(hint)(_read(inner[0], each) for each in value)
    if isinstance(hint, type) and issubclass(hint, IntEnum):
        return hint[value.upper()]
    for interface in _PARTS:
        if isinstance(hint, type) and issubclass(hint, interface):
            return _part(interface, value)
    if dataclasses.is_dataclass(hint):
        return _record(hint, value)
    return _checker(hint).validate_python(math.inf if value is None else value)


def _part(interface: type, entry: Entry, **of_stand_in: Any) -> Any:
    if entry["plug_in"]:
        return _stand_in(interface, entry["name"], **of_stand_in)
    kind, settings = _PARTS[interface][entry["name"]], entry["settings"]
    if kind is Replay:  # only the recording's length matters here
        return Replay(np.broadcast_to(1.0, int(settings["rows"])))
    return _record(kind, settings) if dataclasses.is_dataclass(kind) else kind()


def _stand_in(interface: type, name: str, **attributes: Any) -> Any:
    """It has a plug-in's name and none of its code."""
    unknown = dict.fromkeys(getattr(interface, "__abstractmethods__", ()))
    return type("PlugIn", (interface,), {"name": name, **unknown, **attributes})()


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {each.name: hints[each.name] for each in dataclasses.fields(kind) if each.init}


_checker = cache(TypeAdapter)
