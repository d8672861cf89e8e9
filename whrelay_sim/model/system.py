"""A network at one operating point: all that an engine or a formula needs to know."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from .channels import Channel
from .fading import BUILT_IN_FADING, unshadowed
from .harvesters import BUILT_IN_HARVESTERS
from .nodes import (
    DESTINATION,
    FREE_BITS,
    SOURCE,
    BatteryNode,
    Beacon,
    Bits,
    Destination,
    Link,
    MainsNode,
    Route,
    Splitting,
    noise_unit_w,
)
from .programs import MediumAccess, Program
from .protocols import BUILT_IN_PROTOCOLS, PAPER_PROTOCOLS, NoProtocol, Protocol, defines
from .schemes import Observer, Scheme
from .selection import BUILT_IN_SELECTIONS, Selection
from .traffic import Flow, Traffic

_BUILT_IN = {
    *BUILT_IN_PROTOCOLS,
    *BUILT_IN_SELECTIONS,
    *BUILT_IN_FADING,
    *BUILT_IN_HARVESTERS,
    NoProtocol,
}


def name_of(part: object) -> str:
    """A protocol's, rule's or model's own name; a subclass does not take its parent's."""
    kind = part if isinstance(part, type) else type(part)
    return str(vars(kind).get("name", kind.__name__))


def _is_plug_in(access: MediumAccess) -> bool:
    """A built-in one is in the package's folder access/."""
    return type(access).__module__.split(".")[:2] != [__name__.split(".")[0], "access"]


