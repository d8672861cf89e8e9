"""The models of `[topology]` that read a network from a file."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from ...errors import InputError
from ...measured.given import Origin
from ...model.mesh import Hop
from ...model.nodes import DESTINATION, SOURCE
from ...text.words import listed, natural_order, quoted
from .. import limits
from ..keys import Tables
from ..schema import values
from ..schema.resources import Resources
from ..schema.tables import DataFile
from ..schema.values import one_of
from .graphs import GraphTables
from .layout import Generated, TopologyTable, hops_within, metres, nested, placed
from .roles import declared

if TYPE_CHECKING:
    from ...measured.links import ListedLink

_LENGTHS = "m", "cm", "mm", "km", "ft"


class _FromFile(TopologyTable):
    """`source` and `destination` are the file's names for those two nodes."""

    required = "file"
    source: values.Text = SOURCE
    destination: values.Text = DESTINATION

    @property
    def ends(self) -> dict[str, str]:
        return {SOURCE: self.source, DESTINATION: self.destination}

    @contextmanager
    def _reading(self, origin: Origin) -> Iterator[None]:
        """If a file that fails is one for another model, that is the cause to give."""
        try:
            yield
        except InputError:
            from ...measured.formats.networks import Format, sniffed

            kind, _ = sniffed(origin)
            # `variable` takes one list of a JSON graph as a table.
            if kind is None or kind is Format.XML or getattr(self, "variable", None):
                raise
            model = "positions" if kind in (Format.COOJA, Format.NS2) else "graph"
            if self.model.startswith(model):
                raise
            raise InputError(f'{origin}: this is {kind.value}. Use model = "{model}"') from None


class Graph(_FromFile):
    """A graph from a file."""

    file: str | None = None

    def beneath(self, own: Tables, resources: Resources) -> Generated:
        return resources.once(repr(self), lambda: self._read(resources)).beneath(own)

    def _read(self, resources: Resources) -> GraphTables:
        from .graph_files import read_graph, with_names

        with self._reading(path := resources.path(self.file or "")):
            graph = read_graph(path)
        return GraphTables(with_names(graph, self.ends), resources.strays)


def _two_or_three(columns: list[str | int]) -> list[str | int]:
    if len(columns) not in (2, 3):
        raise ValueError('expected the columns of x, y and perhaps z, such as ["east", "north"]')
    return columns


def _as_data_file(value: Any) -> Any:
    return value if value is None or isinstance(value, dict) else {"file": value}


class Positions(DataFile, _FromFile):
    """Nodes from a list of positions, linked by a matrix or as those of `random` are."""

    name_column: values.Column | None = None
    position_columns: Annotated[list[values.Column], AfterValidator(_two_or_three)] | None = None
    unit: Annotated[str, one_of(*_LENGTHS)] | None = None
    range: values.Distance | None = None
    adjacency: Annotated[DataFile | None, BeforeValidator(_as_data_file)] = None
    directed: bool | None = None
    overhear: bool = False
    direct: bool = False

    def generate(self, resources: Resources) -> Generated:
        from ...measured.positions import read_positions
        from .graph_files import with_ends

        if self.adjacency is not None and self.range is not None:
            raise InputError("adjacency and range both give the links. Give only one of them")
        if self.adjacency is None and self.directed is not None:
            raise InputError("`directed` says how to read `adjacency`, which is not given")
        linking = "range", "adjacency", "directed", "overhear", "direct"
        options = self.options(SOURCE, DESTINATION, *linking)
        with self._reading(origin := self.origin(resources)):
            read = read_positions(origin, ends=self.ends.values(), **options)
            if (relays := len(read.places_m) - 2) > limits.RELAYS:
                raise InputError(f"{relays:,} relays pass the limit of {limits.RELAYS}")
            new = with_ends(list(read.places_m), self.ends)
        at = {new[name]: place for name, place in read.places_m.items()}
        if self.adjacency is not None:
            hops, doubts = self._hops_in(self.adjacency, new, resources)
        else:
            hops, doubts = hops_within(at, self.range), []
        return Generated(placed(at, hops, self.overhear, self.direct), [*read.warnings, *doubts])

    def _hops_in(
        self, matrix: DataFile, new: dict[str, str], resources: Resources
    ) -> tuple[list[Hop], list[str]]:
        from ...measured.adjacency import read_adjacency

        if matrix.file is None:
            raise InputError("adjacency needs a `file`")
        read = read_adjacency(matrix.origin(resources), list(new), **matrix.options())
        hops = [(new[sender], new[receiver]) for sender, receiver in read.links]
        directed = True if self.directed is None and not read.is_triangular else self.directed
        both_ways, doubts = _goes_both_ways(set(hops), directed, "the matrix")
        if both_ways:
            hops += [(receiver, sender) for sender, receiver in hops]
        hops = [hop for hop in dict.fromkeys(hops) if not _leads_back(hop)]
        if len(hops) > limits.LINKS:
            raise InputError(f"{len(hops):,} links pass the limit of {limits.LINKS:,}")
        return hops, [*read.warnings, *doubts]


