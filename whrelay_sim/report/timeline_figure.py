"""A window of a trace as a figure for print, in the manner of the paper's protocol diagrams."""

from __future__ import annotations

import math
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..trace.timeline import Timeline
from ..units import decibels, scale_for
from .drawing import as_title, figure_in
from .palette import ACTIVITIES, BLACK, BLUE, MARKS, RED, series_colour

_MOST_NAMED_RELAYS = 8


def draw_timeline(timeline: Timeline, title: str, path: Path) -> None:
    """Lanes, stored energy and SNRs, over one axis that counts blocks."""
    lanes_in = min(0.5 + 0.32 * len(timeline.lanes), 30.0)
    with figure_in(path, size=(9.0, 4.2 + lanes_in)) as figure:
        lanes, energy, snr = figure.subplots(3, sharex=True, height_ratios=[lanes_in, 1.9, 1.3])
        _draw_lanes(lanes, timeline)
        _draw_energy(energy, timeline)
        _draw_snrs(snr, timeline)
        lanes.set_title(as_title(title))
        snr.set_xlim(timeline.blocks.start - 0.1, timeline.blocks.stop + 0.1)
        snr.xaxis.set_major_locator(MaxNLocator(20, integer=True))
        snr.set_xlabel("time, in blocks")
        for axes in lanes, energy, snr:
            axes.grid(axis="x")
            if axes.get_legend_handles_labels()[0]:
                axes.legend(
                    loc="upper left", bbox_to_anchor=(1.0, 1.05), fontsize=8, labelspacing=0.25
                )


def _draw_lanes(axes: Axes, timeline: Timeline) -> None:
    lanes, block_s = timeline.lanes, timeline.system.block_s
    row = {name: at for at, name in enumerate(lanes)}
    for activity, colour in ACTIVITIES.items():
        if spans := [each for each in timeline.spans if each.activity == activity]:
            axes.barh(
                [row[each.event.node] for each in spans],
                [(each.end_s - each.begin_s) / block_s for each in spans],
                0.62,
                [each.begin_s / block_s for each in spans],
                color=colour,
                edgecolor="white",
                linewidth=0.4,
                label=activity,
            )
    for kind, (label, colour, marker, _, shift) in MARKS.items():
        if marks := [each for each in timeline.marks if each.event.kind == kind]:
            places = (
                [each.time_s / block_s for each in marks],
                [row[each.event.node] + shift for each in marks],
            )
            axes.plot(*places, marker, color=colour, ms=5.5, mec="white", mew=0.4, label=label)
    axes.set_yticks(range(len(lanes)), lanes)
    axes.set_ylim(len(lanes) - 0.5, -0.5)


def _draw_energy(axes: Axes, timeline: Timeline) -> None:
    block_s = timeline.system.block_s
    scale, unit = scale_for(timeline.most_energy_j, "J")
    for number, name in enumerate(timeline.batteries):
        times_s, stored_j = timeline.stored[name]
        label = f"E(t), {name}" if len(timeline.stored) <= _MOST_NAMED_RELAYS else None
        points = [each / block_s for each in times_s], [each / scale for each in stored_j]
        axes.plot(*points, color=series_colour(number), lw=1.2, label=label)
    for number, (times_s, needed_j) in enumerate(timeline.needed.values()):
        points = [each / block_s for each in times_s], [each / scale for each in needed_j]
        axes.plot(*points, color=BLACK, ls="--", lw=0.7, label=None if number else "needed for IT")
    axes.set_ylabel(f"energy ({unit})")


def _draw_snrs(axes: Axes, timeline: Timeline) -> None:
    middles = [block + 0.5 for block in timeline.blocks]
    for label, snrs, look in (
        ("first hop", timeline.first_snrs, {"color": BLUE, "marker": "o", "mfc": "none"}),
        ("destination", timeline.final_snrs, {"color": RED, "marker": "s"}),
    ):
        levels = [decibels(snr) if snr > 0.0 else math.nan for snr in snrs]
        axes.plot(middles, levels, ls="", ms=4, label=label, **look)  # type: ignore[arg-type]
    if not timeline.system.adaptive:
        level = decibels(timeline.system.snr_threshold)
        axes.axhline(level, color=BLACK, ls="--", lw=0.7, label="threshold")
    axes.set_ylabel("SNR (dB)")
