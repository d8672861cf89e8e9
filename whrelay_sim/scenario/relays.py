"""The nodes with a battery: each relay's own table laid over `[relay]`, and `[source]`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..model.nodes import SOURCE, Relay, Splitting
from ..model.programs import Program
from . import datasheet, schema
from .alternatives import displaced
from .keys import Key, Tables
from .models import Made
from .parts import Chosen, Parts, made_from_files
from .problems import Problems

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
        return cls(values, _in_force(written))

    def under(self, own: Layer) -> Layer:
        """A thing that `own` gives replaces this layer's, in whichever way each is given."""
        dropped = displaced(own.values, schema.Relay, schema.Battery)
        written = _less(self.written, dropped) | own.written
        if "battery" in own.written:
            written["battery"] = _less(self.written["battery"], dropped) | own.written["battery"]
        # Those with a default keep it, and are passed over when the other way is given.
        unset = dict.fromkeys(dropped - {"noise", "capacity"})
        return Layer(self.values | unset | own.values, written)


def _less(table: Tables, names: set[str]) -> Tables:
    return {name: value for name, value in table.items() if name not in names} if names else table


def _in_force(written: Tables) -> Tables:
    """Take out each default that another key stands in for."""
    if "noise_figure" in written:
        written.pop("noise", None)
    if "capacitance" in written.get("battery", ()):
        written["battery"].pop("capacity", None)
    return written


class Relays:
    """`own` has the relays' own tables by name. What is wrong goes to `problems`."""

    def __init__(
        self,
        names: list[str],
        settings: schema.Settings,
        own: dict[str, Layer],
        parts: Parts,
        problems: Problems,
    ) -> None:
        base = settings.relay
        shared = Layer.of(base, defaults=True)
        # Relays without a battery table of their own share one.
        batteries: dict[str | None, datasheet.Battery] = {}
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
            owner = name if "battery" in given else None
            if owner not in batteries:
                locate = partial(key_of, settings.relays, name)
                batteries[owner] = datasheet.Battery(layer.values, locate, problems)
            noise_w = datasheet.noise_w(layer.values, settings.bandwidth, problems)
            relays.append(_relay(name, layer.values, noise_w, batteries[owner], harvester, ambient))
        parts.check_keys(("relay", "harvester"), base.harvester)
        parts.check_keys(("relay", "program"), base.program)
        self.relays = tuple(relays)
        self.read: list[Made] = made_from_files(chosen)


class Source:
    """`node` is None for a source with mains power."""

    def __init__(self, table: schema.AnySource, parts: Parts, problems: Problems) -> None:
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
        given = dict(layer.values)
        # The default power is that of a mains supply.
        if "power" not in table.model_fields_set:
            given["power"] = None
            del self.resolved["power"]
        battery = datasheet.Battery(given, partial(key_of, {}, SOURCE), problems)
        self.node = _relay(SOURCE, given, math.inf, battery, harvester, ambient)
        self.read = made_from_files([harvester, ambient])


def _relay(
    name: str,
    given: dict[str, Any],
    noise_w: float,
    battery: datasheet.Battery,
    harvester: Chosen | None,
    ambient: Chosen | None,
) -> Relay:
    below, above, split = map(given.get, ("harvest_below", "harvest_above", "split"))
    part: Any = harvester and harvester.made.part
    return Relay(
        name=name,
        power_w=float(given["power"] or 0.0),
        noise_w=noise_w,
        harvester=part,
        capacity_j=battery.capacity_j,
        initial_j=battery.initial_j,
        leakage_w=battery.leakage_w,
        circuit_w=float(given["circuit_power"]),
        window=(float(below or 0.0), math.inf if above is None else float(above)),
        split=float(split) if isinstance(split, float) else 0.0,
        splitting=Splitting[split.upper()] if isinstance(split, str) else Splitting.SHARE,
        conversion_noise_w=float(given.get("conversion_noise") or 0.0),
        carry_over=given["carry_over"] is not False,
        ambient_w=float(given["ambient"]) if isinstance(given["ambient"], float) else 0.0,
        ambient_replay=ambient.made.part if ambient else None,
        is_source=name == SOURCE,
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
