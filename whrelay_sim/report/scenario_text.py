"""`whrelay check`: a scenario as it was understood."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, TypeVar

from ..model import laws
from ..model.channels import Receiver
from ..model.harvesters import Linear
from ..model.nodes import (
    DESTINATION,
    FREE_BITS,
    SOURCE,
    BatteryNode,
    Beacon,
    Destination,
    Direct,
    Link,
    MainsNode,
    Splitting,
    noise_unit_w,
)
from ..model.protocols import Fixed, Opportunistic
from ..model.system import System
from ..model.traffic import Arrivals, Flow
from ..scenario import limits
from ..scenario.keys import Tables, dotted
from ..scenario.labels import as_data, as_text, describe
from ..scenario.point import Point
from ..scenario.scenario import Scenario, plan_of
from ..text.units import decibels, in_db, in_dbm, readable
from ..text.words import counted, listed, natural_order
from .terminal import NOTHING, Screen, quantity

Named = TypeVar("Named", bound=Flow | BatteryNode | MainsNode)
_MOST_ROWS = 40
_MOST_NAMES = 100
_NO_HARVESTER = Linear(efficiency=0.0)
_FLOW_HEADERS = ["source", "destination", "supply", "traffic", "queue", "retries"]
_RECEIVER_HEADERS = ["noise", "conversion noise", "capture margin"]
_NODE_HEADERS = ["power", *_RECEIVER_HEADERS, "split", "harvester", "ambient", "capacity"]
_NODE_HEADERS += ["carry over", "initial", "leakage", "circuit", "window"]
_OTHER_HEADERS = ["node", "supply", *_NODE_HEADERS]
_LINK_HEADERS = ["from", "to", "carries", "distance", "frequency", "reference loss", "path gain"]
_LINK_HEADERS += ["fading", "shadowing"]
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
    screen.table(["setting", "value"], [row for row in _settings(point) if row[1] != ""])

    _show_network(screen, point)
    if meters := dict.fromkeys(meter for each in plan.points for meter in each.meters):
        screen.heading(counted(len(meters), "meter"))
        screen.table(["meter", "unit", "better"], meters)
    if readings := dict.fromkeys(line for each in plan.points for line in each.readings):
        screen.heading("Measured data")
        for line in readings:
            screen.line(line)


def _show_network(screen: Screen, point: Point) -> None:
    system = point.system

    def section(noun: str, headers: list[str], rows: list[list[str]], heading: str = "") -> None:
        if rows:
            screen.heading(heading or counted(len(rows), noun))
            screen.table(headers, rows[:_MOST_ROWS])
        if len(rows) > _MOST_ROWS:
            screen.line(f"and {len(rows) - _MOST_ROWS:,} more; --json has them all")

    relays, links = _routes_first(point)
    if system.follows_packets:
        section("flow", _FLOW_HEADERS, [_flow(point, each) for each in _in_order(system.flows)])
    sources = _in_order(each for each in system.batteries if each.is_source and system.routes)
    others = _in_order(system.bystanders)
    if not system.routes:  # a scheme treats all nodes alike
        others[:0] = *_in_order(system.sources), *_in_order(system.destinations)
    heading = "Sources that harvest" if len(system.flows) > 1 else "The source harvests"
    if not all(map(_harvests, sources)):
        heading = "Sources with a battery" if len(system.flows) > 1 else "The source's battery"
    section("source", ["node", *_NODE_HEADERS], [_node(point, each) for each in sources], heading)
    if system.routes and not _has_plain_ends(system):
        rows = [_destination(system, each) for each in _in_order(system.destinations)]
        section("destination", ["destination", *_RECEIVER_HEADERS, "combining", "direct"], rows)
    section("relay", ["relay", *_NODE_HEADERS], [_node(point, each) for each in relays])
    rows = [_other_node(point, each) for each in others]
    heading = f"{counted(len(rows), 'node')} without a role" if system.routes else ""
    section("other node" if relays else "node", _OTHER_HEADERS, rows, heading)
    rows = [_beacon(system, each) for each in system.beacons]
    section("beacon", ["beacon", "power", "on", "interferes"], rows)
    rows = [[n, as_text(as_data(point.network.tables[n]["program"]))] for n in system.programs]
    section("program", ["node", "program"], rows, "Nodes that run a program")
    section("link", _LINK_HEADERS, [_link(point, each) for each in links])
    rows = [[*_budget(point, each), _snr_per_mw(system, each)] for each in links[:_MOST_ROWS]]
    section("link", [*_BUDGET_HEADERS, "SNR at 1 mW"], rows, "Link budgets, at a fading gain of 1")
    rows = [[str(route.hops), " → ".join(route.nodes)] for route in system.routes]
    section("route", ["hops", "route"], rows, counted(len(rows), "route") + _route_rule(point))
    if idle := point.network.routing.idle_relays:
        screen.heading(f"{counted(len(idle), 'relay')} on no route")
        more = len(idle) - _MOST_NAMES
        screen.line(", ".join(idle[:_MOST_NAMES]))
        if more > 0:
            screen.line(f"and {more:,} more; --json has them all")


def _routes_first(point: Point) -> tuple[list[BatteryNode], list[Link]]:
    """The relays and the links. A table that is cut short begins with those on a route."""
    system = point.system
    relays, links = list(system.relays), list(system.links)
    if len(relays) > _MOST_ROWS:
        relays.sort(key=lambda relay: relay.name not in point.network.routes_through)
    if len(links) > _MOST_ROWS:
        used = {at for route in system.routes for at in route.links}
        links = [links[at] for at in sorted(range(len(links)), key=lambda at: at not in used)]
    return relays, links


def routes_as_data(point: Point) -> dict[str, Any]:
    """For `check --json`: the routes kept, the keys that chose them, and the relays left out."""
    routing = point.network.routing
    return {
        "routes": [route.name for route in routing.routes],
        "routes_chosen_by": routing.chosen_by,
        "routes_chosen_by_default": routing.by_default,
        "relays_on_no_route": routing.idle_relays,
    }


def _route_rule(point: Point) -> str:
    """The end of the routes' heading."""
    routing, system = point.network.routing, point.as_given
    keys = routing.chosen_by
    rules = [f"routes.{k}" if k == "only" else f"routes.{k} = {v}" for k, v in keys.items()]
    words = f", kept by {' and '.join(rules)}" if rules else ""
    if routing.by_default:
        words += f" (the default, as there are more than {limits.ROUTES:,})"
    if not system.access.counts_blocks and system.relays:
        words += f". Under {system.protocol_name} a flow takes its first route only"
    return words


