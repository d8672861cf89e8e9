"""`whrelay trace view`: a page that works offline, or a figure for print."""

from __future__ import annotations

import html
import json
from importlib import resources
from pathlib import Path
from string import Template

from ..errors import InputError
from ..files import writing
from ..results.comparison import judged
from ..trace.overview import overview
from ..trace.reader import RunTrace
from ..trace.summary import summarise_trace
from ..trace.timeline import timeline_of
from ..trace.window import Window, windows
from ..words import printable
from . import timeline_charts as charts
from .story import blocks_in_words
from .terminal import counted, decimal
from .trace_text import what_was_run

PAGE_BLOCKS, FIGURE_BLOCKS = 200, 12
# Keeps a page under 15 MB, of which Plotly takes 5, and quick to pan.
MOST_EVENTS = 16_000
_MOST_CHART_BYTES = 9_000_000
_SUFFIXES = (".html", ".htm", ".png", ".pdf", ".svg")


def view(trace: RunTrace, out: Path, blocks: range | None) -> range:
    """Write the file, and give the blocks that it shows in detail."""
    if out.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{out}: expected a name that ends in .html, .png, .pdf or .svg")
    is_page = out.suffix.lower().startswith(".htm")
    wanted = trace.within(trace.span if blocks is None else blocks)
    if blocks is None:
        wanted = wanted[: PAGE_BLOCKS if is_page else FIGURE_BLOCKS]
    hops = max(route.hops for route in trace.system.routes)
    shown = wanted[: max(MOST_EVENTS // (4 + hops * (2 + len(trace.system.batteries))), 1)]
    title = " · ".join(filter(None, [trace.manifest.name, trace.label]))
    if not is_page:
        from .timeline_figure import draw_timeline

        draw_timeline(timeline_of(_window(trace, shown)), title, out)
        return shown
    # Long names make long labels, so the size is known only once they are made.
    while len(detail := _detail(_window(trace, shown))) > _MOST_CHART_BYTES and len(shown) > 1:
        shown = shown[: len(shown) // 2]
    with writing(out) as file:
        file.write(_page(trace, title, shown, detail).encode())
    return shown


def _window(trace: RunTrace, blocks: range) -> Window:
    return next(iter(windows(trace, blocks, len(blocks))))


def _detail(window: Window) -> str:
    return _json(charts.detail_chart(timeline_of(window), blocks_in_words(window.model)))


def _json(content: object) -> str:
    # Inside a script element, "</script" would end it and "<!--" would hide its end.
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _page(trace: RunTrace, title: str, shown: range, detail: str) -> str:
    from plotly.offline import get_plotlyjs

    result = judged([summarise_trace(trace)])[0]
    low, high = map(decimal, result.ci95)
    theory = result.theory
    versus = (
        f"theory {decimal(theory.throughput)}: {theory.verdict}" if theory else result.no_theory
    )
    facts = [
        *what_was_run(trace),
        f"Throughput {decimal(result.throughput)} (95%: {low}–{high}); {versus}",
    ]
    distributions = result.patterns.distributions.items() if result.patterns.count else ()
    histograms = _json([charts.histogram_chart(name, each) for name, each in distributions])
    whole = _json(charts.overview_chart(overview(trace), shown))
    template = resources.files(__package__).joinpath("timeline_page.html").read_text("utf-8")
    return Template(template).substitute(
        title=html.escape(printable(title)),
        facts="\n".join(f"<p>{html.escape(printable(fact))}</p>" for fact in facts),
        window=f"Blocks {shown[0]} to {shown[-1]}",
        patterns=counted(result.patterns.count, "EH-IT pattern"),
        charts=f'{{"detail":{detail},"overview":{whole},"histograms":{histograms}}}',
        plotly=get_plotlyjs(),
    )
