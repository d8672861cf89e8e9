"""A study's points as a table of text, for a terminal or a notebook."""

from __future__ import annotations

import html
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from ..results.differences import Difference, metric_compared
from ..results.metrics import (
    FLOW_METRICS,
    METRICS,
    QUEUE_METRICS,
    THROUGHPUT,
    MeterMetric,
    Metric,
    meters_of,
    metric_of,
)
from ..results.records import Result, TheoryResult
from ..scenario.labels import as_text
from ..text.units import readable, try_split
from ..text.words import counted, printable
from .terminal import NOTHING, decimal, quantity

_MOST_HTML_ROWS = 60
# Besides the metric, so many meters get a column.
MOST_METERS = 6
# A value in these units is written with its unit, and a prefix that suits it.
_PREFIXED = "s", "J"


@dataclass(frozen=True)
class TextTable:
    title: str
    headers: list[str]
    rows: list[list[str]]

    def as_html(self) -> str:
        """Without its empty columns, and cut short if it is long."""
        filled = [
            any(cell not in ("", NOTHING) for cell in c) for c in zip(*self.rows, strict=True)
        ]

        def line(tag: str, cells: list[str]) -> str:
            shown = (cell for cell, show in zip(cells, filled, strict=False) if show)
            return f"<tr>{''.join(f'<{tag}>{_escaped(cell)}</{tag}>' for cell in shown)}</tr>"

        body = "\n".join(line("td", row) for row in self.rows[:_MOST_HTML_ROWS])
        more = len(self.rows) - _MOST_HTML_ROWS
        rest = f"<p>and {more:,} more; to_pandas() has them all</p>" if more > 0 else ""
        return (
            f"<table><caption>{_escaped(self.title)}</caption>\n"
            f"<thead>{line('th', self.headers)}</thead>\n<tbody>{body}</tbody></table>{rest}"
        )


def _escaped(text: str) -> str:
    # A notebook takes text between dollar signs for a formula, unless a tag parts them.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def simulated_table(results: Sequence[Result], name: str, optimized: list[str]) -> TextTable:
    """A row a point: its metric beside theory. What all points share stands in the title."""
    settings = {
        "protocol": [each.protocol for each in results],
        "blocks": [counted(each.blocks, "block") for each in results],
        "replications": [counted(each.replications, "replication") for each in results],
        "seed": [f"seed {each.seed}" for each in results],
        "engine": [f"{each.engine} engine" for each in results],
    }
    headers, rows = _parameter_cells(results, optimized)
    shared = []
    for setting, values in settings.items():
        if len(set(values)) == 1 and setting not in headers:
            shared.append(values[0])
        elif setting not in headers:
            headers.append(setting)
            for row, result in zip(rows, results, strict=True):
                row.append(str(getattr(result, setting)))
    metrics = [metric_of(each) for each in results]
    # A point that lacks its meter does not know the unit.
    known = [m for m, r in zip(metrics, results, strict=True) if m.name in METRICS | r.meters]
    main = (known or metrics)[0]
    mixed = len({m.name for m in metrics}) > 1 or len({m.unit for m in known}) > 1
    others = [m for m in meters_of(results) if mixed or m.name != main.name][:MOST_METERS]
    digits = _digits([each.ci95(result) for each, result in zip(metrics, results, strict=True)])
    for row, metric, result in zip(rows, metrics, results, strict=True):
        row.append(heading(metric) if mixed and "metric" not in headers else "")
        row += figure_cells(metric, result, digits)
        paper = result.theory.paper if result.theory and metric is THROUGHPUT else None
        row += [decimal(paper, digits), _remark(metric, result)]
        row.append(quantity(result.bit_rate_bps, "bit/s"))
        row += [figure_cells(each, result)[0] for each in others]
    headers += ["metric", "simulated" if mixed else heading(main), "95% interval"]
    headers += ["theory", "paper", "verdict", "bit rate", *map(heading, others)]
    title = ", ".join(each for each in shared if each != "1 replication")
    return TextTable(f"{name}: {title}", headers, rows)


def heading(metric: Metric) -> str:
    """A meter's has its unit, unless each value does."""
    with_unit = isinstance(metric, MeterMetric) and metric.unit not in _PREFIXED
    return metric.label if with_unit else metric.words


def theory_table(results: Sequence[TheoryResult], name: str, optimized: list[str]) -> TextTable:
    """The paper and the ceiling give only the throughput, so another metric takes their place."""
    headers, rows = _parameter_cells(results, optimized)
    timed = any(m.theory(each) is not None for m in FLOW_METRICS.values() for each in results)
    of_throughput = all(each.metric == THROUGHPUT.name for each in results) and not timed
    shown = [m for m in METRICS.values() if any(map(m.theory_range, results))]
    for row, result in zip(rows, results, strict=True):
        theory = result.theory
        if of_throughput:
            row.append(theory_cell(THROUGHPUT, result, 6))
            row += [decimal(getattr(theory, field, None), 6) for field in ("paper", "ceiling")]
        else:
            row += [theory_cell(each, result, 6) for each in shown]
        row.append(decimal(theory.collision_share if theory else None, 6))
        row.append((theory and theory.bottleneck) or NOTHING)
        row.append(theory.method if theory else result.no_theory or "")
    names = ["theory", "paper", "ceiling"] if of_throughput else [m.words for m in shown]
    headers += [*names, "collisions", "bottleneck", "method"]
    return TextTable(f"{name}: by formula", headers, rows)


