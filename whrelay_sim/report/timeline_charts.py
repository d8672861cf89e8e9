"""The charts of the timeline page, as Plotly figures in plain dictionaries."""

from __future__ import annotations

import html
import math
from typing import Any

from ..results.records import Distribution
from ..trace.timeline import Timeline
from ..units import decibels, readable, scale_for
from ..words import printable
from .palette import (
    ACTIVITIES,
    BLACK,
    BLUE,
    GREEN,
    GREY,
    MARKS,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    series_colour,
)
from .results_text import OUTCOME_WORDS, SYMBOLS
from .story import event_in_words

Chart = dict[str, Any]
FIRST_IN_VIEW = 20
_OUTCOME_COLOURS = {
    "delivered": GREEN,
    "charging": ACTIVITIES["EH"],
    "relay_outage": GREY,
    "outside_window": SKY,
    "hop_outage": ORANGE,
    "destination_outage": RED,
    "lost_bit": PURPLE,
    "declined": BLUE,
    "direct_outage": GREY,
    "no_room": ORANGE,
    "collision": PURPLE,
    "no_data": "#DDDDDD",
    "no_arrival": BLACK,
}
_LAYOUT = {
    "margin": {"l": 90, "r": 10, "t": 28, "b": 45},  # the toolbar stands in the top one
    "font": {"family": "system-ui, sans-serif", "size": 12},
    "hoverlabel": {"align": "left"},
}
_DASHED = {"color": BLACK, "dash": "dash", "width": 1}
_MOST_NAMED_RELAYS = 12


def _text(text: str) -> str:
    """Plotly reads some HTML in its labels, and knows these three entities."""
    return html.escape(printable(text), quote=False)


def _axis(title: str = "", **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "zeroline": False, "gridcolor": "#e8e8e8", **more}


def detail_chart(timeline: Timeline, reasons: list[str]) -> Chart:
    """Lanes, energy and SNRs on one axis, which counts blocks."""
    lanes, first = timeline.lanes, timeline.blocks.start
    scale, unit = scale_for(timeline.most_energy_j, "J")
    lanes_px, energy_px, snr_px, gap_px = (
        20 + min(36, 200 // len(lanes) + 14) * len(lanes),
        200,
        130,
        22,
    )
    whole = lanes_px + energy_px + snr_px + 2 * gap_px
    shown = [first - 0.1, min(first + FIRST_IN_VIEW, timeline.blocks.stop) + 0.1]
    layout = _LAYOUT | {
        "height": whole + 73,
        "barmode": "overlay",
        "dragmode": "pan",
        "hovermode": "closest",
        "legend": {"tracegroupgap": 14, "groupclick": "toggleitem"},
        "xaxis": _axis(
            "time, in blocks",
            anchor="y3",
            range=shown,
            tickformat="~f",
            showspikes=True,
            spikemode="across",
            spikethickness=1,
        ),
        "yaxis": _axis(
            domain=[1 - lanes_px / whole, 1],
            tickvals=list(range(len(lanes))),
            ticktext=[_text(name) for name in lanes],
            range=[len(lanes) - 0.5, -0.5],
            fixedrange=True,
            automargin=True,
            showgrid=False,
        ),
        "yaxis2": _axis(
            f"energy ({unit})",
            domain=[(snr_px + gap_px) / whole, 1 - (lanes_px + gap_px) / whole],
            fixedrange=True,
        ),
        "yaxis3": _axis("SNR (dB)", domain=[0, snr_px / whole], fixedrange=True),
    }
    traces = [*_lanes(timeline), *_energies(timeline, scale, unit), *_snrs(timeline, reasons)]
    return {"data": traces, "layout": layout}


def _lanes(timeline: Timeline) -> list[Chart]:
    row, block_s = {name: at for at, name in enumerate(timeline.lanes)}, timeline.system.block_s

    def common(label: str, items: list[Any], shift: float = 0.0) -> Chart:
        words = [f"block {e.block}: {e.event.node} {event_in_words(e.event)}" for e in items]
        rows = [row[each.event.node] + shift for each in items]
        hover = {"hovertext": [_text(each) for each in words], "hoverinfo": "text"}
        return {"name": label, "y": rows, "legendgroup": "lanes", **hover}

    traces = []
    for activity, colour in ACTIVITIES.items():
        if spans := [each for each in timeline.spans if each.activity == activity]:
            bars = {
                "base": [each.begin_s / block_s for each in spans],
                "x": [(each.end_s - each.begin_s) / block_s for each in spans],
                "marker": {"color": colour, "line": {"color": "white", "width": 0.5}},
            }
            traces.append(
                {"type": "bar", "orientation": "h", "width": 0.62} | bars | common(activity, spans)
            )
    for kind, (label, colour, _, symbol, shift) in MARKS.items():
        if marks := [each for each in timeline.marks if each.event.kind == kind]:
            marker = {
                "color": colour,
                "symbol": symbol,
                "size": 10,
                "line": {"color": "white", "width": 1},
            }
            points = {
                "mode": "markers",
                "x": [each.time_s / block_s for each in marks],
                "marker": marker,
            }
            traces.append(points | common(label, marks, shift))
    return traces


def _energies(timeline: Timeline, scale: float, unit: str) -> list[Chart]:
    relays, block_s = timeline.batteries, timeline.system.block_s
    curves: list[tuple[str, Any, Chart, bool]] = [
        (
            f"E(t), {name}",
            timeline.stored[name],
            {"color": series_colour(at), "width": 1.6},
            len(relays) <= _MOST_NAMED_RELAYS,
        )
        for at, name in enumerate(relays)
    ]
    curves += [
        ("needed for IT", curve, _DASHED, not at)
        for at, curve in enumerate(timeline.needed.values())
    ]
    return [
        {
            "name": _text(label),
            "x": [each / block_s for each in times_s],
            "y": [each / scale for each in values_j],
            "yaxis": "y2",
            "mode": "lines",
            "line": line | {"simplify": False},
            "legendgroup": "energy",
            "showlegend": listed,
            "hovertemplate": f"%{{y:.4~g}} {unit} at %{{x:.3f}}",
        }
        for label, (times_s, values_j), line, listed in curves
    ]


def _snrs(timeline: Timeline, reasons: list[str]) -> list[Chart]:
    blocks, panel = timeline.blocks, {"yaxis": "y3", "legendgroup": "snr"}
    words = [_text(f"block {block}: {why}") for block, why in zip(blocks, reasons, strict=True)]
    traces: list[Chart] = [
        {
            "name": label,
            "x": [block + 0.5 for block in blocks],
            "y": [decibels(snr) if 0.0 < snr < math.inf else None for snr in snrs],
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 7},
            "hovertext": words,
            "hovertemplate": "%{y:.1f} dB<br>%{hovertext}<extra></extra>",
            **panel,
        }
        for label, snrs, colour, symbol in (
            ("SNR, first hop", timeline.first_snrs, BLUE, "circle-open"),
            ("SNR, destination", timeline.final_snrs, RED, "square"),
        )
    ]
    if timeline.system.adaptive:
        return traces
    level = decibels(timeline.system.snr_threshold)
    line = {"x": [blocks.start, blocks.stop], "y": [level, level], "mode": "lines", "line": _DASHED}
    return [*traces, {"name": "threshold", "hoverinfo": "skip", **line, **panel}]


