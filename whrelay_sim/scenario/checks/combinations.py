"""Settings that are each valid, but that together make no sense or deserve a warning."""

from __future__ import annotations

from ...model import laws
from ...model.fading import Replay, unshadowed
from ...model.nodes import DESTINATION, SOURCE, Direct, MainsNode, Splitting
from ...model.protocols import Continuous, Discrete, Fixed, Protocol, defines
from ...model.system import System, name_of
from ...model.traffic import Flow
from ...text.units import readable
from .. import limits
from ..keys import Key, Tables, as_table
from ..network.network import Network
from ..network.roles import OWN_TABLES, RELAY
from ..schema.layers import check_one_way
from ..schema.problems import Problems
from ..schema.tables import Settings

# Under Rayleigh fading, a link this many times too weak decodes in under 1% of the blocks.
_TOO_WEAK = 5.0


def check_batteries(network: Network, protocol: Protocol | None, problems: Problems) -> None:
    """The own settings of each relay, and of a source that harvests."""
    presets_power = protocol is not None and _presets_power(protocol)
    for relay in network.batteries:
        name, kind = relay.name, SOURCE if relay.is_source else RELAY
        on_route = name in network.routing.roles or relay.is_source
        needs_power = presets_power and on_route and name not in network.programs
        own_key = OWN_TABLES[kind], name, "power"
        if needs_power and not relay.power_w and not problems.explains(own_key):
            who = "A source that harvests" if relay.is_source else f"Relay {name!r}"
            problems.missing((kind, "power"), f'{who} needs it, such as "-4 dBm"')
        if relay.initial_j > relay.capacity_j:
            problems.add(
                network.key_of(name, "battery", "initial"),
                f"{readable(relay.initial_j, 'J')} is more than the capacity of {relay.label}, "
                f"{readable(relay.capacity_j, 'J')}",
            )
        if relay.window[0] > relay.window[1]:
            problems.add(
                network.key_of(name, "harvest_below"),
                f"is above harvest_above, so relay {name!r} has no window for IT",
            )


def _presets_power(protocol: Protocol) -> bool:
    """One that spends all needs no preset power, unless it inherits a rule that reads it."""
    if not isinstance(protocol, Protocol):
        return True
    inherits = isinstance(protocol, Continuous | Discrete) or not defines(protocol, "power_w")
    return not isinstance(protocol, Fixed) and (inherits or not protocol.spends_all)


def check_alternatives(settings: Settings, problems: Problems) -> None:
    """Each thing is given in one way. A named relay or link is checked where it is built."""
    check_one_way((), settings, problems)
    for name in (SOURCE, "relay", DESTINATION, "channel", "packets"):
        check_one_way((name,), getattr(settings, name), problems)


def check_splits(system: System, network: Network, problems: Problems) -> None:
    """What the ideal and the surplus splitter cannot go with."""
    chooses = defines(system.protocol, "split")
    for relay in (each for each in system.relays if each.splitting is not Splitting.SHARE):
        key, surplus = network.key_of(relay.name, "split"), relay.splitting is Splitting.SURPLUS
        follows = system.access.counts_blocks and relay.name not in system.programs
        amplifies = follows and not system.protocol.decodes
        if chooses:
            problems.add(key, f"protocol {name_of(system.protocol)!r} chooses the split itself")
        elif surplus and system.adaptive:
            problems.add(key, '"surplus" needs a fixed rate: at the adaptive one nothing is spare')
        elif surplus and amplifies:
            problems.add(key, '"surplus" needs a DF protocol: an AF relay does not decode')