def difference_table(found: Sequence[Difference], name: str, optimized: list[str]) -> TextTable:
    headers, rows = _parameter_cells(found, optimized)
    for row, each in zip(rows, found, strict=True):
        changed = (key for key, value in each.baseline.items() if each.parameters.get(key) != value)
        row.append(", ".join(_value(each.baseline[key]) for key in changed if key not in optimized))
        gap, low, high = (_signed(value) for value in (each.difference, *each.ci95))
        relative = NOTHING if each.relative is None else f"{each.relative:+.2%}"
        interval = f"{low} to {high}" if each.ci95[0] < each.ci95[1] else NOTHING
        row += [gap, interval, relative, "yes" if each.paired else "no", each.verdict]
    headers += ["baseline", "difference", "95% interval", "relative", "paired", "verdict"]
    metric = metric_compared(found[0])
    what = metric.label if metric.unit else metric.words
    return TextTable(f"{name}: {what} less the baseline's", headers, rows)


def _signed(value: float) -> str:
    return f"+{decimal(value, 5)}" if value > 0.0 else decimal(value, 5)


def figure_cells(metric: Metric, result: Result, digits: int = 4) -> list[str]:
    """The mean, its interval and theory. A probability that came out as 0 is shown as a bound."""
    mean, ends = metric.value(result), metric.ci95(result)
    shown = figure(metric, mean, digits) + ("?" if metric.is_vague(result) else "")
    if ends == (mean, mean):
        ends = None
    elif metric.counts_failures and mean == 0.0:
        shown = f"< {figure(metric, ends[1], digits)}" if ends else "no failure"
    interval = NOTHING if ends is None else _range(metric, ends, digits)
    return [shown, interval, theory_cell(metric, result, digits)]


def theory_cell(metric: Metric, result: Result | TheoryResult, digits: int = 4) -> str:
    """Theory's value, or its bounds."""
    if (bounds := metric.bounds(result)) is not None:
        return _range(metric, bounds, digits)
    return figure(metric, metric.theory(result), digits)


def _range(metric: Metric, ends: tuple[float, float], digits: int) -> str:
    low, high = (figure(metric, end, digits) for end in ends)
    in_words = metric.unit or "e" in low + high or ends[0] < 0.0
    return f"{low} to {high}" if in_words else f"{low}–{high}"


def figure(metric: Metric, value: float | None, digits: int = 4) -> str:
    """A metric's value. A small outage or meter is in scientific notation."""
    if value is not None and metric.unit in _PREFIXED:
        return readable(value, metric.unit)
    if value is not None and isinstance(metric, MeterMetric) and abs(value) >= 1.0:
        return f"{value:#.{digits + 1}g}".removesuffix(".")
    if value is None or not metric.logarithmic or abs(value) >= 0.01:
        return decimal(value, digits)
    return f"{value:.{2 if digits < 6 else 4}e}" if value else "0"


def _digits(intervals: Sequence[tuple[float, float] | None]) -> int:
    """Enough decimals to tell the ends of a typical interval apart. Rare events need none."""
    widths = [high - low for low, high in filter(None, intervals) if max(high, -low) >= 0.01]
    widths = [each for each in widths if each] or [1.0]
    width = max(statistics.median(widths) / 3.0, 1e-12)
    return min(max(4, -math.floor(math.log10(width))), 7)


def _remark(metric: Metric, result: Result) -> str:
    if isinstance(metric, MeterMetric):
        lack = "nothing to measure" if metric.of(result) else "no such meter"
        return lack if metric.value(result) is None else ""
    if metric.value(result) is None and (flows := result.all_flows) is not None:
        endless = flows.queue_grows and metric in QUEUE_METRICS
        return "the queue grows" if endless else "nothing to measure"
    if result.theory is None:
        return result.no_theory or ""
    return result.theory.verdict or f"no formula for the {metric.words}"


def _parameter_cells(
    results: Sequence[Result | TheoryResult | Difference], optimized: list[str]
) -> tuple[list[str], list[list[str]]]:
    keys = list(dict.fromkeys(key for result in results for key in result.parameters))
    rows = [[_value(result.parameters.get(key)) for key in keys] for result in results]
    return [f"best {key}" if key in optimized else key for key in keys], rows


def _value(value: object) -> str:
    if type(value) is not int and (found := try_split(value)) and len(str(value)) > 9:
        number, unit = found
        return f"{number:.4g} {unit.name}" if unit else f"{number:.4g}"
    return NOTHING if value is None else as_text(value)
