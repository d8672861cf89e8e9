"""A network at one operating point: all that an engine or a formula needs to know."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from .fading import BUILT_IN_FADING
from .harvesters import BUILT_IN_HARVESTERS
from .nodes import DESTINATION, SOURCE, Link, Relay, Route
from .programs import Program
from .protocols import BUILT_IN_PROTOCOLS, PAPER_PROTOCOLS, NoProtocol, Protocol
from .selection import BUILT_IN_SELECTIONS, FirstReady, Selection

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


@dataclass(frozen=True)
class System:
    """Relays are sorted by name, links by their ends, and routes in the order that breaks ties."""

    protocol: Protocol
    selection: Selection
    block_s: float
    snr_threshold: float
    source_power_w: float
    destination_noise_w: float
    relays: tuple[Relay, ...]
    links: tuple[Link, ...]
    routes: tuple[Route, ...]
    packet_s: float
    control_loss: float = 0.0
    # By name, the nodes that run a user's program in place of the built-in one.
    programs: dict[str, Program] = field(default_factory=dict)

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
        places: dict[str, list[int]] = {name: [] for name in (SOURCE, *self.noise_w)}
        for at, link in enumerate(self.links):
            places[link.sender].append(at)
        return places

    @cached_property
    def noise_w(self) -> dict[str, float]:
        """The noise power at each node that receives."""
        return {DESTINATION: self.destination_noise_w} | {r.name: r.noise_w for r in self.relays}

    @cached_property
    def snr_per_w(self) -> tuple[float, ...]:
        """For each link, the SNR that one watt gives at unit fading gain."""
        return tuple(link.path_gain / self.noise_w[link.receiver] for link in self.links)

    @cached_property
    def fewest_hops(self) -> dict[int, int]:
        """For each relay on a route, by its place: the length of its shortest route."""
        hops = {at: route.hops for route in reversed(self.routes) for at in route.relays}
        return dict(sorted(hops.items()))

    @property
    def plug_in_parts(self) -> list[tuple[str, object]]:
        """The parts that are not built in, each with its role."""
        parts: list[tuple[str, object]] = [
            ("protocol", self.protocol),
            ("selection rule", self.selection),
            *(("fading model", link.fading) for link in self.links),
            *(("harvester", relay.harvester) for relay in self.relays),
            *(("program", program) for program in self.programs.values()),
        ]
        return [(role, part) for role, part in parts if type(part) not in _BUILT_IN]

    @property
    def plug_ins(self) -> list[str]:
        """The same by name, each as in "protocol 'mine'"."""
        return list(dict.fromkeys(f"{role} {name_of(part)!r}" for role, part in self.plug_in_parts))

    @property
    def direct_link(self) -> int | None:
        """The place of the data link from source to destination, if there is one."""
        at = self.link_index.get((SOURCE, DESTINATION))
        return at if at is not None and self.links[at].data else None

    @property
    def relays_race(self) -> bool:
        """Whether each relay decides alone when IT starts. Otherwise a coordinator must."""
        # A plug-in's `admits` is asked after every relay's `ready_at_s`, and may compare them.
        kind = type(self.protocol)
        local = len(self.relays) == 1 or kind in _BUILT_IN or kind.admits is Protocol.admits
        return local and type(self.selection) is FirstReady and self.routes[-1].hops == 2

    @property
    def most_throughput(self) -> float:
        """What a block can yield. A route has two slots or more, unless programs overlap them."""
        return 1.0 if self.programs else 0.5

    @property
    def has_paper_patterns(self) -> bool:
        """Whether X, Y and n are defined: one relay under Protocols 1 to 4."""
        lone = len(self.relays) == 1 and not self.programs
        return lone and type(self.protocol) in PAPER_PROTOCOLS

    @cached_property
    def energy_scale_j(self) -> float:
        """The scale of E_o. For one relay, a block's harvest at unit gain: the paper's ρ."""
        if len(self.relays) > 1 and (need_w := max(each.need_rate_w(2) for each in self.relays)):
            return need_w * self.block_s
        harvests, inputs = [], []
        for relay in self.relays:
            if (at := self.link_index.get((SOURCE, relay.name))) is not None:
                inputs.append(self.source_power_w * self.links[at].path_gain)
                harvests.append(relay.harvester.output_w(inputs[-1]))
        return (max(harvests) or max(inputs)) * self.block_s
