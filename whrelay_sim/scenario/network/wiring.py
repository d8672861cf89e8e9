"""Which nodes a network has, and how they are linked."""

from __future__ import annotations

from collections.abc import Hashable

from ...model.nodes import DESTINATION, SOURCE, Direct
from ...text.words import choices, listed, quoted
from .. import limits
from ..keys import Key, dotted
from ..schema.layers import key_of, setting_of
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.roles import OWN_TABLES, RELAY, Declared
from ..schema.tables import LinkTable, Settings
from .routing import Shape, find_shape, misspelt_ends

Ends = tuple[str, str]


class Outline:
    """Under `aloha`, a direct data link is a route, and each flow keeps its first route only."""

    @staticmethod
    def of_links(settings: Settings) -> Hashable:
        """All that an outline takes from the links. No distance is in it."""
        senders = settings.links.items()
        return tuple((a, b, link.data) for a, to in senders for b, link in to.items())

    @staticmethod
    def of_nodes(settings: Settings) -> Hashable:
        """All that it takes from the nodes. No power or position is in it."""
        sources = [(None, settings.source), *settings.sources.items()]
        destinations = [(None, settings.destination), *settings.destinations.items()]
        return (
            tuple((name, each.harvester is None, each.destination) for name, each in sources),
            tuple((name, each.direct) for name, each in destinations),
            tuple((name, each.power is None) for name, each in settings.beacons.items()),
            tuple(settings.relays),
        )

    def __init__(
        self, settings: Settings, aloha: bool, resources: Resources, problems: Problems
    ) -> None:
        self._problems, self._beacons = problems, settings.beacons
        self._declared = Declared.of(vars(settings))
        # With a link or an end missing because of a mistake, the topology would only seem wrong.
        self.complete = not (problems.explains(("topology",)) or problems.drops_tables("links", 3))
        self.complete &= not any(problems.drops_tables(n, 2) for n in ("sources", "destinations"))
        self._sort({name for sender, to in settings.links.items() for name in (sender, *to) if to})
        sources = self.nodes[SOURCE]
        self.harvesting = {
            name for name in sources if setting_of(settings, SOURCE, name, "harvester") is not None
        }
        # Whether each link carries data. Links and each kind's nodes are sorted.
        self.links = dict(sorted(self._usable(settings.links).items()))
        self._linked = {name for ends in self.links for name in ends}
        self._sort(self._linked)
        self.destination_of: dict[str, str] = {
            name: setting_of(settings, SOURCE, name, "destination") or DESTINATION
            for name in self.nodes[SOURCE]
        }
        self.shape = Shape()
        if self.complete:
            self._check_names(settings)
            self._check_beacons(settings)
            if self._ends_are_sound(settings):
                with problems.at(("links",)):
                    self.shape = self._shape(settings, aloha, resources)
                    self._warn_of_idle_nodes(aloha)

    def _sort(self, linked: set[str]) -> None:
        self.nodes = self._declared.by_kind(linked)
        # A name with two kinds is reported, and is a source until then.
        self.kind_of = {name: kind for kind, names in self.nodes.items() for name in names}
        self.kind_of |= dict.fromkeys(self.nodes[SOURCE], SOURCE)

    def _shape(self, settings: Settings, aloha: bool, resources: Resources) -> Shape:
        flows = tuple(
            (
                source,
                to,
                setting_of(settings, DESTINATION, to, "direct") not in (None, Direct.NEVER),
            )
            for source, to in self.destination_of.items()
        )
        wired = tuple((*ends, data) for ends, data in self.links.items())
        given = tuple(self.nodes[RELAY]), wired, flows, aloha
        return resources.once(given, lambda: find_shape(*given))

    def _usable(self, links: dict[str, dict[str, LinkTable]]) -> dict[Ends, bool]:
        usable = {}
        for sender, tables in links.items():
            for receiver, table in tables.items():
                key = ("links", sender, receiver)
                to_source = self.kind_of.get(receiver) == SOURCE
                if sender == receiver:
                    self._problems.add(key, f"a link from {quoted(sender)} to itself")
                elif receiver in self._beacons:
                    self._problems.add(
                        key, f"a link into the beacon {quoted(receiver)}, which only radiates"
                    )
                elif self.kind_of.get(sender) == DESTINATION or (
                    to_source and receiver not in self.harvesting
                ):
                    why = "the source receives no data and the destination sends none"
                    hint = ". To charge the source, give it a harvester" * (sender in self._beacons)
                    self._problems.warn(key, f"this link is ignored: {why}{hint}")
                else:
                    energy_only = sender in self._beacons or to_source
                    usable[sender, receiver] = table.data and not energy_only
        return usable

    def _check_names(self, settings: Settings) -> None:
        for name in settings.relays:
            if (kind := self.kind_of.get(name)) != RELAY:
                hint = choices(name, self.nodes[RELAY])
                if kind is not None:
                    table = (kind,) if name == kind else (OWN_TABLES[kind], name)
                    hint = f"Its settings go in [{dotted(table)}]"
                hint = "It is a beacon" if name in self._beacons else hint
                self._problems.add(("relays", name), f"relay {quoted(name)} is on no link. {hint}")
        for name in (*self.kind_of, *self._beacons):
            if not name.strip() or not name.isprintable() or len(name) > limits.NAME_LENGTH:
                rule = f"a node's name has 1 to {limits.NAME_LENGTH} printable characters"
                self._problems.add(("links",), f"{rule}, got {quoted(name)}")

    def _check_beacons(self, settings: Settings) -> None:
        senders = {sender for sender, _ in self.links}
        for name, table in self._beacons.items():
            key = ("beacons", name)
            if name in (SOURCE, DESTINATION, *self.kind_of):
                self._problems.add(key, f"a beacon needs another name than {name!r}")
            elif name not in senders:
                example = f'links.{dotted((name,))}.relay = {{ distance = "10 m" }}'
                need = f"Give it a link to a node that harvests or receives, such as {example}"
                if SOURCE in map(self.kind_of.get, settings.links.get(name, ())):
                    need = "Its links to sources count only if they have a harvester"
                self._problems.add(key, f"the beacon {quoted(name)} is on no link. {need}")
            elif table.power is None:
                self._problems.missing((*key, "power"), 'A beacon needs it, such as "40 dBm"')

    def _ends_are_sound(self, settings: Settings) -> bool:
        """Whether each flow has two ends that a route could join."""
        problems, declared = self._problems, self._declared
        before = len(problems.errors)
        for kind, other in ((SOURCE, DESTINATION), (DESTINATION, SOURCE)):
            if (count := len(self.nodes[kind])) > limits.ENDS:
                problems.add((OWN_TABLES[kind],), f"{count:,} pass the limit of {limits.ENDS}")
                return False
            for name in getattr(settings, OWN_TABLES[kind]):
                key: Key = OWN_TABLES[kind], name
                if name == other or (kind == DESTINATION and name in declared.sources):
                    problems.add(key, f"{quoted(name)} cannot be both a source and a destination")
                elif name not in self._linked and name not in declared.beacons:
                    route = ", so its flow has no route" * (kind == SOURCE)
                    relays = self.nodes[RELAY]
                    hint = f". {choices(name, relays)}" if relays else ""
                    problems.add(key, f"{kind} {quoted(name)} is on no link{route}{hint}")
        for source, name in self.destination_of.items():
            if self.kind_of.get(name) != DESTINATION:
                key = key_of(settings, SOURCE, source, "destination")
                if not problems.explains(key, ("sources", source, "destination")):
                    problems.add(
                        key,
                        f"the flow of {quoted(source)} goes to {quoted(name)}, which is no "
                        f"destination. Declare [{dotted(('destinations', name))}], or name one of: "
                        + listed(map(quoted, self.nodes[DESTINATION])),
                    )
                return False
        return len(problems.errors) == before

    def _warn_of_idle_nodes(self, aloha: bool) -> None:
        nodes = *self.nodes[RELAY], *self.nodes[DESTINATION]
        if idle := [name for name in nodes if name not in self.shape.duties]:
            hints = misspelt_ends(name for name in idle if self.kind_of[name] == RELAY)
            hints += ". Under aloha a flow takes its first route only" * aloha
            self._problems.warn(("links",), f"on no route: {listed(map(quoted, idle))}{hints}")
