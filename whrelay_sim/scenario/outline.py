"""Which nodes a network has, where they stand and how they are linked."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.nodes import DESTINATION, SOURCE
from ..words import choices, listed, quoted
from . import limits, schema
from .alternatives import check_one_way
from .keys import dotted
from .problems import Problems
from .relays import Layer, key_of
from .resources import Resources
from .shape import Shape, find_shape, misspelt_ends

Ends = tuple[str, str]
Position = Sequence[float] | None


class Outline:
    """The three positions are those of `[source]`, `[destination]` and `[relay]`.

    With `direct`, the source may serve the destination alone.
    """

    def __init__(
        self,
        links: dict[str, dict[str, schema.Link]],
        relays: dict[str, schema.Relay],
        beacons: dict[str, schema.Beacon],
        source_at: Position,
        destination_at: Position,
        relay_at: Position,
        source_harvests: bool,
        direct: bool,
        resources: Resources,
        problems: Problems,
    ) -> None:
        self._problems, self._relays, self._beacons = problems, relays, beacons
        self._source_harvests = source_harvests
        # With a link missing because of a mistake, the topology would only seem wrong.
        self.complete = not problems.explains(("topology",)) and not problems.drops_tables("links")
        # Links and relays are both sorted.
        self.links = dict(sorted(self._usable(links).items()))
        self.names = sorted(
            {name for ends in self.links for name in ends} - {SOURCE, DESTINATION, *beacons}
        )
        self.written_links = {
            ends: table.model_dump(exclude_none=True, exclude={"fading"})
            for ends, table in self.links.items()
        }
        self.own = {name: Layer.of(table, defaults=False) for name, table in relays.items()}
        for name, relay in relays.items():
            check_one_way(("relays", name), relay, problems)
        places = {SOURCE: source_at, DESTINATION: destination_at}
        places |= {name: table.position for name, table in beacons.items()}
        for name in self.names:
            own = self.own[name].values if name in self.own else {}
            places[name] = own.get("position", relay_at)
        self.positions = {name: (*map(float, at), 0.0)[:3] for name, at in places.items() if at}
        self._check_positions()
        self.shape = Shape()
        if self.complete:
            self._check_names()
            self._check_beacons()
            wired = tuple((*ends, table.data) for ends, table in self.links.items())
            with problems.at(("links",)):
                self.shape = resources.once(
                    (wired, direct, *self.names), lambda: find_shape(self.names, wired, direct)
                )
                self._warn_of_idle_relays()

    def _usable(self, links: dict[str, dict[str, schema.Link]]) -> dict[Ends, schema.Link]:
        usable = {}
        for sender, tables in links.items():
            for receiver, table in tables.items():
                key = ("links", sender, receiver)
                if sender == receiver:
                    self._problems.add(key, f"a link from {quoted(sender)} to itself")
                elif receiver in self._beacons:
                    self._problems.add(
                        key, f"a link into the beacon {quoted(receiver)}, which only radiates"
                    )
                elif sender == DESTINATION or (receiver == SOURCE and not self._source_harvests):
                    why = "the source receives no data and the destination sends none"
                    hint = ". To charge the source, give it a harvester" * (sender in self._beacons)
                    self._problems.warn(key, f"this link is ignored: {why}{hint}")
                elif sender in self._beacons or receiver == SOURCE:
                    usable[sender, receiver] = table.model_copy(update={"data": False})
                else:
                    usable[sender, receiver] = table
        return usable

    def _check_positions(self) -> None:
        first_at: dict[tuple[float, ...], str] = {}
        for name, place in self.positions.items():
            if first_at.setdefault(place, name) != name:
                is_relay = name in self.names
                key = key_of(self._relays, name, "position") if is_relay else (name, "position")
                key = ("beacons", *key) if name in self._beacons else key
                self._problems.add(key, f"{name!r} and {first_at[place]!r} are at one position")

    def _check_names(self) -> None:
        names, linked = self.names, set(self.names)
        for name in self._relays:
            if name not in linked:
                hint = f"Its settings go in [{name}]" if name in (SOURCE, DESTINATION) else None
                hint = "It is a beacon" if name in self._beacons else hint
                message = f"relay {quoted(name)} is on no link. {hint or choices(name, names)}"
                self._problems.add(("relays", name), message)
        for name in (*names, *self._beacons):
            if not name.strip() or not name.isprintable() or len(name) > limits.NAME_LENGTH:
                rule = f"a node's name has 1 to {limits.NAME_LENGTH} printable characters"
                self._problems.add(("links",), f"{rule}, got {quoted(name)}")

    def _check_beacons(self) -> None:
        senders = {sender for sender, _ in self.links}
        for name, table in self._beacons.items():
            key = ("beacons", name)
            if name in (SOURCE, DESTINATION):
                self._problems.add(key, f"a beacon needs another name than {name!r}")
            elif name not in senders:
                example = f'links.{dotted((name,))}.relay = {{ distance = "10 m" }}'
                need = f"Give it a link to a node that harvests or receives, such as {example}"
                self._problems.add(key, f"the beacon {quoted(name)} is on no link. {need}")
            elif table.power is None:
                self._problems.missing((*key, "power"), 'A beacon needs it, such as "40 dBm"')

    def _warn_of_idle_relays(self) -> None:
        if idle := [name for at, name in enumerate(self.names) if at not in self.shape.most_hops]:
            hints = misspelt_ends(idle)
            self._problems.warn(("links",), f"on no route: {listed(map(quoted, idle))}{hints}")