def _settings(point: Point) -> list[list[str]]:
    """A setting that has no bearing on this point has an empty value."""
    given, system = point.settings, point.system
    protocol = point.resolved.get("protocol", "none: every relay runs a program")
    kind = "" if system.scheme is None else " (a scheme)"
    observers = as_data(point.resolved.get("observers", []))
    rows = [["protocol", as_text(as_data(protocol)) + kind]]
    rows.append(["observers", listed(map(as_text, observers))])
    if isinstance(system.protocol, Fixed):
        rows.append(["eh_fraction", f"{system.protocol.eh_fraction:g}"])
    if len(system.routes) > 1 and system.access.counts_blocks:
        rows.append(["selection", as_text(as_data(point.resolved["selection"]))])
        rows.append(["select_from", "charged" if system.selects_from_charged else "eligible"])
    rows += [
        ["blocks", f"{given.blocks:,}"],
        ["warmup_blocks", f"{given.warmup_blocks:,}"],
        ["replications", f"{given.replications:,}"],
        ["seed", str(given.seed)],
        ["block_time", readable(system.block_s, "s")],
        *_rates(point),
        *_ends(system),
        ["packets.duration", readable(system.packet_s, "s")],
        *(_control(system) if system.routes else []),
    ]
    if given.precision is not None:
        rows.append(["precision", f"{given.precision * 100:g}%, up to {given.max_blocks:,} blocks"])
    return [*rows, ["plugins", listed(given.plugins)]]


def _control(system: System) -> list[list[str]]:
    bits, loss = system.bits, ["control.loss", f"{system.control_loss:g}"]
    backoff = ["control.backoff", readable(bits.backoff_s, "s")]
    if not system.access.counts_blocks:  # it sends no start bits
        return [backoff]
    if bits == FREE_BITS:
        return [loss]
    duration = readable(bits.duration_s, "s")
    if bits.duration_s:
        duration += f", {100.0 * bits.duration_s / system.block_s:.3g}% of a block"
    energy = readable(bits.energy_j, "J")
    return [loss, ["control.duration", duration], ["control.energy", energy], backoff]