def check_direct(system: System, settings: Settings, network: Network, problems: Problems) -> None:
    """With both a direct link and a relay, `direct` should leave a use for each."""
    if not system.access.counts_blocks or system.programs:
        return
    protocol = system.protocol
    relayed = {route.nodes[0] for route in system.routes if route.relays}
    for flow in (each for each in system.flows if each.name in relayed):
        at = system.link_index.get((flow.name, flow.destinations[0]))
        if at is None or not system.links[at].data:
            continue
        direct = system.destination_named[flow.destinations[0]].direct
        key = network.key_of(flow.destinations[0], "direct")
        always_ready = isinstance(flow.source, MainsNode) or isinstance(
            protocol, Fixed | Continuous
        )
        # These show that the direct link is meant as a second chance, as in papers on diversity.
        combines = network.wiring.tables[flow.destinations[0]].combining is not None
        for_diversity = combines or settings.metric == "outage_probability"
        ignored = direct is Direct.NEVER and protocol.avoids_outage
        if system.adaptive:
            if direct is Direct.FIRST and always_ready:
                problems.warn(
                    key,
                    '"first" takes the direct link in every block, as at the adaptive rate no link '
                    'is too weak, so no relay can ever be used. Use "fallback", or a fixed rate',
                )
        elif for_diversity and ignored and _may_decode(system, flow, at):
            problems.warn(
                key,
                'is "never", so the direct link counts only in blocks that a relay starts, and '
                "not when the relay cannot decode. To count it in those blocks too, use "
                '"fallback"',
            )


def _may_decode(system: System, flow: Flow, link: int) -> bool:
    """Whether a source's link is of any use alone. One that spends all has no known power."""
    if system.protocol.spends_all and not isinstance(flow.source, MainsNode):
        return True
    return flow.source.power_w * system.snr_per_w[link] * _TOO_WEAK >= system.snr_threshold


def check_placement(topology: object, settings: Settings, problems: Problems) -> None:
    """Random places are drawn once for a point. One who names their seed has chosen them."""
    given = as_table(topology)
    if not isinstance(given, dict) or given.get("model") != "random":
        return
    if settings.replications > 1 or "seed" not in given:
        problems.warn(
            ("topology",),
            "the nodes are placed once, and neither seed nor replications moves them, so a result "
            "and its interval hold for that one placement. Sweep topology.seed for others, and "
            "average over those points",
        )


def check_programs(system: System, network: Network, problems: Problems) -> None:
    """Programs combine with everything."""


def check_replays(network: Network, settings: Settings, problems: Problems) -> None:
    """A recording must last the run, and should serve one link only."""
    blocks = settings.warmup_blocks + settings.blocks

    def check_length(key: Key, table: Tables, rows: int, what: str) -> None:
        if rows < blocks and not table.get("repeat") and not problems.explains(("blocks",)):
            problems.add(
                key,
                f"{table.get('file')} has {rows:,} {what}, and the run needs {blocks:,}. "
                "Lower blocks, or set repeat = true",
            )

    for node in network.batteries:
        if node.ambient_replay is not None:
            key, rows = network.key_of(node.name, "ambient"), len(node.ambient_replay.gains)
            check_length(key, network.tables[node.name]["ambient"], rows, "powers")
    first_user: dict[int, str] = {}
    for link in network.links:
        if not isinstance(replay := unshadowed(link.fading), Replay):
            continue
        key = ("links", link.sender, link.receiver, "fading")
        table = network.resolved["links"][link.sender][link.receiver]["fading"]
        check_length(key, table, len(replay.gains), "gains")
        name = f"{link.sender}.{link.receiver}"
        if first_user.setdefault(id(replay.gains), name) != name:
            other = first_user[id(replay.gains)]
            problems.warn(key, f"replays the same gains as {other}, so the two fade together")


def check_packets(system: System, settings: Settings, problems: Problems) -> None:
    """Packets must be few enough to count, and should fit in a slot."""
    key = ("packets", "duration" if settings.packets.size is None else "size")
    per_block = system.block_s / system.packet_s
    most_blocks = max(settings.blocks, settings.max_blocks if settings.precision else 0)
    if per_block > limits.PACKETS_PER_BLOCK * (1.0 + laws.ROUNDING):
        problems.add(key, f"a block would hold more than {limits.PACKETS_PER_BLOCK:,} packets")
    elif per_block * most_blocks > limits.PACKETS:
        problems.add(key, f"the run would send more than {limits.PACKETS:.1e} packets")
    elif not system.follows_packets and not laws.packets_in(
        system.block_s / min(system.routes[0].hops, system.routes[-1].hops), system.packet_s
    ):
        problems.warn(key, "no packet fits in a slot, so none is sent")
