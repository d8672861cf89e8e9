"""One point of a scenario, built and checked from top to bottom."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..access import Blocks, Ordered
from ..model.meters import FLOW_METRICS, METRICS, MeterKind
from ..model.nodes import Bits
from ..model.programs import MediumAccess
from ..model.protocols import NoProtocol, Opportunistic, Protocol
from ..model.schemes import Scheme
from ..model.setups import has_setup
from ..model.system import System, name_of
from ..text.words import listed, quoted
from . import limits
from .checks import combinations, schemes, setups, starvation, strays, timing
from .keys import Tables
from .network import datasheet, topology
from .network.flows import traffic_table
from .network.named_routes import with_ends_renamed
from .network.network import Network
from .network.roles import NAMED_IN, OWN_TABLES, RELAY, by_kind, written_for_each
from .schema.models import Made
from .schema.parts import Parts
from .schema.problems import Problems
from .schema.resources import Resources
from .schema.tables import Settings
from .threshold import threshold_of

_NO_PROTOCOL = Made(NoProtocol())
_OVERRIDDEN = {"protocol", "selection", "observers", "channel", "links", "beacons", "traffic"}
_OVERRIDDEN |= {*OWN_TABLES, *NAMED_IN.values()}


@dataclass(frozen=True)
class Point:
    """One combination of the sweep's values. What no check needs waits for its first use."""

    parameters: dict[str, Any]
    settings: Settings
    network: Network
    # The protocol and the selection rule, by their keys.
    rules: dict[str, Made]
    observers: list[Made]
    # The system without its relay's best window, which is slow to find and which only a run needs.
    as_given: System
    takes_best_window: bool
    # Those that plug-ins make in `setup`. Node programs make theirs as they run.
    meters: tuple[MeterKind, ...]
    # Of each data file and plug-in: a digest, and what was read.
    file_digests: tuple[str, ...]
    readings: tuple[str, ...]
    warnings: tuple[str, ...]

    @cached_property
    def system(self) -> System:
        system = self.as_given
        if not self.takes_best_window:
            return system
        from ..formulas import best_window

        window = best_window(system)
        assert window is not None
        return replace(system, relays=(replace(system.relays[0], window=window),))

    @cached_property
    def resolved(self) -> Tables:
        """The scenario of this point alone, with every default and override written out."""
        resolved = {key: _as_written(rule) for key, rule in self.rules.items()}
        if self.observers:
            resolved["observers"] = list(map(_as_written, self.observers))
        resolved |= self.settings.model_dump(exclude_none=True, exclude=_OVERRIDDEN)
        if self.settings.rate is not None or self.settings.target_rate is not None:
            del resolved["snr_threshold"]
        if not self.has_metric:  # alone, this point could not name it
            del resolved["metric"]
        return resolved | self.network.resolved

    @property
    def metric(self) -> str:
        """The figure that precision, a search, the verdict and the plot are about."""
        default = "spectral_efficiency" if self.as_given.adaptive else "throughput"
        return self.settings.metric or default

    @property
    def has_metric(self) -> bool:
        """False if it is a meter of other points only, or no metric at all."""
        known = *METRICS, *FLOW_METRICS, *(meter.name for meter in self.meters)
        return self.metric in known or self.as_given.has_users_programs

    @property
    def digests(self) -> tuple[str, ...]:
        """What decides a result besides `resolved`. A saved one is reused only if they match."""
        return self.file_digests if self.has_metric else (*self.file_digests, self.metric)


def _as_written(made: Made) -> Any:
    return made.table if len(made.table) > 1 else made.table["model"]


def written_out(tables: Tables, resources: Resources, problems: Problems) -> tuple[Tables, int]:
    """The tables with every link and position written out, and the number of links."""
    tables = written_for_each(topology.expand(tables, resources, problems))
    links = tables.get("links")
    senders = links.values() if isinstance(links, dict) else ()
    return tables, sum(len(each) for each in senders if isinstance(each, dict))


