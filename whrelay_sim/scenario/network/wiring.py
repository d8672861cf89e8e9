"""Which nodes a network has, and how they are linked."""

from __future__ import annotations

from typing import Any

from ...access import BUILT_IN_ACCESS, Ordered
from ...model.nodes import DESTINATION, SOURCE
from ...model.programs import MediumAccess
from ...text.words import choices, listed, quoted
from .. import limits
from ..keys import Key, dotted
from ..schema.layers import laid_over
from ..schema.problems import Problems
from ..schema.tables import AnyNodeTable, NodeTable, Settings
from .roles import BYSTANDER, NAMED_IN, OWN_TABLES, RELAY, by_kind

Ends = tuple[str, str]
IGNORED = "this link is ignored"
# A linked name that is in none of these tables is a relay.
_DECLARING = "sources", "destinations", "nodes"
_NO_ROLE = NodeTable()


class Wiring:
    """What is wrong goes to `problems`. `access` is None if `protocol` has a mistake.

    `is_read` says that a plug-in gets the network in its `setup`, and so may use any link.
    """

    def __init__(
        self, settings: Settings, access: MediumAccess | None, is_read: bool, problems: Problems
    ) -> None:
        self._settings, self._problems, self._beacons = settings, problems, settings.beacons
        # A scheme has no routes, and a protocol that was not found may be one.
        may_be_scheme = access is None and bool(settings.nodes or settings.plugins)
        self.has_routes = not (isinstance(access, Ordered) or may_be_scheme)
        self.is_read = is_read or may_be_scheme
        # A misspelt protocol may be an access without blocks, whose sources need no relay.
        self.counts_blocks = access.counts_blocks if access else not settings.sources
        # With a link or an end missing because of a mistake, the topology would only seem wrong.
        self.complete = not (problems.explains(("topology",)) or problems.drops_tables("links", 3))
        self.complete &= not any(problems.drops_tables(n, 2) for n in _DECLARING)
        self._sort({name for sender, to in settings.links.items() for name in (sender, *to) if to})
        # By name, each node's own table laid over that of its kind.
        self.tables: dict[str, Any] = {
            name: laid_over(self.shared_table(name), self.own_table(name))
            for name, kind in self.kind_of.items()
        }
        # The nodes that run a user's code, which may send, listen and spend as it likes.
        self.programmed = {name for name, each in self.tables.items() if _has_program(each)}
        if access and not self.counts_blocks and type(access) not in BUILT_IN_ACCESS.values():
            self.programmed.update(self.tables)
        # Whether each link carries data. Links and each kind's nodes are sorted.
        self.links = dict(sorted(self._usable().items()))
        self._linked = {name for ends in self.links for name in ends}
        self._sort(self._linked)
        self.destinations_of = {name: self._destinations(name) for name in self.nodes[SOURCE]}
        if self.complete:
            self._check_names()
            self._check_beacons()
        # Whether routes can be looked for.
        self.routable = False
        if self.complete:
            ends_are_sound = self._kinds_are_sound()
            self.routable = self.has_routes and self._flows_are_sound() and ends_are_sound

    def shared_table(self, node: str) -> Any:
        """[source], [relay] or [destination]. A node without a role has only the defaults."""
        kind = self.kind_of[node]
        return _NO_ROLE if kind == BYSTANDER else getattr(self._settings, kind)

    def own_table(self, node: str) -> Any:
        """Its table in [sources], [relays], [destinations] or [nodes], if it has one."""
        return getattr(self._settings, NAMED_IN[self.kind_of[node]]).get(node)

    def key_of(self, node: str, *key: str) -> Key:
        """Where a node's setting stands, or would be put."""
        kind, table = self.kind_of[node], self.own_table(node)
        if kind == BYSTANDER:
            return (NAMED_IN[kind], node, *key)
        for name in key:
            if table is None or name not in table.model_fields_set:
                return (kind, *key)
            table = getattr(table, name)
        return (NAMED_IN[kind], node, *key)

    def _sort(self, linked: set[str]) -> None:
        settings = self._settings
        self.nodes = by_kind(vars(settings), linked)
        for end in SOURCE, DESTINATION:
            named = end in linked | settings.model_fields_set or getattr(settings, NAMED_IN[end])
            if not (self.has_routes or named):
                self.nodes[end] = []
        # A name with two kinds is reported, and is a source until then.
        self.kind_of = {name: kind for kind, names in self.nodes.items() for name in names}
        self.kind_of |= dict.fromkeys(self.nodes[SOURCE], SOURCE)

    def _destinations(self, source: str) -> tuple[str, ...]:
        given = self.tables[source].destination or DESTINATION
        names = [given] if isinstance(given, str) else given
        return tuple(n for n in names if self.has_routes or self.kind_of.get(n) == DESTINATION)

    def _usable(self) -> dict[Ends, bool]:
        usable = {}
        for sender, tables in self._settings.links.items():
            for receiver, table in tables.items():
                key = ("links", sender, receiver)
                if sender == receiver:
                    self._problems.add(key, f"a link from {quoted(sender)} to itself")
                elif receiver in self._beacons:
                    self._problems.add(
                        key, f"a link into the beacon {quoted(receiver)}, which only radiates"
                    )
                elif self._is_unused(sender, receiver):
                    why = "the source receives no data and the destination sends none"
                    if sender in self._beacons:
                        why += ". To charge the source, give it a harvester"
                    if (sender, receiver) not in self._problems.spare_links:
                        self._problems.warn(key, f"{IGNORED}: {why}")
                else:
                    usable[sender, receiver] = table.data and self._may_carry_data(sender, receiver)
        return usable

    def _may_carry_data(self, sender: str, receiver: str) -> bool:
        if not self.has_routes:
            return sender not in self._beacons
        sends = self.kind_of.get(sender) in (SOURCE, RELAY)
        return sends and self.kind_of[receiver] in (RELAY, DESTINATION)

    def _is_unused(self, sender: str, receiver: str) -> bool:
        """A built-in destination sends nothing, and a built-in source only harvests what it hears.

        Links among sources are kept, so that one file can compare accesses that sense the carrier
        with those that do not.
        """
        kind = self.kind_of.get(sender)
        if self.is_read or BYSTANDER in (kind, self.kind_of[receiver]):
            return False
        if kind == DESTINATION and sender not in self.programmed:
            return True
        if self.kind_of[receiver] != SOURCE or kind == SOURCE:
            return False
        return receiver not in self.programmed and self.tables[receiver].harvester is None

    def _check_names(self) -> None:
        for name in self._settings.relays:
            if (kind := self.kind_of.get(name)) not in (RELAY, BYSTANDER):
                hint = choices(name, self.nodes[RELAY])
                if kind is not None:
                    table = (kind,) if name == kind else (OWN_TABLES[kind], name)
                    hint = f"Its settings go in [{dotted(table)}]"
                hint = "It is a beacon" if name in self._beacons else hint
                self._problems.add(("relays", name), f"relay {quoted(name)} is on no link. {hint}")
        for name in self._settings.nodes:
            if name in (SOURCE, DESTINATION):
                why = f"this name is the {name}'s. Use [{name}], or give the node another name"
                self._problems.add(("nodes", name), why)
            for own in (own for own in OWN_TABLES.values() if name in getattr(self._settings, own)):
                why = f"{quoted(name)} is in [{own}] too, and a node in [nodes] has no role"
                self._problems.add(("nodes", name), f"{why}. Keep one of the two tables")
        for name in (*self.kind_of, *self._beacons):
            if not name.strip() or not name.isprintable() or len(name) > limits.NAME_LENGTH:
                rule = f"a node's name has 1 to {limits.NAME_LENGTH} printable characters"
                self._problems.add(("links",), f"{rule}, got {quoted(name)}")

    def _check_beacons(self) -> None:
        senders = {sender for sender, _ in self.links}
        for name, table in self._beacons.items():
            key = ("beacons", name)
            if name in (SOURCE, DESTINATION, *self.kind_of):
                self._problems.add(key, f"a beacon needs another name than {name!r}")
            elif name not in senders:
                example = f'links.{dotted((name,))}.relay = {{ distance = "10 m" }}'
                need = f"Give it a link to a node that harvests or receives, such as {example}"
                if SOURCE in map(self.kind_of.get, self._settings.links.get(name, ())):
                    need = "Its links to sources count only if they have a harvester"
                self._problems.add(key, f"the beacon {quoted(name)} is on no link. {need}")
            elif table.power is None:
                self._problems.missing((*key, "power"), 'A beacon needs it, such as "40 dBm"')

    def _kinds_are_sound(self) -> bool:
        """Whether each kind keeps its limit, and each end is of one kind."""
        problems = self._problems
        before = len(problems.errors)
        for kind in (SOURCE, DESTINATION, BYSTANDER):
            if (count := len(self.nodes[kind])) > limits.ENDS:
                problems.add((NAMED_IN[kind],), f"{count:,} pass the limit of {limits.ENDS}")
                return False
        if (count := len(self.nodes[RELAY])) > limits.RELAYS:
            problems.add(("links",), f"{count} relays pass the limit of {limits.RELAYS}")
        for kind, other in ((SOURCE, DESTINATION), (DESTINATION, SOURCE)):
            for name in getattr(self._settings, OWN_TABLES[kind]):
                key: Key = OWN_TABLES[kind], name
                if name == other or (kind == DESTINATION and name in self._settings.sources):
                    problems.add(key, f"{quoted(name)} cannot be both a source and a destination")
                elif self.has_routes and name not in self._linked and name not in self._beacons:
                    route = ", so its flow has no route" if kind == SOURCE else ""
                    relays = self.nodes[RELAY]
                    hint = f". {choices(name, relays)}" if relays else ""
                    problems.add(key, f"{kind} {quoted(name)} is on no link{route}{hint}")
        return len(problems.errors) == before

    def _flows_are_sound(self) -> bool:
        """Whether each flow goes to a destination."""
        problems = self._problems
        for source, names in self.destinations_of.items():
            if unknown := [name for name in names if self.kind_of.get(name) != DESTINATION]:
                name = unknown[0]
                a_list = '. Several are a list, such as ["north", "south"]' if "," in name else ""
                key = self.key_of(source, "destination")
                if not problems.explains(key, ("sources", source, "destination")):
                    problems.add(
                        key,
                        f"the flow of {quoted(source)} goes to {quoted(name)}, which is no "
                        f"destination. Declare [{dotted(('destinations', name))}], or name one of: "
                        + listed(map(quoted, self.nodes[DESTINATION]))
                        + a_list,
                    )
                return False
        return True


def _has_program(table: AnyNodeTable) -> bool:
    return getattr(table, "program", None) is not None
