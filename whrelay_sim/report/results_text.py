"""Results as tables for a terminal."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

from ..results.collection import Results
from ..results.records import Distribution, Result, TheoryResult
from ..scenario.labels import as_text, describe
from ..units import readable, try_split
from ..words import natural_order
from .terminal import NOTHING, Screen, counted, decimal, percent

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
    "no_arrival": "nothing arrived",
}
SYMBOLS = {"e_o_j": "E_o", "length": "length", "x": "X", "y": "Y", "n": "n"}
_ENERGIES = ("initial", "harvested", "spent", "leaked", "spilled", "stored")
_MOST_ROUTES = 20


def show_results(screen: Screen, results: Results[Result], details: bool) -> None:
    """A row a point, beside theory, and on request all that is known of each."""
    if not results:
        return
    settings = {
        "protocol": [each.protocol for each in results],
        "blocks": [counted(each.blocks, "block") for each in results],
        "replications": [counted(each.replications, "replication") for each in results],
        "seed": [f"seed {each.seed}" for each in results],
        "engine": [f"{each.engine} engine" for each in results],
    }
    headers, rows = _parameter_cells(results, results.optimized)
    shared = []
    for name, values in settings.items():
        if len(set(values)) == 1 and name not in headers:
            shared += [values[0]] * (values[0] != "1 replication")
        elif name not in headers:
            headers.append(name)
            for row, result in zip(rows, results, strict=True):
                row.append(str(getattr(result, name)))
    width = statistics.median(each.ci95[1] - each.ci95[0] for each in results)
    digits = min(max(4, -math.floor(math.log10(max(width / 3.0, 1e-12)))), 7)
    screen.line(f"{results.name}: {', '.join(shared)}", "bold")
    screen.table(
        [*headers, "throughput", "95% interval", "theory", "paper", "verdict"],
        [row + _result_cells(result, digits) for row, result in zip(rows, results, strict=True)],
    )
    _show_notes(screen, results)
    for result in results if details else ():
        if len(results) > 1:
            screen.heading(f"── {describe(result.parameters)}")
        show_details(screen, result)


def show_theory(screen: Screen, results: Results[TheoryResult]) -> None:
    headers, rows = _parameter_cells(results, results.optimized)
    for row, result in zip(rows, results, strict=True):
        theory = result.theory
        row += [
            decimal(getattr(theory, name, None), 6) for name in ("throughput", "paper", "ceiling")
        ]
        row.append(theory.method if theory else result.no_theory or "")
    screen.line(f"{results.name}: by formula", "bold")
    screen.table([*headers, "theory", "paper", "ceiling", "method"], rows)
    _show_notes(screen, results)


def _parameter_cells(
    results: Sequence[Result | TheoryResult], optimized: list[str]
) -> tuple[list[str], list[list[str]]]:
    keys = list(dict.fromkeys(key for result in results for key in result.parameters))
    rows = [[_value(result.parameters.get(key)) for key in keys] for result in results]
    return [f"best {key}" if key in optimized else key for key in keys], rows


def _value(value: object) -> str:
    if type(value) is not int and (quantity := try_split(value)) and len(str(value)) > 9:
        number, unit = quantity
        return f"{number:.4g} {unit.name}" if unit else f"{number:.4g}"
    return NOTHING if value is None else as_text(value)


def _result_cells(result: Result, digits: int) -> list[str]:
    low, high = result.ci95
    cells = [decimal(result.throughput, digits), f"{decimal(low, digits)}–{decimal(high, digits)}"]
    if (theory := result.theory) is None:
        return [*cells, NOTHING, NOTHING, result.no_theory or ""]
    values = (decimal(value, digits) for value in (theory.throughput, theory.paper))
    return [*cells, *values, theory.verdict or ""]


def _show_notes(screen: Screen, results: Sequence[Result | TheoryResult]) -> None:
    theories = [each.theory for each in results if each.theory is not None]
    if any(each.paper is not None and each.method == "energy balance" for each in theories):
        screen.line("For DF, theory is exact and paper is the bound of Theorem 3 or 4.", "dim")
    if error := max((each.error for each in theories), default=0.0):
        screen.line(f"Theory's discretisation error is at most {error:.1e}.", "dim")


def show_details(screen: Screen, result: Result) -> None:
    """Where the blocks, the packets and the energy of one point went."""
    screen.heading("Blocks")
    # A saved result lacks the outcomes that its release did not count.
    shares = ((words, result.outcomes.get(name)) for name, words in OUTCOME_WORDS.items())
    screen.table(["outcome", "share"], [[words, _share(share)] for words, share in shares if share])
    screen.line(f"Outage, the blocks that delivered nothing: {_outage(result)}")
    packets = result.packets
    screen.line(
        f"Packets: {packets.sent:,} sent, {packets.delivered:,} delivered, {packets.lost:,} lost; "
        f"packet throughput {decimal(result.packet_throughput)}"
    )
    _show_relays(screen, result)
    _show_patterns(screen, result)


def _outage(result: Result) -> str:
    failed = math.fsum(share for name, share in result.outcomes.items() if name != "delivered")
    none = f"none of the {counted(result.blocks * result.replications, 'block')} measured"
    text = _share(failed) if failed else none
    if (ends := result.outage.ci95) is None:
        return text
    return f"{text} (95% interval {' to '.join(_share(end) if end else '0' for end in ends)})"


def _share(share: float) -> str:
    """A share of the blocks. Rounding hides neither a rare outcome nor a rare exception."""
    if share < 1e-3:
        return f"{share:.2e}"
    gap = min(share, 1.0 - share)
    digits = math.ceil(-math.log10(gap)) - 1 if 1e-12 < gap < 0.01 else 1
    return f"{share:.{digits}%}"


def _show_relays(screen: Screen, result: Result) -> None:
    screen.heading("Relays and their energy")
    rows = []
    for name in natural_order(result.relays):
        relay = result.relays[name]
        energies = [getattr(relay, f"{energy}_j") for energy in _ENERGIES]
        cells = [readable(each, "J") if each else NOTHING for each in energies]
        rows.append([name, percent(relay.share), decimal(relay.throughput), *cells])
    screen.table(["relay", "IT blocks", "throughput", *_ENERGIES], rows)
    for name in natural_order(result.relays):
        relay = result.relays[name]
        # One that starts short, as an empty one does, has not run down.
        if relay.blocks_until_short and relay.time_until_short_s:
            blocks, seconds = counted(relay.blocks_until_short, "block"), relay.time_until_short_s
            when = f"{blocks} ({seconds:,.10g} s)"
            screen.line(f"{name} first could not pay for a block of IT after {when}")
    if len(result.relays) > 1:
        screen.line(f"Jain's fairness of the IT blocks: {decimal(result.fairness, 3)}")
    if result.routes.keys() != result.relays.keys():
        routes = sorted(result.routes.items(), key=lambda item: -item[1].share)[:_MOST_ROUTES]
        more = len(result.routes) > len(routes)
        screen.heading(
            f"The {len(routes)} busiest of {len(result.routes)} routes" if more else "Routes"
        )
        screen.table(
            ["route", "IT blocks", "throughput"],
            [[name, percent(each.share), decimal(each.throughput)] for name, each in routes],
        )


def _show_patterns(screen: Screen, result: Result) -> None:
    patterns = result.patterns
    if not patterns.count:
        return
    screen.heading("EH-IT patterns")
    screen.table(
        ["kind", "count", "share", "mean length", "throughput"],
        [
            [
                name,
                f"{of.count:,}",
                percent(of.share),
                decimal(of.blocks / of.count, 2),
                decimal(of.throughput),
            ]
            for name, of in patterns.kinds.items()
            if of.count
        ],
    )
    if patterns.distributions:
        screen.line()
        rows = [_distribution_cells(name, each) for name, each in patterns.distributions.items()]
        screen.table(["per pattern", "mean", "by lemma", "largest gap", "lemma"], rows)


def _distribution_cells(name: str, found: Distribution) -> list[str]:
    def shown(value: float | None) -> str:
        return readable(value, "J") if name == "e_o_j" and value is not None else decimal(value)

    if (lemma := found.lemma) is None:
        return [SYMBOLS[name], shown(found.mean), NOTHING, NOTHING, ""]
    total = sum(found.counts)
    gap = max(
        abs(count / total - share) for count, share in zip(found.counts, lemma.shares, strict=True)
    )
    source = lemma.source + " (approximate here)" * (not lemma.exact)
    return [SYMBOLS[name], shown(found.mean), shown(lemma.mean), percent(gap), source]
