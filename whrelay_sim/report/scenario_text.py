"""`whrelay check`: a scenario as it was understood."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TypeVar

from ..model import laws
from ..model.nodes import (
    DESTINATION,
    FREE_BITS,
    SOURCE,
    BatteryNode,
    Beacon,
    Destination,
    Direct,
    Link,
    Splitting,
)
from ..model.protocols import Fixed, Opportunistic
from ..model.receivers import Receiver
from ..model.system import System
from ..model.traffic import Arrivals, Flow
from ..scenario.keys import Tables, dotted
from ..scenario.labels import as_data, as_text, describe
from ..scenario.point import Point
from ..scenario.scenario import Scenario, plan_of
from ..text.units import decibels, in_db, in_dbm, readable
from ..text.words import listed, natural_order
from .terminal import NOTHING, Screen, counted

Named = TypeVar("Named", Flow, BatteryNode, Destination)
_MOST_ROWS = 40
_FLOW_HEADERS = ["source", "destination", "supply", "traffic", "queue", "retries"]
_NODE_HEADERS = ["power", "noise", "conversion noise", "split", "harvester", "ambient"]
_NODE_HEADERS += ["capacity", "carry over", "initial", "leakage", "circuit", "window"]
_BUDGET_HEADERS = ["from", "to", "sent", "antennas", "loss", "received", "harvest", "SNR", "margin"]


def show_scenario(screen: Screen, scenario: Scenario) -> None:
    """What varies, and then the first point in full."""
    plan = plan_of(scenario)
    point = plan.points[0]
    screen.line(f"{scenario.name}: valid, {counted(len(scenario), 'point')}", "bold")
    for key, values in plan.axes.items():
        screen.line(f"sweep {dotted(key)}: {listed(as_text(as_data(each)) for each in values)}")
    for group in (each for each in plan.groups if len(each) > 1):
        screen.line(f"these move together: {listed(map(dotted, group))}")
    for key, span in plan.ranges.items():
        low, high, middle = map(as_text, (span.at(0.0), span.at(1.0), span.at(0.5, 4)))
        screen.line(f"optimize {dotted(key)}: {low} to {high}, shown below at {middle}")
    screen.heading(f"The first point: {describe(point.parameters)}" if plan.axes else "Settings")
    screen.table(["setting", "value"], _settings(point))

    system = point.system
    if system.follows_packets:
        screen.heading(counted(len(system.flows), "flow").capitalize())
        _table(screen, _FLOW_HEADERS, [_flow(point, each) for each in _in_order(system.flows)])
    if harvesting := _in_order(each for each in system.batteries if each.is_source):
        screen.heading("Sources that harvest" if len(system.flows) > 1 else "The source harvests")
        _table(screen, ["node", *_NODE_HEADERS], [_node(point, each) for each in harvesting])
    if not _has_plain_ends(system):
        screen.heading(counted(len(system.destinations), "destination").capitalize())
        rows = [_destination(system, each) for each in _in_order(system.destinations)]
        _table(screen, ["destination", "noise", "conversion noise", "combining", "direct"], rows)
    if system.relays:
        screen.heading(counted(len(system.relays), "relay").capitalize())
        _table(screen, ["relay", *_NODE_HEADERS], [_node(point, each) for each in system.relays])
    if system.beacons:
        screen.heading(counted(len(system.beacons), "beacon").capitalize())
        _table(
            screen,
            ["beacon", "power", "on", "interferes"],
            [_beacon(each, not system.access.counts_blocks) for each in system.beacons],
        )
    if system.programs:
        screen.heading("Nodes that run a program")
        _table(screen, ["node", "program"], [_program(point, name) for name in system.programs])
    screen.heading(counted(len(system.links), "link").capitalize())
    headers = ["from", "to", "carries", "distance", "frequency", "reference loss", "path gain"]
    headers += ["fading", "shadowing"]
    _table(screen, headers, [_link(point, each) for each in system.links])
    screen.heading("Link budgets, at a fading gain of 1")
    budgets = [_budget(point, each) for each in system.links[:_MOST_ROWS]]
    screen.table(_BUDGET_HEADERS, budgets)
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
    if isinstance(system.protocol, Fixed):
        rows.append(["eh_fraction", f"{system.protocol.eh_fraction:g}"])
    if len(system.routes) > 1 and system.access.counts_blocks:
        rows.append(["selection", as_text(as_data(point.resolved["selection"]))])
    rows += [
        ["blocks", f"{given.blocks:,}"],
        ["warmup_blocks", f"{given.warmup_blocks:,}"],
        ["replications", f"{given.replications:,}"],
        ["seed", str(given.seed)],
        ["block_time", readable(system.block_s, "s")],
        *_rates(point),
        *_ends(point),
        ["packets.duration", readable(system.packet_s, "s")],
        *_control(system),
    ]
    if given.precision is not None:
        rows.append(["precision", f"{given.precision * 100:g}%, up to {given.max_blocks:,} blocks"])
    return rows + [["plugins", listed(given.plugins)]] * bool(given.plugins)


def _control(system: System) -> list[list[str]]:
    bits = system.bits
    backoff = ["control.backoff", readable(bits.backoff_s, "s")]
    if not system.access.counts_blocks:  # it sends no start bits
        return [backoff]
    share = f", {100.0 * bits.duration_s / system.block_s:.3g}% of a block" * bool(bits.duration_s)
    costs = [
        ["control.duration", readable(bits.duration_s, "s") + share],
        ["control.energy", readable(bits.energy_j, "J")],
        backoff,
    ]
    return [["control.loss", f"{system.control_loss:g}"], *costs * (bits != FREE_BITS)]


def _rates(point: Point) -> list[list[str]]:
    given, system = point.settings, point.system
    rate, rows = laws.shannon_rate(system.snr_threshold), []
    if given.rate is not None:
        rows.append(["rate", "adaptive" if system.adaptive else f"{rate:.4g} bit/s/Hz"])
    if not system.adaptive:
        rows.append(["snr_threshold", in_db(system.snr_threshold)])
    if system.bandwidth_hz is not None:
        in_slot = f", so {readable(rate * system.bandwidth_hz, 'bit/s')} within a slot"
        rows.append(["bandwidth", readable(system.bandwidth_hz, "Hz") + in_slot * bool(rate)])
    return rows + [["metric", point.metric]] * (point.metric != "throughput")


def _has_plain_ends(system: System) -> bool:
    """Whether it has just `source` and `destination`, which the settings then show."""
    return [*system.flow_named, *system.destination_named] == [SOURCE, DESTINATION]


def _in_order(named: Iterable[Named]) -> list[Named]:
    by_name = {each.name: each for each in named}
    return [by_name[name] for name in natural_order(by_name)]


def _flow(point: Point, flow: Flow) -> list[str]:
    source, traffic = flow.source, flow.traffic
    arrivals = traffic.model.value
    if traffic.model is Arrivals.REPLAY:
        arrivals += f" of {point.network.tables[flow.name]['traffic']['file']}"
    elif traffic.model is Arrivals.POISSON:
        arrivals += f", every {readable(traffic.interval_s, 's')} on average"
    elif traffic.model is Arrivals.PERIODIC:
        first = "a random time" if traffic.offset_s is None else readable(traffic.offset_s, "s")
        arrivals += f", every {readable(traffic.interval_s, 's')} from {first}"
    counts = (
        "unlimited" if math.isinf(n) else f"{n:,.0f}" for n in (traffic.queue, traffic.retries)
    )
    supply = "harvest" if isinstance(source, BatteryNode) else f"mains, {in_dbm(source.power_w)}"
    return [flow.name, ", ".join(flow.destinations), supply, arrivals, *counts]


def _destination(system: System, node: Destination) -> list[str]:
    conversion = in_dbm(node.conversion_noise_w) if node.conversion_noise_w else NOTHING
    rules = ["mrc" if node.adds_copies else "selection", node.direct.value]
    return [
        node.name,
        in_dbm(node.noise_w),
        conversion,
        *([NOTHING] * 2 if not system.access.counts_blocks else rules),
    ]


def _ends(point: Point) -> list[list[str]]:
    system, rows = point.system, list[list[str]]()
    if not _has_plain_ends(system):
        return rows
    if system.harvesting_source is None:
        power_w = system.source_power_w
        rows.append(["source.power", f"{in_dbm(power_w)} = {readable(power_w, 'W')}"])
    rows.append(["destination.noise", in_dbm(system.destination.noise_w)])
    if noise_w := system.destination.conversion_noise_w:
        rows.append(["destination.conversion_noise", in_dbm(noise_w)])
    if not system.access.counts_blocks:
        return rows
    if system.direct_link is not None and system.relays:
        rows.append(
            ["destination.combining", "mrc" if system.destination.adds_copies else "selection"]
        )
    return rows + [["destination.direct", system.destination.direct.value]] * (
        system.destination.direct != Direct.NEVER
    )


def _node(point: Point, relay: BatteryNode) -> list[str]:
    """A relay, or a source that harvests."""
    is_source, table = relay.is_source, point.network.tables[relay.name]
    ambient = readable(relay.ambient_w, "W") if relay.ambient_w else NOTHING
    share = f"{relay.split:g}" if relay.split else NOTHING
    protocol, (low, high) = point.system.protocol, relay.window
    losses = [(relay.initial_j, "J"), (relay.leakage_w, "W"), (relay.circuit_w, "W")]
    power = in_dbm(relay.power_w) if relay.power_w else NOTHING
    follows_protocol = relay.name not in point.system.programs
    return [
        relay.name,
        "all it holds" if follows_protocol and isinstance(protocol, Fixed) else power,
        NOTHING if is_source else in_dbm(relay.noise_w),
        in_dbm(relay.conversion_noise_w) if relay.conversion_noise_w else NOTHING,
        share if relay.splitting is Splitting.SHARE else relay.splitting.name.lower(),
        _model(table["harvester"]) if "harvester" in table else "none",
        ambient if relay.ambient_replay is None else f"replay of {table['ambient']['file']}",
        readable(relay.capacity_j, "J"),
        NOTHING if relay.carry_over else "no",
        *(readable(value, unit) if value else NOTHING for value, unit in losses),
        f"{low:.4g} to {'∞' if math.isinf(high) else f'{high:.4g}'}"
        * (isinstance(protocol, Opportunistic) and not is_source),
    ]


def _beacon(beacon: Beacon, aloha: bool) -> list[str]:
    on = "always" if beacon.always or aloha else "until IT starts"
    return [
        beacon.name,
        in_dbm(beacon.power_w),
        on,
        "yes" if beacon.disturbs and not aloha else "no",
    ]


def _program(point: Point, node: str) -> list[str]:
    return [node, as_text(as_data(point.network.tables[node]["program"]))]


def _link(point: Point, link: Link) -> list[str]:
    distance_m = point.network.distances_m.get((link.sender, link.receiver))
    table = point.resolved["links"][link.sender][link.receiver]
    no_distance = NOTHING if "path_gain" in table else "measured"
    return [
        link.sender,
        link.receiver,
        "data" if link.data else "energy",
        no_distance if distance_m is None else f"{distance_m:.4g} m",
        NOTHING if distance_m is None else table.get("frequency", NOTHING),
        NOTHING if distance_m is None else table.get("reference_loss", NOTHING),
        in_db(link.path_gain),
        _model(table["fading"]),
        _model(table.get("shadowing", {})),
    ]


def _model(table: Tables) -> str:
    """A fading model or a harvester, less the keys that are switched off."""
    return as_text({key: each for key, each in as_data(table).items() if each not in (0, "error")})


def _budget(point: Point, link: Link) -> list[str]:
    """From the power sent to the margin. Without a preset power, only the loss is known."""
    system = point.system
    antennas = point.network.antenna_gains.get((link.sender, link.receiver))
    loss_db = decibels(antennas or 1.0) - decibels(link.path_gain)
    path = [NOTHING if antennas is None else f"{decibels(antennas):.1f} dBi", f"{loss_db:.1f} dB"]
    if not (sent_w := _sent_w(system, link.sender)):
        return [link.sender, link.receiver, "varies", *path, *[NOTHING] * 4]
    received_w, harvest, snr, margin = sent_w * link.path_gain, NOTHING, NOTHING, NOTHING
    if (at := system.battery_index.get(link.receiver)) is not None:
        harvest = readable(system.batteries[at].harvester.output_w(received_w), "W")
    if link.data:
        ratio = _snr(system, link.receiver, received_w)
        snr = in_db(ratio)
        if not system.adaptive:
            margin = f"{decibels(ratio / system.snr_threshold):+.1f} dB"
    received = f"{decibels(received_w * 1e3):.1f} dBm"
    return [link.sender, link.receiver, in_dbm(sent_w), *path, received, harvest, snr, margin]


def _sent_w(system: System, sender: str) -> float:
    """0 for a node that spends all that it holds, or whose program chooses."""
    if (at := system.battery_index.get(sender)) is not None:
        spends_all = isinstance(system.protocol, Fixed) and sender not in system.programs
        return 0.0 if spends_all else system.batteries[at].power_w
    return next(each.power_w for each in (*system.sources, *system.beacons) if each.name == sender)


def _snr(system: System, name: str, received_w: float) -> float:
    """With the receiver's preset split, its conversion noise and the beacons that interfere."""
    node = system.destination_named.get(name) or system.relays[system.relay_index[name]]
    interference_w = sum(
        beacon.power_w * system.links[system.link_index[beacon.name, name]].path_gain
        for beacon in system.beacons
        if beacon.disturbs
        and system.access.counts_blocks
        and (beacon.name, name) in system.link_index
    )
    # Without a threshold, a surplus splitter shows the SNR that it has to spare.
    receiver = Receiver(node, threshold=float("inf"))
    unit_w = system.noise_w[name]
    return receiver.sinr(received_w / unit_w, interference_w / unit_w, receiver.split)
