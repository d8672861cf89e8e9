"""A window of a trace as a figure for print, in the manner of the paper's protocol diagrams."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..text.units import decibels, scale_for
from ..trace.timeline import Timeline
from .drawing import as_title, figure_in
from .palette import ACTIVITIES, BLACK, BLUE, MARKS, RED
from .timeline_style import Style

_MOST_NAMED_CURVES = 8


def draw_timeline(timeline: Timeline, title: str, path: Path) -> None:
    """Lanes, queues, stored energy and SNRs, over one axis of time."""
    style = Style(timeline)
    heights_in = {
        _draw_lanes: max(min(0.5 + 0.32 * len(timeline.lane_labels), 30.0), 1.9),
        _draw_queues: 1.3 if timeline.queues else 0.0,
        _draw_energy: 1.9 if timeline.batteries else 0.0,
        _draw_snrs: 1.3,
    }
    heights_in = {draw: height for draw, height in heights_in.items() if height}
    with figure_in(path, size=(9.0, 1.0 + sum(heights_in.values()))) as figure:
        panels = figure.subplots(len(heights_in), sharex=True, height_ratios=[*heights_in.values()])
        for draw, axes in zip(heights_in, panels, strict=True):
            draw(axes, timeline, style)
            axes.grid(axis="x")
            if axes.get_legend_handles_labels()[0]:
                axes.legend(
                    loc="upper left", bbox_to_anchor=(1.0, 1.05), fontsize=8, labelspacing=0.25
                )
        panels[0].set_title(as_title(title))
        panels[-1].set_xlim(*style.limits(timeline.end_s))
        if timeline.system.access.counts_blocks:
            panels[-1].xaxis.set_major_locator(MaxNLocator(20, integer=True))
        panels[-1].set_xlabel(style.time_label)


def _draw_lanes(axes: Axes, timeline: Timeline, style: Style) -> None:
    labels, row = timeline.lane_labels, timeline.lanes
    all_spans, all_marks = timeline.drawn_spans, timeline.drawn_marks
    for activity, colour in ACTIVITIES.items():
        if spans := [each for each in all_spans if each.activity == activity]:
            axes.barh(
                [row[each.event.node] for each in spans],
                style.places([each.end_s - each.begin_s for each in spans]),
                0.62,
                style.places([each.begin_s for each in spans]),
                color=colour,
                edgecolor=style.edge(colour),
                linewidth=0.4,
                label=activity,
            )
    for kind, (label, colour, marker, _, shift) in MARKS.items():
        if marks := [each for each in all_marks if each.event.kind == kind]:
            places = (
                style.places([each.time_s for each in marks]),
                [row[each.event.node] + shift for each in marks],
            )
            size = 10.0 if marker == "*" else 5.5
            axes.plot(*places, marker, color=colour, ms=size, mec="white", mew=0.4, label=label)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _draw_queues(axes: Axes, timeline: Timeline, style: Style) -> None:
    queues = style.apart(timeline.drawn_queues)
    for name, (places, lengths) in queues.items():
        named = len(queues) <= _MOST_NAMED_CURVES or name not in timeline.lanes
        look: dict[str, Any] = {"color": style.colour(name), "label": name if named else None}
        axes.step(places, lengths, where="post", lw=1.2, **look)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set_ylabel("packets held")


def _draw_energy(axes: Axes, timeline: Timeline, style: Style) -> None:
    scale, unit = scale_for(timeline.most_energy_j, "J")
    for name in (batteries := timeline.batteries):
        times_s, stored_j = timeline.stored[name]
        label = f"E(t), {name}" if len(batteries) <= _MOST_NAMED_CURVES else None
        points = style.places(times_s), [each / scale for each in stored_j]
        axes.plot(*points, color=style.colour(name), lw=1.2, label=label)
    for number, (name, (times_s, needed_j)) in enumerate(timeline.needed.items()):
        points = style.places(times_s), [each / scale for each in needed_j]
        label = None if number else style.need_label
        axes.plot(*points, color=style.need_colour(name), ls="--", lw=0.7, label=label)
    axes.set_ylabel(f"energy ({unit})")


def _draw_snrs(axes: Axes, timeline: Timeline, style: Style) -> None:
    for label, (times_s, snrs) in timeline.snrs.items():
        look: dict[str, Any] = {"color": BLUE, "marker": "o", "mfc": "none"}
        if label == "destination":
            look = {"color": RED, "marker": "s"}
        levels = [decibels(snr) if snr > 0.0 else math.nan for snr in snrs]
        axes.plot(style.places(times_s), levels, ls="", ms=4, label=label, **look)
    if not timeline.system.adaptive:
        level = decibels(timeline.system.snr_threshold)
        axes.axhline(level, color=BLACK, ls="--", lw=0.7, label="threshold")
    axes.set_ylabel(f"{style.ratio_name} (dB)")