class Edges(DataFile, _FromFile):
    """Links from a table with a row for each."""

    sender_column: values.Column | None = None
    receiver_column: values.Column | None = None
    column: values.Column | None = None
    unit: Annotated[str, one_of("dB", "linear", "dBm", *_LENGTHS)] | None = None
    transmit_power: values.Power | None = None
    no_reading: values.NoReading | None = None
    missing: Annotated[str, one_of("error", "skip")] = "error"
    directed: bool | None = None

    def beneath(self, own: Tables, resources: Resources) -> Generated:
        """A beacon may be one of the table's nodes, and only radiates."""
        beacons = frozenset(declared(own, "beacons"))
        return resources.once((repr(self), beacons), lambda: self._read(beacons, resources))

    def _read(self, beacons: Collection[str], resources: Resources) -> Generated:
        from ...measured.links import read_links
        from ...measured.positions import node_name
        from .graph_files import with_ends

        options = self.options(SOURCE, DESTINATION, "directed")
        with self._reading(origin := self.origin(resources)):
            read = read_links(origin, most=limits.LINKS, **options)
            names = natural_order({name: None for ends in read.links for name in ends})
            new = with_ends(names, {end: node_name(name) for end, name in self.ends.items()})
        links = {
            (new[a], new[b]): _link_table(link, read.has_distances)
            for (a, b), link in read.links.items()
        }
        directed = False if self.directed is None and read.is_undirected else self.directed
        among_nodes = {hop for hop in links if hop[0] not in beacons}
        both_ways, doubts = _goes_both_ways(among_nodes, directed, "the table")
        if both_ways:
            links = {(b, a): link for (a, b), link in links.items()} | links
        links = {hop: link for hop, link in links.items() if hop[1] not in beacons}

        readings = [f"{read.summary}; each goes both ways" if both_ways else read.summary]
        relays = [name for name in new.values() if name not in (SOURCE, DESTINATION, *beacons)]
        if unreached := [name for name in relays if (SOURCE, name) not in links]:
            readings.append(
                f"The table has no link from the source to {listed(map(quoted, unreached))}. "
                "A relay harvests only over its links: from the source, a beacon, or a relay that "
                "it overhears"
            )
        spare = list(filter(_leads_back, links))
        return Generated({"links": nested(links)}, [*read.warnings, *doubts], readings, spare)


def _link_table(link: ListedLink, is_distance: bool) -> Tables:
    loss = (
        {"distance": metres(link.value)} if is_distance else {"path_gain": f"{link.value:.12g} dB"}
    )
    return loss if link.data else {**loss, "data": False}


def _leads_back(hop: Hop) -> bool:
    return hop[0] == DESTINATION or hop[1] == SOURCE


def _goes_both_ways(hops: set[Hop], directed: bool | None, what: str) -> tuple[bool, list[str]]:
    """Whether each link stands for its reverse too, and a warning if that had to be guessed."""
    if directed is not None:
        return not directed, []
    if any((receiver, sender) in hops for sender, receiver in hops):
        return False, []
    once = f"{what} gives each link one way only"
    if any(map(_leads_back, hops)):
        why = "and some lead into the source or out of the destination"
        say = "Set directed = false to say so, or directed = true if they do not"
        return True, [f"{once}, {why}, so each is taken to go both ways. {say}"]
    if any(sender != SOURCE and receiver != DESTINATION for sender, receiver in hops):
        say = "Set directed = true to say so, or directed = false if each goes both ways"
        return False, [f"{once}, and is read as it stands. {say}"]
    return False, []