@dataclass(frozen=True)
class System:
    """Nodes and flows are sorted by name, and links by their ends.

    Routes are in the order that breaks ties. The direct routes that may be used come last. Under a
    scheme there is no route, and there may be no flow and no destination.
    """

    access: MediumAccess
    # `NoProtocol` unless the access counts blocks and there is no scheme.
    protocol: Protocol
    selection: Selection
    block_s: float
    # 0 at the adaptive rate.
    snr_threshold: float
    flows: tuple[Flow, ...]
    destinations: tuple[Destination, ...]
    relays: tuple[BatteryNode, ...]
    links: tuple[Link, ...]
    routes: tuple[Route, ...]
    packet_s: float
    control_loss: float = 0.0
    # By name, the nodes that run a user's program in place of the built-in one.
    programs: dict[str, Program] = field(default_factory=dict)
    beacons: tuple[Beacon, ...] = ()
    bits: Bits = FREE_BITS
    # Whether to follow each packet even though the traffic is the paper's.
    reports_flows: bool = False
    # It changes no block, and only turns bit/s/Hz into bit/s.
    bandwidth_hz: float | None = None
    # The flows whose settings show that they cannot deliver. It changes no block either.
    starved: frozenset[str] = field(default=frozenset(), compare=False)
    # Whether the rule picks among all routes that have a start, and not only the eligible ones.
    selects_from_charged: bool = False
    # The nodes that are neither sources, relays, destinations nor beacons.
    bystanders: tuple[BatteryNode | MainsNode, ...] = ()
    scheme: Scheme | None = None
    observers: tuple[Observer, ...] = ()

    # Theory and the compiled block protocols know one flow only. These are the first's.

    @property
    def source(self) -> BatteryNode | MainsNode:
        return self.flows[0].source

    @property
    def source_power_w(self) -> float:
        return self.source.power_w

    @property
    def harvesting_source(self) -> BatteryNode | None:
        return self.source if isinstance(self.source, BatteryNode) else None

    @property
    def destination(self) -> Destination:
        return self.destination_named[self.flows[0].destinations[0]]

    @property
    def direct_link(self) -> int | None:
        """The place of the data link from source to destination, if there is one."""
        at = self.link_index.get((self.source.name, self.destination.name))
        return at if at is not None and self.links[at].data else None

    @cached_property
    def sources(self) -> tuple[BatteryNode | MainsNode, ...]:
        return tuple(flow.source for flow in self.flows)

    @cached_property
    def flow_named(self) -> dict[str, Flow]:
        return {flow.name: flow for flow in self.flows}

    @cached_property
    def destination_named(self) -> dict[str, Destination]:
        return {each.name: each for each in self.destinations}

    @cached_property
    def batteries(self) -> tuple[BatteryNode, ...]:
        """The nodes that have a battery: the relays, then such sources, then such bystanders."""
        others = *self.sources, *self.bystanders
        return (*self.relays, *(each for each in others if isinstance(each, BatteryNode)))

    @cached_property
    def everyone(self) -> tuple[BatteryNode | MainsNode, ...]:
        """Every node. Those that radiate energy come before those that harvest it."""
        return *self.beacons, *self.sources, *self.relays, *self.destinations, *self.bystanders

    @cached_property
    def mains(self) -> tuple[MainsNode, ...]:
        """The nodes that radiate on mains power: such sources, the beacons, and then any others.

        Only a scheme can make those others send.
        """
        others = (*self.destinations, *self.bystanders) if self.scheme is not None else ()
        nodes = *self.sources, *self.beacons, *others
        return tuple(each for each in nodes if isinstance(each, MainsNode))

    @cached_property
    def battery_index(self) -> dict[str, int]:
        """Each such node's place in `batteries`, by its name."""
        return {node.name: at for at, node in enumerate(self.batteries)}

    def with_batteries(self, batteries: tuple[BatteryNode, ...]) -> System:
        """The same network, with other settings for the nodes of `batteries`."""
        named = {each.name: each for each in batteries}
        flows = tuple(replace(f, source=named.get(f.name, f.source)) for f in self.flows)
        others = tuple(named.get(each.name, each) for each in self.bystanders)
        return replace(self, relays=batteries[: len(self.relays)], flows=flows, bystanders=others)

    def batteries_on(self, route: Route) -> tuple[int, ...]:
        """The places of a route's batteries, in its order."""
        source = self.battery_index.get(route.nodes[0])
        return route.relays if source is None else (source, *route.relays)

    @property
    def protocol_name(self) -> str:
        """What the key `protocol` names: a block protocol, a scheme, or another medium access."""
        if self.scheme is not None:
            return name_of(self.scheme)
        return name_of(self.protocol if self.access.counts_blocks else self.access)

    @property
    def has_users_programs(self) -> bool:
        """Whether some node does what only a user's code can tell."""
        return bool(self.programs) or _is_plug_in(self.access)

    def author_of(self, node: str) -> Program | MediumAccess | None:
        """The user's object that gives a node its program, unless that is built in."""
        return self.programs.get(node, self.access if _is_plug_in(self.access) else None)

    def role_of(self, node: str) -> str:
        """The name of the access's method that is the node's program."""
        if node in self.flow_named:
            return "source"
        if node in self.destination_named:
            return "destination"
        if node in self.relay_index:
            return "relay"
        return "beacon" if any(each.name == node for each in self.beacons) else "bystander"

    @cached_property
    def bits_cost(self) -> bool:
        """Whether a start bit takes time or energy, or follows a wait."""
        return self.bits != FREE_BITS or defines(self.protocol, "backoff_s")

    @cached_property
    def clock_reason(self) -> str | None:
        """What in it needs SimPy's clock, besides programs."""
        if self.scheme is not None:
            return None
        ends = [*self.flow_named, *self.destination_named]
        receivers: list[BatteryNode | MainsNode] = [*self.relays, *self.destinations]
        reasons = {
            self.protocol_name: not self.access.counts_blocks,
            "a start bit that costs time or energy": self.bits_cost,
            "a capture margin": any(node.capture_margin for node in receivers),
            "traffic": any(flow.traffic != Traffic() for flow in self.flows),
            "[sources] or [destinations]": ends != [SOURCE, DESTINATION],
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    @cached_property
    def follows_packets(self) -> bool:
        """Whether sources have queues, and each packet is followed from its arrival to its end."""
        if self.scheme is not None:
            return False
        plain = self.flows == (Flow(self.source),) and self.source.name == SOURCE
        return self.reports_flows or not self.access.counts_blocks or not plain

    @property
    def has_arrivals(self) -> bool:
        """Whether some source may be without data."""
        return not all(flow.traffic.saturated for flow in self.flows)

    @property
    def told_by_events(self) -> bool:
        """Whether only its events can tell what happened in a block."""
        by_users = self.has_users_programs or self.scheme is not None
        return by_users or self.follows_packets or self.clock_reason is not None

    @property
    def adaptive(self) -> bool:
        """Whether each block is sent at the rate that its channel bears."""
        return self.snr_threshold == 0.0

    @property
    def routes_blocks(self) -> bool:
        """Whether each block is given to one route, or to none."""
        return self.access.counts_blocks and bool(self.routes)

    @property
    def has_many_rates(self) -> bool:
        """Whether deliveries can differ in their rate."""
        return self.adaptive or self.scheme is not None

    @property
    def splits(self) -> bool:
        """Whether a relay may harvest while it receives."""
        preset = any(each.split or each.splitting is not Splitting.SHARE for each in self.relays)
        return preset or self.scheme is not None or defines(self.protocol, "split")

    @cached_property
    def link_index(self) -> dict[tuple[str, str], int]:
        """Each link's place in `links`, by its sender and receiver."""
        return {(link.sender, link.receiver): at for at, link in enumerate(self.links)}

    @cached_property
    def relay_index(self) -> dict[str, int]:
        """Each relay's place in `relays`, by its name."""
        return {relay.name: at for at, relay in enumerate(self.relays)}

    @cached_property
    def links_from(self) -> dict[str, list[int]]:
        """For each node, the places of the links on which it sends."""
        places: dict[str, list[int]] = {name: [] for name in (*self.flow_named, *self.noise_w)}
        places |= {each.name: [] for each in self.everyone}
        for at, link in enumerate(self.links):
            places[link.sender].append(at)
        return places

    @cached_property
    def noise_w(self) -> dict[str, float]:
        """The `noise_unit_w` of each node that a route can lead to."""
        nodes: tuple[BatteryNode | MainsNode, ...] = (*self.destinations, *self.relays)
        return {node.name: noise_unit_w(node) for node in nodes}

    @cached_property
    def snr_per_w(self) -> tuple[float, ...]:
        """For each link, what one watt gives at unit fading gain, over the receiver's noise."""
        noise_w = {node.name: noise_unit_w(node) for node in self.everyone}
        return tuple(link.path_gain / noise_w[link.receiver] for link in self.links)

    def new_channels(self) -> tuple[Channel, ...]:
        """For each link, an object to hold one run's gains."""
        pairs = zip(self.links, self.snr_per_w, strict=True)
        return tuple(Channel(link.path_gain, snr_per_w) for link, snr_per_w in pairs)

    @cached_property
    def first_route(self) -> dict[str, int]:
        """For each flow, the place of its first route."""
        return {route.nodes[0]: at for at, route in reversed(list(enumerate(self.routes)))}

    @cached_property
    def fewest_hops(self) -> dict[int, int]:
        """For each battery on a route, by its place: the length of its shortest route."""
        longest_first = sorted(self.routes, key=lambda route: -route.hops)
        hops = {at: route.hops for route in longest_first for at in self.batteries_on(route)}
        return dict(sorted(hops.items()))

    @property
    def plug_in_parts(self) -> list[tuple[str, object]]:
        """The parts that are not built in, each with its role."""
        parts: list[tuple[str, object]] = [
            ("protocol", self.protocol),
            ("selection rule", self.selection),
            *([("scheme", self.scheme)] if self.scheme is not None else []),
            *(("observer", observer) for observer in self.observers),
            *(("fading model", unshadowed(link.fading)) for link in self.links),
            *(("harvester", node.harvester) for node in self.batteries),
            *(("program", program) for program in self.programs.values()),
        ]
        access = [("medium access", self.access)] if _is_plug_in(self.access) else []
        return [*access, *((role, part) for role, part in parts if type(part) not in _BUILT_IN)]

    @property
    def most_throughput(self) -> float:
        """What a block can yield. A relayed route has two slots, unless programs overlap them."""
        if self.scheme is not None:
            return math.inf
        if self.access.counts_blocks and not self.programs:
            return 0.5 if self.routes[-1].relays else 1.0
        # Under 0 dB and without a margin, a destination can decode all its senders at once.
        ends = self.destinations if self.snr_threshold < 1.0 else ()
        lenient = {each.name for each in ends if each.capture_margin <= 1.0}
        senders = {link.sender for link in self.links if link.data and link.receiver in lenient}
        return float(len(self.destinations) - len(lenient) + max(len(senders), len(lenient)))

    @property
    def has_paper_patterns(self) -> bool:
        """Whether X, Y and n are defined: one relay under Protocols 1 to 4."""
        lone = len(self.relays) == len(self.batteries) == len(self.routes) == 1
        lone = lone and self.routes[0].hops == 2 and not (self.programs or self.clock_reason)
        return lone and type(self.protocol) in PAPER_PROTOCOLS

    @cached_property
    def energy_scale_j(self) -> float:
        """The scale of E_o. For one relay, a block's harvest at unit gain: the paper's ρ."""
        if len(self.relays) > 1 and (need_w := max(each.need_rate_w(2) for each in self.relays)):
            return need_w * self.block_s
        harvests, inputs = [0.0], [0.0]
        for node in self.batteries:
            links = [(each, self.link_index.get((each.name, node.name))) for each in self.mains]
            arriving = [
                each.power_w * self.links[at].path_gain for each, at in links if at is not None
            ]
            if arriving:
                inputs.append(sum(arriving))
                harvests.append(node.harvester.output_w(inputs[-1]))
        needs = [node.need_rate_w(2) for node in self.batteries]
        return (max(harvests) or max(inputs) or max(needs, default=0.0) or 1.0) * self.block_s
