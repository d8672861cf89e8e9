"""Settings that are each valid, but that together make no sense or deserve a warning."""

from __future__ import annotations

from collections import Counter

from ...access import BUILT_IN_ACCESS
from ...model import laws
from ...model.fading import Replay, unshadowed
from ...model.nodes import DESTINATION, SOURCE, Direct, MainsNode, Splitting
from ...model.programs import MediumAccess
from ...model.protocols import Continuous, Discrete, Fixed, Protocol, defines
from ...model.system import System, name_of
from ...model.traffic import Flow
from ...text.units import readable
from ...text.words import listed, quoted
from .. import limits
from ..keys import Key, Tables, as_table
from ..network.network import Network
from ..network.roles import OWN_TABLES, RELAY
from ..schema.layers import check_one_way
from ..schema.problems import Problems
from ..schema.tables import Settings

# Under Rayleigh fading, a link this many times too weak decodes in under 1% of the blocks.
_TOO_WEAK = 5.0


def check_batteries(network: Network, protocol: Protocol, problems: Problems) -> None:
    """The own settings of each node with a battery."""
    presets = {kind: _presets_power(network.access, protocol, kind) for kind in (SOURCE, RELAY)}
    for relay in network.batteries:
        name, kind = relay.name, SOURCE if relay.is_source else RELAY
        on_route = name in network.routes_through or (relay.is_source and network.wiring.has_routes)
        needs_power = presets[kind] and on_route and name not in network.programs
        own_key = OWN_TABLES[kind], name, "power"
        if needs_power and not relay.power_w and not problems.explains(own_key):
            has = "with a battery" if name in network.without_harvester else "that harvests"
            who = f"A source {has}" if relay.is_source else f"Relay {name!r}"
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


def _presets_power(access: MediumAccess | None, protocol: Protocol, kind: str) -> bool:
    """Whether a built-in program reads the `power` of a node of this kind."""
    if access is None:
        return False
    if not access.counts_blocks:
        program = getattr(type(access), kind)
        return any(program is getattr(each, kind) for each in BUILT_IN_ACCESS.values())
    # A protocol that spends all needs none, unless it inherits a rule that reads it.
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


def check_direct(system: System, network: Network, problems: Problems) -> None:
    """With both a direct link and a relay, `direct` should leave a use for each."""
    if not system.access.counts_blocks:
        return
    relayed = {route.nodes[0] for route in system.routes if route.relays}
    batteries = (system.battery_index.keys() & route.nodes for route in system.routes)
    programs = system.programs.keys()
    left_to_programs = programs and any(names and names <= programs for names in batteries)
    for flow in (each for each in system.flows if each.name in relayed):
        for name in (to for to in flow.destinations if network.wiring.links.get((flow.name, to))):
            key = network.key_of(name, "direct")
            if not left_to_programs:
                if doubt := _doubt_of_direct(system, network, flow, name):
                    problems.warn(key, doubt)
            elif system.destination_named[name].direct is Direct.FALLBACK:
                problems.warn(
                    key,
                    '"fallback" is left to the programs: they alone run a route, so no built-in '
                    "node can tell that no relay will start. The direct link is used alone only if "
                    "a program starts it",
                )


def _doubt_of_direct(system: System, network: Network, flow: Flow, destination: str) -> str | None:
    if flow.name in network.programmed:
        return None
    protocol, direct = system.protocol, system.destination_named[destination].direct
    always_ready = isinstance(flow.source, MainsNode) or isinstance(protocol, Fixed | Continuous)
    if system.adaptive and direct is Direct.FIRST and always_ready:
        return (
            '"first" takes the direct link in every block, as at the adaptive rate no link '
            'is too weak, so no relay can ever be used. Use "fallback", or a fixed rate'
        )
    # These show that the direct link is meant as a second chance, as in papers on diversity.
    combines = network.wiring.tables[destination].combining is not None
    for_diversity = combines or network.settings.metric == "outage_probability"
    ignored = direct is Direct.NEVER and protocol.avoids_outage and not system.adaptive
    link = system.link_index[flow.name, destination]
    if for_diversity and ignored and _may_decode(system, flow, link):
        return (
            'is "never", so the direct link counts only in blocks that a relay starts, and '
            'not when the relay cannot decode. To count it in those blocks too, use "fallback"'
        )
    return None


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


def check_capture(system: System, network: Network, problems: Problems) -> None:
    """Under a threshold of 0 dB, two bursts that overlap can both have enough SINR."""
    if system.adaptive or system.snr_threshold >= 1.0:
        return
    senders = {name for route in system.routes for name in route.nodes[:-1]} | network.programmed
    links = [each for each in system.links if each.sender in senders]
    heard = Counter(each.receiver for each in links)
    # In blocks, built-in nodes take turns.
    untimed = network.programmed if system.access.counts_blocks else senders
    exposed = {
        each.receiver for each in links if each.sender in untimed and heard[each.receiver] > 1
    }
    addressed = set(network.routes_through).union(*(flow.destinations for flow in system.flows))
    for kind, nodes in ((RELAY, system.relays), (DESTINATION, system.destinations)):
        names = [each.name for each in nodes if not each.capture_margin]
        if names := [name for name in names if name in exposed and name in addressed]:
            problems.warn(
                (kind, "capture_margin"),
                "is not given, and the SNR threshold is under 0 dB, so packets that overlap can "
                f"all be decoded by {listed(map(quoted, names))}. Give the margin that a signal "
                'needs over all others, such as "6 dB"',
            )


def check_replays(network: Network, problems: Problems) -> None:
    """A recording must last the run, and should serve one link only."""
    blocks = network.settings.warmup_blocks + network.settings.blocks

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
    key = settings.packets.key
    per_block = system.block_s / system.packet_s
    hops = min(system.routes[0].hops, system.routes[-1].hops) if system.routes else 1
    most_blocks = max(settings.blocks, settings.max_blocks if settings.precision else 0)
    if per_block > limits.PACKETS_PER_BLOCK * (1.0 + laws.ROUNDING):
        problems.add(key, f"a block would hold more than {limits.PACKETS_PER_BLOCK:,} packets")
    elif per_block * most_blocks > limits.PACKETS:
        problems.add(key, f"the run would send more than {limits.PACKETS:.1e} packets")
    elif not system.follows_packets and not laws.packets_in(system.block_s / hops, system.packet_s):
        problems.warn(key, "no packet fits in a slot, so none is sent")
