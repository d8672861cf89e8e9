"""`whrelay check`: a scenario as it was understood."""

from __future__ import annotations

import math

from ..model.nodes import DESTINATION, SOURCE, Link, Relay
from ..model.protocols import AfFixed, Opportunistic
from ..scenario.build import Point
from ..scenario.keys import Tables, dotted
from ..scenario.labels import as_data, as_text, describe
from ..scenario.scenario import Scenario, plan_of
from ..units import in_db, in_dbm, readable
from ..words import listed
from .terminal import NOTHING, Screen, counted

_MOST_ROWS = 40


def show_scenario(screen: Screen, scenario: Scenario) -> None:
    """What varies, and then the first point in full."""
    plan = plan_of(scenario)
    point = plan.points[0]
    screen.line(f"{scenario.name}: valid, {counted(len(scenario), 'point')}", "bold")
    for key, values in plan.axes.items():
        screen.line(f"sweep {dotted(key)}: {listed(as_text(as_data(each)) for each in values)}")
    for key, span in plan.ranges.items():
        ends = f"{span.at(0.0)} to {span.at(1.0)}, shown below at {span.at(0.5, 4)}"
        screen.line(f"optimize {dotted(key)}: {ends}")
    screen.heading(f"The first point: {describe(point.parameters)}" if plan.axes else "Settings")
    screen.table(["setting", "value"], _settings(point))

    system = point.system
    screen.heading(counted(len(system.relays), "relay").capitalize())
    headers = ["relay", "power", "noise", "harvester", "capacity", "initial", "leakage", "circuit"]
    _table(screen, [*headers, "window"], [_relay(point, each) for each in system.relays])
    if system.programs:
        screen.heading("Nodes that run a program")
        _table(screen, ["node", "program"], [_program(point, name) for name in system.programs])
    screen.heading(counted(len(system.links), "link").capitalize())
    headers = ["from", "to", "carries", "distance", "path gain", "fading"]
    _table(screen, headers, [_link(point, each) for each in system.links])
    screen.heading(counted(len(system.routes), "route").capitalize())
    _table(screen, ["hops", "route"], [[str(r.hops), " → ".join(r.nodes)] for r in system.routes])
    if readings := dict.fromkeys(line for each in plan.points for line in each.readings):
        screen.heading("Measured data")
        for line in readings:
            screen.line(line)


def _table(screen: Screen, headers: list[str], rows: list[list[str]]) -> None:
    screen.table(headers, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        screen.line(f"and {len(rows) - _MOST_ROWS:,} more; --json has them all")


def _settings(point: Point) -> list[list[str]]:
    given, system = point.settings, point.system
    protocol = point.resolved.get("protocol", "none: every relay runs a program")
    rows = [["protocol", as_text(as_data(protocol))]]
    if isinstance(system.protocol, AfFixed):
        rows.append(["eh_fraction", f"{system.protocol.eh_fraction:g}"])
    if len(system.routes) > 1:
        rows.append(["selection", as_text(as_data(point.resolved["selection"]))])
    rows += [
        ["blocks", f"{given.blocks:,}"],
        ["warmup_blocks", f"{given.warmup_blocks:,}"],
        ["replications", f"{given.replications:,}"],
        ["seed", str(given.seed)],
        ["block_time", readable(system.block_s, "s")],
        ["snr_threshold", in_db(system.snr_threshold)],
        [
            "source.power",
            f"{in_dbm(system.source_power_w)} = {readable(system.source_power_w, 'W')}",
        ],
        ["destination.noise", in_dbm(system.destination_noise_w)],
        ["packets.duration", readable(system.packet_s, "s")],
        ["control.loss", f"{system.control_loss:g}"],
    ]
    if given.precision is not None:
        rows.append(["precision", f"{given.precision * 100:g}%, up to {given.max_blocks:,} blocks"])
    return rows + [["plugins", listed(given.plugins)]] * bool(given.plugins)


def _relay(point: Point, relay: Relay) -> list[str]:
    protocol, (low, high) = point.system.protocol, relay.window
    losses = [(relay.initial_j, "J"), (relay.leakage_w, "W"), (relay.circuit_w, "W")]
    power = in_dbm(relay.power_w) if relay.power_w else NOTHING
    follows_protocol = relay.name not in point.system.programs
    return [
        relay.name,
        "all it holds" if follows_protocol and isinstance(protocol, AfFixed) else power,
        in_dbm(relay.noise_w),
        _model(point.resolved["relays"][relay.name]["harvester"]),
        readable(relay.capacity_j, "J"),
        *(readable(value, unit) if value else NOTHING for value, unit in losses),
        f"{low:.4g} to {'∞' if math.isinf(high) else f'{high:.4g}'}"
        * isinstance(protocol, Opportunistic),
    ]


def _program(point: Point, node: str) -> list[str]:
    table = (
        point.resolved[node] if node in (SOURCE, DESTINATION) else point.resolved["relays"][node]
    )
    return [node, as_text(as_data(table["program"]))]


def _link(point: Point, link: Link) -> list[str]:
    distance_m = point.distances_m.get((link.sender, link.receiver))
    return [
        link.sender,
        link.receiver,
        "data" if link.data else "energy",
        "measured" if distance_m is None else f"{distance_m:.4g} m",
        in_db(link.path_gain),
        _model(point.resolved["links"][link.sender][link.receiver]["fading"]),
    ]


def _model(table: Tables) -> str:
    """A fading model or a harvester, less the keys that are switched off."""
    return as_text({key: each for key, each in as_data(table).items() if each not in (0, "error")})
