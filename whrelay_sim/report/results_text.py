"""Results as tables for a terminal."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..collection import Results
from ..results.differences import Difference
from ..results.metrics import ENERGY, METRICS, THROUGHPUT, meters_of, metric_of
from ..results.records import ENERGIES, Distribution, PatternKind, RelayResult, Result, TheoryResult
from ..scenario.labels import describe
from ..text.units import readable, roughly
from ..text.words import counted, natural_order
from .flows_text import ENERGY_NOTE, show_flows
from .results_table import (
    MOST_METERS,
    TextTable,
    difference_table,
    figure_cells,
    heading,
    simulated_table,
    theory_table,
)
from .terminal import NOTHING, Screen, decimal, percent, quantity

OUTCOME_WORDS = {
    "delivered": "delivered",
    "charging": "charging",
    "relay_outage": "relay outage",
    "outside_window": "outside the window",
    "hop_outage": "outage on a later hop",
    "destination_outage": "destination outage",
    "lost_bit": "lost bit",
    "declined": "declined, though charged",
    "direct_outage": "outage on the direct link",
    "no_room": "no packet fitted a slot",
    "collision": "start bits collided",
    "no_data": "no data to send",
    "no_arrival": "nothing arrived",
}
SYMBOLS = {"e_o_j": "E_o", "length": "length", "x": "X", "y": "Y", "n": "n"}
_MEANINGS = {
    "e_o_j": "E_o is the energy as a pattern begins",
    "x": "X counts its blocks of charging",
    "y": "Y its blocks of outage after that",
    "n": "n counts its blocks of outage",
}
_MOST_ROUTES = _MOST_SOURCES = _MOST_RELAYS = 20
_MOST_RADIATING = 4
_MOST_LIFETIMES = 10
# Rounding can leave this share of the energy that passed through a battery where there is none.
_DUST = 1e-12
# A relay had enough if it used less than nearly all its energy, and hardly any block was charging.
_NEARLY_ALL, _HARDLY_ANY = 0.9, 0.01


def show_results(screen: Screen, results: Results[Result], details: bool) -> None:
    """A row a point, beside theory, and on request all that is known of each."""
    if not results:
        return
    _show_table(screen, simulated_table(results, results.name, results.optimized))
    _show_notes(screen, results)
    estimates = (metric_of(each).estimate(each) for each in results)
    if any(each is not None and each.certain for each in estimates):
        screen.line("A figure in which chance has no part has no interval.", "dim")
    meters = meters_of(results)
    if any(meter.is_vague(each) for meter in meters for each in results):
        screen.line("? marks a value that too few blocks decide, or that was always 0.", "dim")
    if not details and sum(each.name != results[0].metric for each in meters) > MOST_METERS:
        screen.line("--details, --json and the tables under --out have every meter.", "dim")
    if not details and any(each.metric == ENERGY.name for each in results):
        screen.line(ENERGY_NOTE, "dim")
        screen.line("--details has what sources and beacons radiate.", "dim")
    for result in results if details else ():
        if len(results) > 1:
            screen.heading(f"── {describe(result.parameters)}")
        show_details(screen, result)


def show_theory(screen: Screen, results: Results[TheoryResult]) -> None:
    _show_table(screen, theory_table(results, results.name, results.optimized))
    _show_notes(screen, results)


def show_differences(screen: Screen, results: Results[Result], found: Sequence[Difference]) -> None:
    if not found:
        screen.line("No finished point differs from the baseline.")
        return
    _show_table(screen, difference_table(found, results.name, results.optimized))
    if any(not each.paired and each.ci95[0] < each.ci95[1] for each in found):
        why = "their seeds or lengths differ, or their batches say too little"
        screen.line(f"Points that are not paired have a wider interval: {why}.", "dim")


def _show_table(screen: Screen, table: TextTable) -> None:
    screen.line(table.title, "bold")
    screen.table(table.headers, table.rows)


def _show_notes(screen: Screen, results: Sequence[Result | TheoryResult]) -> None:
    theories = [each.theory for each in results if each.theory is not None]
    bounded = any(each.paper is not None and each.method == "energy balance" for each in theories)
    if bounded and all(each.metric == THROUGHPUT.name for each in results):
        note = "For one DF relay, theory is exact and paper is the bound of Theorem 3 or 4."
        screen.line(note, "dim")
    if any(each.bounds for each in theories):
        screen.line("Where theory is a range, the formula gives only these bounds.", "dim")
    if error := max((each.error for each in theories), default=0.0):
        screen.line(f"Theory's discretisation error is at most {error:.1e}.", "dim")


def show_details(screen: Screen, result: Result) -> None:
    """Where the blocks, the packets and the energy of one point went."""
    _show_figures(screen, result)
    show_flows(screen, result)
    _show_blocks(screen, result)
    _show_batteries(screen, result)
    _show_radiated(screen, result)
    _show_routes(screen, result)
    _show_patterns(screen, result)


def _show_figures(screen: Screen, result: Result) -> None:
    """Every metric, of which the table of points shows only one."""
    measured = (metric for metric in METRICS.values() if metric.value(result) is not None)
    rows = [[m.words if m.unit else m.label, *figure_cells(m, result)] for m in measured]
    rows += [[heading(each), *figure_cells(each, result)] for each in meters_of([result])]
    screen.line()
    screen.table(["figure", "simulated", "95% interval", "theory"], rows)


def _show_blocks(screen: Screen, result: Result) -> None:
    if result.outcomes:
        screen.heading("Blocks")
        exact = {"collision": result.theory.collision_share if result.theory else None}
        # A saved result lacks the outcomes that its release did not count.
        rows = [
            [words, _share(result.outcomes.get(name, 0.0)), percent(exact.get(name))]
            for name, words in OUTCOME_WORDS.items()
            if result.outcomes.get(name) or exact.get(name)
        ]
        screen.table(["outcome", "share", "theory"], rows)
    # Flows tell this better, since a packet that is lost once may yet be delivered.
    if not result.flows and result.outcomes:
        counts = ", ".join(
            f"{count:,} {fate}" for fate, count in result.packets if count is not None
        )
        screen.line(f"Packets: {counts}; packet throughput {decimal(result.packet_throughput)}")


def _share(share: float) -> str:
    """A share of the blocks. Rounding hides neither a rare outcome nor a rare exception."""
    if share < 1e-3:
        return f"{share:.2e}"
    gap = min(share, 1.0 - share)
    digits = math.ceil(-math.log10(gap)) - 1 if 1e-12 < gap < 0.01 else 1
    return f"{share:.{digits}%}"


def _show_batteries(screen: Screen, result: Result) -> None:
    sources = natural_order(result.sources)[:_MOST_SOURCES]
    nodes = {name: result.sources[name] for name in sources}
    few = len(result.relays) <= _MOST_RELAYS
    relays = [name for name in natural_order(result.relays) if few or result.relays[name].spent_j]
    nodes |= {name: result.relays[name] for name in relays}
    others = natural_order(result.nodes)[:_MOST_SOURCES]
    nodes |= {name: result.nodes[name] for name in others}
    if not nodes:
        return
    kind = "node" if result.sources or result.nodes else "relay"
    screen.heading(f"{kind.title()}s and their energy")
    exact = (result.theory and result.theory.shares) or {}
    rows = [
        [name, *map(percent, (n.share, exact.get(name))), decimal(n.throughput), *_energy_cells(n)]
        for name, n in nodes.items()
    ]
    headers = (each.removesuffix("_j") for each in ENERGIES)
    screen.table([kind, "IT blocks", "in theory", "throughput", *headers], rows)
    left_out = {
        "more source": len(result.sources) - len(sources),
        "idle relay": len(result.relays) - len(relays),
        "more node": len(result.nodes) - len(others),
    }
    if more := " and ".join(counted(count, word) for word, count in left_out.items() if count):
        screen.line(f"--json, and relays.csv under --out, also have {more}.", "dim")
    for line in _lifetimes(result):
        screen.line(line)
    if len(result.relays) > 1 and result.routes:
        of = "IT blocks" if result.outcomes else "relays' throughput"
        screen.line(f"Jain's fairness of the {of}: {decimal(result.fairness, 3)}")
    if bottleneck := _bottleneck(result):
        screen.line(bottleneck)


def _bottleneck(result: Result) -> str | None:
    """The relay that a route of several waits for: by theory, or else by what each had to spare."""
    if result.theory is not None:
        name = result.theory.bottleneck
        return (
            name and f"Bottleneck: {name} spends all that it harvests, and the others wait for it"
        )
    route = max(result.routes, key=lambda name: result.routes[name].share or 0.0, default="")
    relays = {name: result.relays[name] for name in route.split(">") if name in result.relays}
    used = {
        name: (each.spent_j + each.leaked_j) / (each.initial_j + each.harvested_j)
        for name, each in relays.items()
        if each.spent_j
    }
    # A fixed protocol waits for no one.
    if len(used) < 2 or result.protocol.endswith("-fixed"):
        return None
    name = max(used, key=used.__getitem__)
    if used[name] < _NEARLY_ALL and result.outcomes.get("charging", 0.0) < _HARDLY_ANY:
        return None
    return f"Bottleneck of the busiest route, {route}: {name} used {used[name]:.1%} of its energy"


def _energy_cells(node: RelayResult) -> list[str]:
    dust_j = _DUST * (node.initial_j + node.harvested_j)
    remainders_j = node.leaked_j, node.spilled_j, node.stored_j
    energies_j = [node.initial_j, node.harvested_j, node.spent_j]
    energies_j += [each if abs(each) > dust_j else 0.0 for each in remainders_j]
    return [quantity(each or None, "J") for each in energies_j]


def _lifetimes(result: Result) -> list[str]:
    """A line for each node that began with a charge. Of many, the first and last to run short."""
    nodes = {name: of[name] for of in (result.sources, result.relays) for name in natural_order(of)}
    # Under blocks, one that could not pay even for the first has not run down.
    ended_s = {
        name: node.time_until_short_s
        for name, node in nodes.items()
        if node.time_until_short_s is not None and node.blocks_until_short != 0
    }
    lasted = [
        name for name, node in nodes.items() if node.initial_j and node.replications_short == 0
    ]
    lines = {name: _ran_short(name, nodes[name], result.replications) for name in ended_s}
    if len(ended_s) + len(lasted) <= _MOST_LIFETIMES:
        return [*lines.values(), *(f"{name} outlasted the run" for name in lasted)]
    counts = f"{len(ended_s):,} ran short of energy, and {len(lasted):,} outlasted the run"
    total = f"Of the nodes that began with a charge, {counts}"
    if len(lines) < 2:
        return [total, *lines.values()]
    order = sorted(ended_s, key=ended_s.__getitem__)
    return [total, f"The first: {lines[order[0]]}", f"The last: {lines[order[-1]]}"]


def _ran_short(name: str, node: RelayResult, replications: int) -> str:
    seconds = node.time_until_short_s or 0.0
    if node.blocks_until_short is None:
        line = f"{name} lasted {_duration(seconds)} before it first lacked energy"
    else:
        when = f"{counted(node.blocks_until_short, 'block')} ({seconds:,.10g} s)"
        line = f"{name} first could not pay for a block of IT after {when}"
    if replications == 1 or node.replications_short is None:
        return line
    line += f", in the shortest-lived of {replications:,} replications"
    if node.mean_time_until_short_s is None:
        return f"{line}. It outlasted {replications - node.replications_short:,} of them"
    return f"{line}. The mean is {_duration(node.mean_time_until_short_s)}"


def _duration(seconds: float) -> str:
    if seconds < 10_000.0:
        return readable(seconds, "s")
    return f"{seconds:,.0f} s (about {roughly(seconds)})"


def _show_radiated(screen: Screen, result: Result) -> None:
    # Under a scheme, the nodes that only listen are among them.
    nodes = {name: each for name, each in (result.radiated or {}).items() if each.energy_j}
    if not nodes:
        return
    screen.heading("Radiated on mains power")
    names = sorted(natural_order(nodes), key=lambda name: -nodes[name].energy_j)[:_MOST_RADIATING]
    rows = [
        [n, readable(nodes[n].energy_j, "J"), readable(nodes[n].mean_power_w, "W")] for n in names
    ]
    screen.table(["node", "energy", "mean power"], rows)
    if more := len(nodes) - len(names):
        screen.line(f"--json has {counted(more, 'more node')}.", "dim")
    if (each_j := result.radiated_per_packet_j) is not None:
        screen.line(f"Radiated for each packet delivered: {readable(each_j, 'J')}")


def _show_routes(screen: Screen, result: Result) -> None:
    if not result.routes or result.routes.keys() == result.relays.keys():
        return
    routes, heading = list(result.routes.items()), "Routes"
    if len(routes) > _MOST_ROUTES:
        # Without blocks each flow has one route, so the table of flows has said it all.
        if not result.outcomes:
            return
        heading = f"The {_MOST_ROUTES} busiest of {len(routes)} routes"
    routes.sort(key=lambda item: -(item[1].share or item[1].throughput or 0.0))
    screen.heading(heading)
    rows = [[name, percent(each.share), decimal(each.throughput)] for name, each in routes]
    screen.table(["route", "IT blocks", "throughput"], rows[:_MOST_ROUTES])


def _show_patterns(screen: Screen, result: Result) -> None:
    patterns = result.patterns
    if not patterns.count:
        return
    screen.heading("EH-IT patterns")
    rows = [_pattern_cells(name, kind) for name, kind in patterns.kinds.items() if kind.count]
    screen.table(["kind", "count", "share", "mean length", "throughput"], rows)
    if patterns.distributions:
        screen.line()
        rows = [_distribution_cells(name, each) for name, each in patterns.distributions.items()]
        screen.table(["per pattern", "mean", "by lemma", "largest gap", "lemma"], rows)
        meanings = (_MEANINGS[name] for name in patterns.distributions if name in _MEANINGS)
        screen.line("; ".join(meanings) + ".", "dim")


def _pattern_cells(name: str, kind: PatternKind) -> list[str]:
    length = decimal(kind.blocks / kind.count, 2)
    return [name, f"{kind.count:,}", percent(kind.share), length, decimal(kind.throughput)]


def _distribution_cells(name: str, found: Distribution) -> list[str]:
    def shown(value: float | None) -> str:
        return quantity(value, "J") if name == "e_o_j" else decimal(value)

    if (lemma := found.lemma) is None:
        return [SYMBOLS[name], shown(found.mean), NOTHING, NOTHING, ""]
    total = sum(found.counts)
    gap = max(
        abs(count / total - share) for count, share in zip(found.counts, lemma.shares, strict=True)
    )
    source = lemma.source if lemma.exact else f"{lemma.source} (approximate here)"
    return [SYMBOLS[name], shown(found.mean), shown(lemma.mean), percent(gap), source]