def build(
    tables: Tables,
    parameters: dict[str, Any],
    resources: Resources,
    problems: Problems,
    lenient: bool,
) -> Point | None:
    """The point, or None with its mistakes in `problems`. `lenient` is for sweeps and searches."""
    whole, links = written_out(tables, resources, problems)
    if links > limits.LINKS:
        given = tables.get("topology")
        by_range = isinstance(given, dict) and "range" in given
        mend = "Shorten topology.range" if by_range else "Leave out the weakest"
        problems.add(("links",), f"{links:,} links pass the limit of {limits.LINKS:,}. {mend}")
        return None
    settings = with_ends_renamed(problems.validate(Settings, whole), tables.get("topology"))
    combinations.check_placement(tables.get("topology"), settings, problems)
    parts = Parts(settings, resources, problems)
    programmed = settings.protocol is None and _needs_no_protocol(settings)
    chosen = _NO_PROTOCOL if programmed else parts.choose(("protocol",), settings.protocol)
    access, protocol, scheme = _named_by_protocol(chosen)
    selection = parts.choose(("selection",), settings.selection)
    observers = parts.choose_each(("observers",), settings.observers)
    combinations.check_alternatives(settings, problems)
    rules = protocol, selection and selection.part
    is_read = scheme is not None or bool(observers) or any(map(has_setup, rules))
    network = Network(settings, access, is_read, parts, problems)
    left = [n for n in network.batteries if n.has_role and n.name not in network.programs]
    if programmed and left:
        problems.missing(("protocol",), f"It is needed by {left[0].label}, which runs no program")
    if scheme is not None:
        schemes.check_scheme(name_of(scheme), network, problems)
    combinations.check_batteries(network, protocol, problems)
    silent = starvation.check_charging(network, protocol, problems, lenient)
    combinations.check_replays(network, problems)
    threshold = threshold_of(network, protocol, selection and selection.part, problems)
    packet_s = datasheet.packet_s(settings, threshold, problems)
    # A mistake in [sweep] is reported elsewhere, and may have left this point without its key.
    if not problems.faultless or chosen is None or access is None or selection is None:
        return None

    control = settings.control
    has_traffic = any(traffic_table(settings, flow.name) for flow in network.flows)
    system = System(
        access=access,
        protocol=protocol,
        selection=selection.part,
        block_s=float(settings.block_time),
        snr_threshold=threshold,
        flows=network.flows,
        destinations=network.destinations,
        relays=network.relays,
        links=network.links,
        routes=network.routes,
        packet_s=packet_s,
        control_loss=float(control.loss),
        programs=network.programs,
        beacons=network.beacons,
        bits=Bits(*(float(x or 0.0) for x in (control.duration, control.energy, control.backoff))),
        reports_flows=scheme is None and (has_traffic or settings.metric in FLOW_METRICS),
        bandwidth_hz=settings.bandwidth and float(settings.bandwidth),
        selects_from_charged=settings.select_from == "charged",
        bystanders=network.bystanders,
        scheme=scheme,
        observers=tuple(each.part for each in observers),
    )
    if system.routes:
        combinations.check_capture(system, network, problems)
        combinations.check_splits(system, network, problems)
        combinations.check_direct(system, network, problems)
        silent |= starvation.check_paying(system, network, problems, lenient)
    misspelt = strays.check_strays(network, problems)
    combinations.check_packets(system, settings, problems)
    timing.check_timing(system, network, resources, problems)
    takes_best_window = _takes_best_window(system, network, problems)
    meters = setups.try_setups(system, misspelt, resources, problems)
    if problems.errors:
        return None
    if silent:
        system = replace(system, starved=starvation.starved_flows(system, network, silent))
    read = parts.read.values()
    readings = *problems.readings, *(each.summary for each in read if each.summary)
    return Point(
        parameters=parameters,
        settings=settings,
        network=network,
        rules=({} if programmed else {"protocol": chosen}) | {"selection": selection},
        observers=observers,
        as_given=system,
        takes_best_window=takes_best_window,
        meters=meters,
        file_digests=tuple(each.digest for each in read if each.digest),
        readings=tuple(dict.fromkeys(readings)),
        warnings=tuple(dict.fromkeys(problems.warnings)),
    )


def _named_by_protocol(chosen: Made | None) -> tuple[MediumAccess | None, Protocol, Scheme | None]:
    """The key `protocol` names one of the three. There is no access if it has a mistake."""
    part = None if chosen is None else chosen.part
    if isinstance(part, Scheme):
        return Ordered(), NoProtocol(), part
    if part is None or isinstance(part, MediumAccess):
        return part, NoProtocol(), None
    return Blocks(), part, None


def _needs_no_protocol(settings: Settings) -> bool:
    """Whether programs are given, and leave no relay to follow a protocol."""
    linked = {name for sender, links in settings.links.items() for name in (sender, *links)}
    own = {name for name, relay in settings.relays.items() if relay.program is not None}
    relays = set(by_kind(vars(settings), linked)[RELAY])
    sources = settings.source, *settings.sources.values()
    anyone = bool(own) or any(each.program is not None for each in sources)
    return settings.relay.program is not None or (anyone and own >= relays)


def _takes_best_window(system: System, network: Network, problems: Problems) -> bool:
    """A lone opportunistic relay that has no window gets the best. Elsewhere it must be given."""
    if not isinstance(system.protocol, Opportunistic):
        return False
    first = dict.fromkeys(route.nodes[1] for route in system.routes if route.relays)
    tables = network.wiring.tables
    unset = [
        n for n in first if tables[n].harvest_below is None and tables[n].harvest_above is None
    ]
    if not unset:
        return False
    from ..formulas import has_best_window

    if has_best_window(system):
        return True
    problems.add(
        ("relay", "harvest_above"),
        f"missing for {listed(map(quoted, unset))}. The best window is known only for one relay "
        "with a lossless battery that the source alone charges, no split, independent fading, "
        "a fixed rate, free bits and saturated traffic, so give harvest_above or harvest_below",
    )
    return False
