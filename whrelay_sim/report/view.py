"""`whrelay trace view`: a page that works offline, or a figure for print."""

from __future__ import annotations

import html
import json
from importlib import resources
from pathlib import Path
from string import Template

from ..errors import InputError
from ..host.files import writing
from ..results.comparison import judged
from ..results.metrics import THROUGHPUT
from ..text.words import counted, printable
from ..trace.lookup import blocks_holding, overview
from ..trace.reader import RunTrace
from ..trace.summary import summarise_trace
from ..trace.timeline import Timeline, timeline_of
from ..trace.window import Window, windows
from . import timeline_charts as charts
from .matplotlib_import import import_matplotlib
from .results_table import theory_cell
from .story import blocks_in_words
from .terminal import decimal
from .trace_text import what_was_run

PAGE_BLOCKS, FIGURE_BLOCKS = 200, 12
# A block that is not counted may hold a thousand transmissions or none, so a view counts those.
PAGE_BURSTS, FIGURE_BURSTS = 400, 24
# Keeps a page under 15 MB, of which Plotly takes 5, and quick to pan.
MOST_EVENTS = 16_000
_MOST_CHART_BYTES = 9_000_000
_SUFFIXES = (".html", ".htm", ".png", ".pdf", ".svg")


def view(trace: RunTrace, out: Path, blocks: range | None) -> Timeline:
    """Write the file, and give what it shows in detail."""
    if out.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{out}: expected a name that ends in .html, .png, .pdf or .svg")
    is_page = out.suffix.lower().startswith(".htm")
    wanted, bursts = trace.within(trace.span if blocks is None else blocks), None
    if blocks is None and not trace.system.access.counts_blocks and trace.records("events"):
        bursts = PAGE_BURSTS if is_page else FIGURE_BURSTS
        wanted = wanted[: len(blocks_holding(trace, wanted, bursts, "transmit")) + 1]
    elif blocks is None:
        wanted = wanted[: PAGE_BLOCKS if is_page else FIGURE_BLOCKS]
    window = _window(trace, wanted)
    timeline = timeline_of(window)
    if bursts is not None:
        timeline = timeline.until(timeline.time_of_burst_s(bursts))
    if len(events := window.events[0]) > MOST_EVENTS:
        timeline = timeline.until(
            min(timeline.begin_s + events[MOST_EVENTS].offset_s, timeline.end_s)
        )
    title = " · ".join(filter(None, [trace.manifest.name, trace.label]))
    if not is_page:
        import_matplotlib()
        from .timeline_figure import draw_timeline

        draw_timeline(timeline, title, out)
        return timeline
    # Long names make long labels, so the size is known only once they are made.
    reasons, block_s = blocks_in_words(window.model), trace.system.block_s
    while len(detail := _json(charts.detail_chart(timeline, reasons))) > _MOST_CHART_BYTES:
        if not (half := len(timeline.blocks) // 2):
            break
        timeline = timeline.until(timeline.blocks[half] * block_s)
    with writing(out) as file:
        file.write(_page(trace, title, timeline, detail).encode())
    return timeline


def window_in_words(timeline: Timeline) -> str:
    blocks = f"blocks {timeline.blocks[0]} to {timeline.blocks[-1]}"
    if timeline.system.access.counts_blocks:
        return blocks
    return f"{timeline.begin_s:.9g} s to {timeline.end_s:.6g} s ({blocks})"


def _window(trace: RunTrace, wanted: range) -> Window:
    """The first of these blocks, as many as a view can hold."""
    system = trace.system
    hops = max(route.hops for route in system.routes)
    most = MOST_EVENTS // (4 + hops * (2 + len(system.batteries)))
    if system.told_by_events and trace.records("events"):
        most = len(blocks_holding(trace, wanted[:MOST_EVENTS], MOST_EVENTS))
    shown = wanted[: max(most, 1)]
    return next(iter(windows(trace, shown, len(shown))))


def _json(content: object) -> str:
    # Inside a script element, "</script" would end it and "<!--" would hide its end.
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _page(trace: RunTrace, title: str, shown: Timeline, detail: str) -> str:
    from plotly.offline import get_plotlyjs

    result = judged([summarise_trace(trace)])[0]
    low, high = map(decimal, result.ci95)
    theory = result.theory
    versus = result.no_theory or "no formula for the throughput"
    if theory and THROUGHPUT.theory_range(result):
        figure = f"theory {theory_cell(THROUGHPUT, result)}"
        versus = f"{figure}: {theory.verdict}" if theory.verdict else figure
    facts = [
        *what_was_run(trace),
        f"Throughput {decimal(result.throughput)} (95%: {low}–{high}); {versus}",
    ]
    in_blocks = trace.system.access.counts_blocks
    patterns = result.patterns.count if in_blocks else 0
    distributions = result.patterns.distributions.items() if patterns else ()
    histograms = _json([charts.histogram_chart(name, each) for name, each in distributions])
    whole = _json(charts.overview_chart(overview(trace), shown.blocks, in_blocks))
    template = resources.files(__package__).joinpath("timeline_page.html").read_text("utf-8")
    return Template(template).substitute(
        title=html.escape(printable(title)),
        facts="\n".join(f"<p>{html.escape(printable(fact))}</p>" for fact in facts),
        window=window_in_words(shown).capitalize(),
        patterns=counted(patterns, "EH-IT pattern") if in_blocks else "",
        charts=f'{{"detail":{detail},"overview":{whole},"histograms":{histograms}}}',
        plotly=get_plotlyjs(),
    )