def _rates(point: Point) -> list[list[str]]:
    given, system = point.settings, point.system
    rate, rows = laws.shannon_rate(system.snr_threshold), []
    if given.target_rate is not None:
        target = f"{given.target_rate:.4g} bit/s/Hz, so {rate:.4g} bit/s/Hz within a slot"
        rows.append(["target_rate", target])
    if given.rate is not None:
        rows.append(["rate", "adaptive" if system.adaptive else f"{rate:.4g} bit/s/Hz"])
    if not system.adaptive:
        rows.append(["snr_threshold", in_db(system.snr_threshold)])
    if system.bandwidth_hz is not None:
        bandwidth = readable(system.bandwidth_hz, "Hz")
        if rate:
            bandwidth += f", so {readable(rate * system.bandwidth_hz, 'bit/s')} within a slot"
        rows.append(["bandwidth", bandwidth])
    return [*rows, ["metric", "" if point.metric == "throughput" else point.metric]]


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
    supply = f"mains, {in_dbm(source.power_w)}"
    if isinstance(source, BatteryNode):
        supply = "harvest" if _harvests(source) else "battery"
    return [flow.name, " or ".join(flow.destinations), supply, arrivals, *counts]


def _harvests(node: BatteryNode) -> bool:
    return node.has_ambient or node.harvester != _NO_HARVESTER


def _receiver(node: BatteryNode | MainsNode) -> list[str]:
    """A cell for each of `_RECEIVER_HEADERS`."""
    return [
        in_dbm(node.noise_w) if math.isfinite(node.noise_w) else NOTHING,
        in_dbm(node.conversion_noise_w) if node.conversion_noise_w else NOTHING,
        in_db(node.capture_margin) if node.capture_margin else NOTHING,
    ]


def _destination(system: System, node: Destination) -> list[str]:
    rules = [_combining(node), node.direct.value] if system.access.counts_blocks else ["", ""]
    return [node.name, *_receiver(node), *rules]


def _combining(node: Destination) -> str:
    return "mrc" if node.adds_copies else "selection"


def _ends(system: System) -> list[list[str]]:
    if not (system.routes and _has_plain_ends(system)):
        return []
    rows, power_w, node = [], system.source_power_w, system.destination
    if system.harvesting_source is None:
        rows.append(["source.power", f"{in_dbm(power_w)} = {readable(power_w, 'W')}"])
    for end in [node] if system.harvesting_source else [system.source, node]:
        for header, cell in zip(_RECEIVER_HEADERS, _receiver(end), strict=True):
            rows.append([f"{end.name}.{header.replace(' ', '_')}", "" if cell == NOTHING else cell])
    if system.access.counts_blocks:
        if system.direct_link is not None and system.relays:
            rows.append(["destination.combining", _combining(node)])
        if node.direct != Direct.NEVER:
            rows.append(["destination.direct", node.direct.value])
    return rows


def _node(point: Point, node: BatteryNode) -> list[str]:
    """Its name, and a cell for each of `_NODE_HEADERS`."""
    table, (low, high) = point.network.tables[node.name], node.window
    ambient = quantity(node.ambient_w or None, "W")
    share = f"{node.split:g}" if node.split else NOTHING
    power = in_dbm(node.power_w) if node.power_w else NOTHING
    window = f"{low:.4g} to ∞" if math.isinf(high) else f"{low:.4g} to {high:.4g}"
    split = share if node.splitting is Splitting.SHARE else node.splitting.name.lower()
    is_relay = node.name in point.system.relay_index
    return [
        node.name,
        "all it holds" if _spends_all(point.system, node.name) else power,
        *_receiver(node),
        split if point.system.routes else "",
        "none" if node.harvester == _NO_HARVESTER else _model(table["harvester"]),
        ambient if node.ambient_replay is None else f"replay of {table['ambient']['file']}",
        readable(node.capacity_j, "J"),
        NOTHING if node.carry_over else "no",
        quantity(node.initial_j or None, "J"),
        quantity(node.leakage_w or None, "W"),
        quantity(node.circuit_w or None, "W"),
        window if isinstance(point.system.protocol, Opportunistic) and is_relay else "",
    ]


def _other_node(point: Point, node: BatteryNode | MainsNode) -> list[str]:
    if isinstance(node, BatteryNode):
        return [node.name, "battery", *_node(point, node)[1:]]
    cells = [in_dbm(node.power_w) if node.power_w else NOTHING, *_receiver(node)]
    return [node.name, "mains", *cells, *[""] * (len(_NODE_HEADERS) - len(cells))]


def _is_silent(point: Point, node: str) -> bool:
    system, network = point.system, point.network
    if not system.routes or node in network.programmed:
        return False
    if node in system.destination_named:
        return not system.has_users_programs
    return node in network.routing.idle_relays or system.role_of(node) == "bystander"