def overview_chart(bins: dict[str, list[Any]], window: range) -> Chart:
    """How the blocks ended along the whole trace, with the window marked."""
    middles = [
        first + count / 2 for first, count in zip(bins["first"], bins["blocks"], strict=True)
    ]
    traces: list[Chart] = [
        {
            "type": "bar",
            "name": words,
            "x": middles,
            "y": bins[name],
            "width": bins["blocks"],
            "marker": {"color": _OUTCOME_COLOURS[name], "opacity": 0.7},
            "hovertemplate": "%{y:.1%}",
        }
        for name, words in OUTCOME_WORDS.items()
        if any(bins[name])
    ]
    line = {"mode": "lines", "line": {"color": BLACK, "width": 1.5}, "hovertemplate": "%{y:.4f}"}
    traces.append({"name": "throughput", "x": middles, "y": bins["throughput"], **line})
    frame = {"type": "rect", "x0": window.start, "x1": window.stop, "y0": 0, "y1": 1}
    layout = _LAYOUT | {
        "height": 208,
        "barmode": "stack",
        "hovermode": "x unified",
        "legend": {"traceorder": "normal"},
        "xaxis": _axis("block", tickformat="~f"),
        "yaxis": _axis("share of blocks", range=[0, 1], fixedrange=True),
        "shapes": [frame | {"line": {"color": BLUE, "width": 3}}],
    }
    return {"data": traces, "layout": layout}


def histogram_chart(name: str, found: Distribution) -> Chart:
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
        label = found.lemma.source + " (approximate)" * (not found.lemma.exact)
        dots = {"mode": "markers", "marker": {"color": BLACK, "size": 5}}
        traces.append({"name": label, "x": xs, "y": found.lemma.shares, **dots})
    rest = "<br>the last bar holds the rest" * found.last_bin_open
    layout = _LAYOUT | {
        "height": 265,
        "margin": {"l": 55, "r": 10, "t": 28, "b": 62},
        "legend": {"x": 1, "xanchor": "right", "y": 1},
        "xaxis": _axis(f"{title}, mean {mean}{rest}", range=[left, left + width * max(len(xs), 6)]),
        "yaxis": _axis("share of patterns"),
    }
    return {"data": traces, "layout": layout}
