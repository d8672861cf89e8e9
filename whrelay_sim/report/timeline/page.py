"""The timeline as one page that works offline. page.html picks the picture that fits the zoom."""

from __future__ import annotations

import html
import json
from dataclasses import fields
from importlib import resources
from string import Template
from typing import Any

import numpy as np

from ...results.metrics import THROUGHPUT
from ...results.records import Distribution, Result
from ...text.units import readable, scale_for
from ...text.words import counted, printable
from ...trace.reader import RunTrace
from ..palette import BLACK, SKY, Look
from ..results_table import theory_cell
from ..results_text import SYMBOLS
from ..terminal import decimal
from ..trace_text import what_was_run
from .picture import BAR_HEIGHT, Picture, Shape

Chart = dict[str, Any]


def as_data(picture: Picture) -> Chart:
    """A picture for the page's script."""
    panels = [
        {
            "title": _text(panel.title),
            "height": panel.height_in,
            "lanes": list(map(_text, panel.lanes)),
            "limits": panel.limits,
            "shapes": list(map(_shape, panel.shapes)),
        }
        for panel in picture.panels
    ]
    return vars(picture) | {"panels": panels}


def _shape(shape: Shape) -> Chart:
    data: Chart = {"kind": type(shape).__name__}
    for name, value in ((each.name, getattr(shape, each.name)) for each in fields(shape)):
        if name in ("x", "ends", "y", "tops"):  # a time keeps the digits that a close-up needs
            digits = 13 if name in ("x", "ends") else 6
            value = [float(f"{each:.{digits}g}") for each in np.asarray(value).tolist()]
        elif name in ("label", "name"):
            value = _text(value)
        elif name == "words":
            value = list(map(_text, value))
        data[name] = value.plotly if isinstance(value, Look) else value
    return data


def _text(text: str) -> str:
    """Plotly reads some HTML in its labels, and knows these three entities."""
    return html.escape(printable(text), quote=False)


def as_json(content: object) -> str:
    # Inside a script element, "</script" would end it and "<!--" would hide its end.
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def page(trace: RunTrace, title: str, result: Result, timeline: Chart) -> str:
    from plotly.offline import get_plotlyjs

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
    patterns = result.patterns.count if trace.system.access.counts_blocks else 0
    distributions = result.patterns.distributions.items() if patterns else ()
    histograms = [_histogram(name, each) for name, each in distributions]
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    return Template(template).substitute(
        title=html.escape(printable(title)),
        facts="\n".join(f"<p>{html.escape(printable(fact))}</p>" for fact in facts),
        patterns=counted(patterns, "EH-IT pattern") if patterns else "",
        data=as_json(timeline | {"barHeight": BAR_HEIGHT, "histograms": histograms}),
        plotly=get_plotlyjs(),
    )


def _axis(title: str, **more: Any) -> Chart:
    return {"title": {"text": title}, "zeroline": False, "gridcolor": "#e8e8e8", **more}


def _histogram(name: str, found: Distribution) -> Chart:
    """A pattern statistic beside its lemma."""
    total, places, title = sum(found.counts), list(range(len(found.counts))), SYMBOLS[name]
    scale, unit = scale_for(found.bin_width * 4, "J")
    # An energy's bin lies between two edges; a count's is centred on it.
    width, left = (found.bin_width / scale, 0.0) if name == "e_o_j" else (1.0, -0.5)
    xs = [left + (at + 0.5) * width for at in places]
    title += f" ({unit})" if name == "e_o_j" else " (blocks)"
    mean = readable(found.mean or 0.0, "J") if name == "e_o_j" else f"{found.mean:.4g}"
    shares = [count / total for count in found.counts]
    bars: Chart = {"type": "bar", "name": "trace", "x": xs, "y": shares, "marker": {"color": SKY}}
    traces = [bars | {"width": 0.94 * width}]
    if found.lemma is not None:
        label = found.lemma.source + ("" if found.lemma.exact else " (approximate)")
        dots = {"mode": "markers", "marker": {"color": BLACK, "size": 5}}
        traces.append({"name": label, "x": xs, "y": found.lemma.shares, **dots})
    rest = "<br>the last bar holds the rest" if found.last_bin_open else ""
    layout = {
        "height": 265,
        "margin": {"l": 55, "r": 10, "t": 28, "b": 62},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "legend": {"x": 1, "xanchor": "right", "y": 1},
        "xaxis": _axis(f"{title}, mean {mean}{rest}", range=[left, left + width * max(len(xs), 6)]),
        "yaxis": _axis("share of patterns"),
    }
    return {"data": traces, "layout": layout}