def _spends_all(system: System, node: str) -> bool:
    has_battery = node in system.battery_index and system.role_of(node) != "bystander"
    return has_battery and isinstance(system.protocol, Fixed) and node not in system.programs


def _beacon(system: System, beacon: Beacon) -> list[str]:
    on = "until IT starts" if system.access.counts_blocks and not beacon.always else "always"
    disturbs = beacon.disturbs
    if not (system.routes or beacon.always):
        on, disturbs = "when the scheme says", beacon.interferes
    return [beacon.name, in_dbm(beacon.power_w), on, "yes" if disturbs else "no"]


def _link(point: Point, link: Link) -> list[str]:
    distance_m = point.network.distances_m.get((link.sender, link.receiver))
    table = point.resolved["links"][link.sender][link.receiver]
    no_distance = NOTHING if "path_gain" in table else "measured"
    return [
        link.sender,
        link.receiver,
        _carried(point.system, link),
        no_distance if distance_m is None else f"{distance_m:.4g} m",
        NOTHING if distance_m is None else table.get("frequency", NOTHING),
        NOTHING if distance_m is None else table.get("reference_loss", NOTHING),
        in_db(link.path_gain),
        _model(table["fading"]),
        _model(table.get("shadowing", {})),
    ]


def _carried(system: System, link: Link) -> str:
    if not system.routes:
        return ""
    if link.data:
        return "data"
    return "overheard" if system.role_of(link.receiver) == "bystander" else "energy"


def _model(table: Tables) -> str:
    """A fading model or a harvester, less the keys that are switched off."""
    return as_text({key: each for key, each in as_data(table).items() if each not in (0, "error")})


def _budget(point: Point, link: Link) -> list[str]:
    """From the power sent to the margin. Without a preset power, only the loss is known."""
    system = point.system
    antennas = point.network.antenna_gains.get((link.sender, link.receiver))
    loss_db = decibels(antennas or 1.0) - decibels(link.path_gain)
    path = [NOTHING if antennas is None else f"{decibels(antennas):.1f} dBi", f"{loss_db:.1f} dB"]
    nodes = {each.name: each for each in system.everyone}
    sent_w, silent = nodes[link.sender].power_w, _is_silent(point, link.sender)
    if silent or not sent_w or _spends_all(system, link.sender):
        sent = "nothing" if silent else "varies"
        return [link.sender, link.receiver, sent, *path, NOTHING, NOTHING, NOTHING, NOTHING]
    received_w, harvest, snr, margin = sent_w * link.path_gain, NOTHING, NOTHING, NOTHING
    if (at := system.battery_index.get(link.receiver)) is not None:
        harvest = readable(system.batteries[at].harvester.output_w(received_w), "W")
    if _carried(system, link) != "energy":
        snr, margin = _reception(system, nodes[link.receiver], link.sender, received_w)
    received = f"{decibels(received_w * 1e3):.1f} dBm"
    return [link.sender, link.receiver, in_dbm(sent_w), *path, received, harvest, snr, margin]


def _snr_per_mw(system: System, link: Link) -> str:
    """A scheme chooses the powers, so its links are compared at a common one."""
    if system.routes:
        return ""
    node = next(each for each in system.everyone if each.name == link.receiver)
    return _reception(system, node, link.sender, 1e-3 * link.path_gain)[0]


def _reception(
    system: System, node: BatteryNode | MainsNode, sender: str, received_w: float
) -> tuple[str, str]:
    """The SNR and its margin, with the preset split, conversion noise and interfering beacons."""
    name = node.name
    interference_w = sum(
        beacon.power_w * system.links[system.link_index[beacon.name, name]].path_gain
        for beacon in system.beacons
        if beacon.disturbs and beacon.name != sender and (beacon.name, name) in system.link_index
    )
    # Without a threshold, a surplus splitter shows the SNR that it has to spare.
    receiver = Receiver(node, threshold=math.inf) if system.routes else Receiver.plain(node)
    unit_w = noise_unit_w(node)
    snr = receiver.sinr(received_w / unit_w, interference_w / unit_w, receiver.split)
    if system.adaptive:
        return in_db(snr), NOTHING
    margin = snr / system.snr_threshold
    if system.routes and (least_w := node.capture_margin * interference_w):
        margin = min(margin, received_w / least_w)
    return in_db(snr), f"{decibels(margin):+.1f} dB"
