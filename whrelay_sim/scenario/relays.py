"""The nodes with a battery: each relay's own table laid over `[relay]`, and `[source]`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ..model.nodes import SOURCE, Relay, Splitting
from ..model.programs import Program
from . import schema
from .keys import Key, Tables
from .models import Made
from .parts import Chosen, Parts, made_from_files

_PARTS = {"harvester", "program"}
# Of `[source]`, the keys that need a harvester.
BATTERY_KEYS = "battery", "circuit_power", "ambient"


@dataclass(frozen=True)
class Layer:
    """The keys that a relay's table gives, as values and as written.

    The battery's keys stand among the values. Dictionaries are overlaid far faster than models.
    """

    values: dict[str, Any]
    written: Tables

    @classmethod
    def of(cls, table: schema.Relay | schema.AnySource, defaults: bool) -> Layer:
        values = {
            name: getattr(each, name)
            for each in (table, table.battery)
            for name in (type(each).model_fields if defaults else each.model_fields_set)
        }
        written = table.model_dump(exclude_none=True, exclude_unset=not defaults, exclude=_PARTS)
        return cls(values, written)

    def under(self, own: Layer) -> Layer:
        written = self.written | own.written
        if "battery" in own.written:
            written["battery"] = self.written["battery"] | own.written["battery"]
        return Layer(self.values | own.values, written)


class Relays:
    """`own` has the relays' own tables by name. What is wrong goes to the parts' problems."""

    def __init__(
        self, names: list[str], base: schema.Relay, own: dict[str, Layer], parts: Parts
    ) -> None:
        shared = Layer.of(base, defaults=True)
        # By name, with defaults and overrides applied.
        self.resolved: Tables = {}
        self.programs: dict[str, Program] = {}
        self.with_window: set[str] = set()
        relays, chosen = [], []
        for name in names:
            layer = shared.under(own[name]) if name in own else shared
            given = own[name].values if name in own else {}
            key = ("relays", name, "harvester")
            harvester = parts.choose(
                ("relay", "harvester"), base.harvester, key, given.get("harvester")
            )
            chosen.append(harvester)
            resolved = dict(layer.written)
            if base.program is not None or given.get("program") is not None:
                key = ("relays", name, "program")
                program = parts.choose(
                    ("relay", "program"), base.program, key, given.get("program")
                )
                chosen.append(program)
                self.programs[name] = program and program.made.part  # type: ignore[assignment]
                resolved["program"] = program and program.table
            resolved["harvester"] = harvester and harvester.table
            self.resolved[name] = resolved
            if "harvest_below" in resolved or "harvest_above" in resolved:
                self.with_window.add(name)
            ambient = None
            if isinstance(layer.values["ambient"], dict):
                under = base.ambient if isinstance(base.ambient, dict) else None
                key = ("relays", name, "ambient")
                ambient = parts.choose(("relay", "ambient"), under, key, given.get("ambient"))
                chosen.append(ambient)
                resolved["ambient"] = ambient and ambient.table
            relays.append(_relay(name, layer.values, harvester, ambient))
        parts.check_keys(("relay", "harvester"), base.harvester)
        parts.check_keys(("relay", "program"), base.program)
        self.relays = tuple(relays)
        self.read: list[Made] = made_from_files(chosen)


class Source:
    """`node` is None for a source with mains power."""

    def __init__(self, table: schema.AnySource, parts: Parts) -> None:
        self.node: Relay | None = None
        self.read: list[Made] = []
        if table.harvester is None:
            self.resolved = table.model_dump(exclude_none=True, exclude={*_PARTS, *BATTERY_KEYS})
            return
        layer = Layer.of(table, defaults=True)
        harvester, ambient = parts.choose((SOURCE, "harvester"), table.harvester), None
        self.resolved = layer.written | {"harvester": harvester and harvester.table}
        if isinstance(table.ambient, dict):
            ambient = parts.choose((SOURCE, "ambient"), table.ambient)
            self.resolved["ambient"] = ambient and ambient.table
        given = layer.values | {"noise": math.inf}
        # The default power is that of a mains supply.
        if "power" not in table.model_fields_set:
            given["power"] = None
            del self.resolved["power"]
        self.node = _relay(SOURCE, given, harvester, ambient)
        self.read = made_from_files([harvester, ambient])


def _relay(
    name: str, given: dict[str, Any], harvester: Chosen | None, ambient: Chosen | None
) -> Relay:
    below, above, split = map(given.get, ("harvest_below", "harvest_above", "split"))
    part: Any = harvester and harvester.made.part
    return Relay(
        name=name,
        power_w=float(given["power"] or 0.0),
        noise_w=float(given["noise"]),
        harvester=part,
        capacity_j=float(given["capacity"]),
        initial_j=float(given["initial"]),
        leakage_w=float(given["leakage"]),
        circuit_w=float(given["circuit_power"]),
        window=(float(below or 0.0), math.inf if above is None else float(above)),
        split=float(split) if isinstance(split, float) else 0.0,
        splitting=Splitting[split.upper()] if isinstance(split, str) else Splitting.SHARE,
        conversion_noise_w=float(given.get("conversion_noise") or 0.0),
        carry_over=given["carry_over"] is not False,
        ambient_w=float(given["ambient"]) if isinstance(given["ambient"], float) else 0.0,
        ambient_replay=ambient.made.part if ambient else None,
    )


def key_of(relays: dict[str, schema.Relay], relay: str, *key: str) -> Key:
    """Where a relay's setting stands, or would be put."""
    if relay == SOURCE:
        return (SOURCE, *key)
    table: Any = relays.get(relay)
    for name in key:
        if table is None or name not in table.model_fields_set:
            return ("relay", *key)
        table = getattr(table, name)
    return ("relays", relay, *key)
