"""The charts of the timeline page, as Plotly figures in plain dictionaries."""

from __future__ import annotations

import html
import math
from typing import Any

from ..results.records import Distribution
from ..text.units import decibels, readable, scale_for
from ..text.words import printable
from ..trace.timeline import Timeline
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
)
from .results_text import OUTCOME_WORDS, SYMBOLS
from .story import event_in_words
from .timeline_style import Style

Chart = dict[str, Any]
# At first a page shows this many blocks, or transmissions where blocks are not counted.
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
_ON_THE_WAY: Chart = {"color": BLUE, "symbol": "circle-open"}
_AT_THE_END: Chart = {"color": RED, "symbol": "square"}
_DASHED: Chart = {"color": BLACK, "dash": "dash", "width": 1}
_MOST_NAMED_CURVES, _GAP_PX = 12, 22


def _text(text: str) -> str:
    """Plotly reads some HTML in its labels, and knows these three entities."""
    return html.escape(printable(text), quote=False)


def _axis(title: str = "", **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "zeroline": False, "gridcolor": "#e8e8e8", **more}


def detail_chart(timeline: Timeline, reasons: list[str]) -> Chart:
    """Lanes, queues, energy and SNRs on one axis of time."""
    lanes, style, block_s = timeline.lane_labels, Style(timeline), timeline.system.block_s
    scale, unit = scale_for(timeline.most_energy_j, "J")
    whole, domains = _stacked(
        y=20 + min(36, 200 // len(lanes) + 14) * len(lanes),
        y4=110 if timeline.queues else 0,
        y2=200 if timeline.batteries else 0,
        y3=130,
    )
    until_s = min(timeline.begin_s + FIRST_IN_VIEW * block_s, timeline.end_s)
    if not timeline.system.access.counts_blocks:
        until_s = timeline.time_of_burst_s(FIRST_IN_VIEW)
    layout = _LAYOUT | {
        "height": whole + 73,
        "barmode": "overlay",
        "dragmode": "pan",
        "hovermode": "closest",
        "legend": {"tracegroupgap": 14, "groupclick": "toggleitem"},
        "meta": {"block": style.places([block_s])[0]},
        "xaxis": _axis(
            style.time_label,
            anchor="y3",
            range=style.limits(until_s),
            tickformat="~f",
            showspikes=True,
            spikemode="across",
            spikethickness=1,
        ),
        "yaxis": _axis(
            domain=domains["y"],
            tickvals=list(range(len(lanes))),
            ticktext=[_text(name) for name in lanes],
            range=[len(lanes) - 0.5, -0.5],
            fixedrange=True,
            automargin=True,
            showgrid=False,
        ),
        "yaxis3": _axis(f"{style.ratio_name} (dB)", domain=domains["y3"], fixedrange=True),
    }
    if timeline.batteries:
        layout["yaxis2"] = _axis(f"energy ({unit})", domain=domains["y2"], fixedrange=True)
    if timeline.queues:
        most = max(max(curve.values) for curve in timeline.drawn_queues.values())
        ticks = {"dtick": 1} if most <= 5 else {}
        layout["yaxis4"] = _axis("packets held", domain=domains["y4"], fixedrange=True, **ticks)
    curves = *_queues(timeline, style), *_energies(timeline, style, scale, unit)
    traces = [*_lanes(timeline, style), *curves, *_snrs(timeline, style, reasons)]
    return {"data": traces, "layout": layout}


def _stacked(**heights_px: int) -> tuple[int, dict[str, list[float]]]:
    """The height of some panels from the top down, and each one's share of it."""
    panels = {name: height for name, height in heights_px.items() if height}
    top = whole = sum(panels.values()) + _GAP_PX * (len(panels) - 1)
    domains = {}
    for name, height in panels.items():
        domains[name] = [(top - height) / whole, top / whole]
        top -= height + _GAP_PX
    return whole, domains


def _lanes(timeline: Timeline, style: Style) -> list[Chart]:
    row, system = timeline.lanes, timeline.system
    all_spans, all_marks = timeline.drawn_spans, timeline.drawn_marks

    def common(label: str, items: list[Any], shift: float = 0.0) -> Chart:
        words = [
            f"block {e.block}: {e.event.node} {event_in_words(e.event, system)}" for e in items
        ]
        rows = [row[each.event.node] + shift for each in items]
        hover = {"hovertext": [_text(each) for each in words], "hoverinfo": "text"}
        return {"name": label, "y": rows, "legendgroup": "lanes", **hover}

    traces = []
    for activity, colour in ACTIVITIES.items():
        if spans := [each for each in all_spans if each.activity == activity]:
            bars = {
                "base": style.places([each.begin_s for each in spans]),
                "x": style.places([each.end_s - each.begin_s for each in spans]),
                "marker": {"color": colour, "line": {"color": style.edge(colour), "width": 0.5}},
            }
            traces.append(
                {"type": "bar", "orientation": "h", "width": 0.62} | bars | common(activity, spans)
            )
    for kind, (label, colour, _, symbol, shift) in MARKS.items():
        if marks := [each for each in all_marks if each.event.kind == kind]:
            marker = {
                "color": colour,
                "symbol": symbol,
                "size": 15 if symbol == "star" else 10,
                "line": {"color": "white", "width": 1},
            }
            points = {
                "mode": "markers",
                "x": style.places([each.time_s for each in marks]),
                "marker": marker,
            }
            traces.append(points | common(label, marks, shift))
    return traces


def _queues(timeline: Timeline, style: Style) -> list[Chart]:
    queues = style.apart(timeline.drawn_queues)
    return [
        {
            "name": _text(f"queue, {name}"),
            "x": places,
            "y": lengths,
            "yaxis": "y4",
            "mode": "lines",
            "line": {"color": style.colour(name), "width": 1.6, "shape": "hv"},
            "legendgroup": "queues",
            "showlegend": len(queues) <= _MOST_NAMED_CURVES // 2 or name not in timeline.lanes,
            "hovertemplate": "%{y:.0f} from %{x:.3f}",
        }
        for name, (places, lengths) in queues.items()
    ]


def _energies(timeline: Timeline, style: Style, scale: float, unit: str) -> list[Chart]:
    relays = timeline.batteries
    curves: list[tuple[str, Any, Chart, bool]] = [
        (
            f"E(t), {name}",
            timeline.stored[name],
            {"color": style.colour(name), "width": 1.6},
            len(relays) <= _MOST_NAMED_CURVES,
        )
        for name in relays
    ]
    curves += [
        (style.need_label, curve, _DASHED | {"color": style.need_colour(name)}, not at)
        for at, (name, curve) in enumerate(timeline.needed.items())
    ]
    return [
        {
            "name": _text(label),
            "x": style.places(times_s),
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


def _snrs(timeline: Timeline, style: Style, reasons: list[str]) -> list[Chart]:
    panel, blocks = {"yaxis": "y3", "legendgroup": "snr"}, timeline.blocks
    words = [_text(f"block {block}: {why}") for block, why in zip(blocks, reasons, strict=False)]

    def of_its_block(time_s: float) -> str:
        """A reception at a block's very end belongs to it."""
        return words[
            max(math.ceil((time_s - timeline.begin_s) / timeline.system.block_s - 1e-6) - 1, 0)
        ]

    traces: list[Chart] = [
        {
            "name": f"{style.ratio_name}, {label}",
            "x": style.places(times_s),
            "y": [decibels(snr) if 0.0 < snr < math.inf else None for snr in snrs],
            "mode": "markers",
            "marker": {"size": 7} | (_AT_THE_END if label == "destination" else _ON_THE_WAY),
            "hovertext": [of_its_block(each) for each in times_s],
            "hovertemplate": "%{y:.1f} dB<br>%{hovertext}<extra></extra>",
            **panel,
        }
        for label, (times_s, snrs) in timeline.snrs.items()
    ]
    if timeline.system.adaptive:
        return traces
    level = decibels(timeline.system.snr_threshold)
    line = {
        "x": style.places([timeline.begin_s, timeline.end_s]),
        "y": [level, level],
        "mode": "lines",
        "line": _DASHED,
    }
    return [*traces, {"name": "threshold", "hoverinfo": "skip", **line, **panel}]


def overview_chart(bins: dict[str, list[Any]], window: range, in_blocks: bool) -> Chart:
    """The throughput along the whole trace, and how the blocks ended if they are counted."""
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
        if any(bins[name]) and in_blocks
    ]
    line = {"mode": "lines", "line": {"color": BLACK, "width": 1.5}, "hovertemplate": "%{y:.4f}"}
    traces.append({"name": "throughput", "x": middles, "y": bins["throughput"], **line})
    frame = {
        "type": "rect",
        "x0": window.start,
        "x1": window.stop,
        "y0": 0,
        "y1": 1,
        "yref": "paper",
    }
    layout = _LAYOUT | {
        "height": 208,
        "barmode": "stack",
        "hovermode": "x unified",
        "legend": {"traceorder": "normal"},
        "xaxis": _axis("block", tickformat="~f"),
        "yaxis": _axis("share of blocks", range=[0, 1], fixedrange=True)
        if in_blocks
        else _axis("throughput", rangemode="tozero", fixedrange=True),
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
        label = found.lemma.source + ("" if found.lemma.exact else " (approximate)")
        dots = {"mode": "markers", "marker": {"color": BLACK, "size": 5}}
        traces.append({"name": label, "x": xs, "y": found.lemma.shares, **dots})
    rest = "<br>the last bar holds the rest" if found.last_bin_open else ""
    layout = _LAYOUT | {
        "height": 265,
        "margin": {"l": 55, "r": 10, "t": 28, "b": 62},
        "legend": {"x": 1, "xanchor": "right", "y": 1},
        "xaxis": _axis(f"{title}, mean {mean}{rest}", range=[left, left + width * max(len(xs), 6)]),
        "yaxis": _axis("share of patterns"),
    }
    return {"data": traces, "layout": layout}
