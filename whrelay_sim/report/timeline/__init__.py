"""`whrelay trace view`: a page that works offline, or a figure for print.

A period is drawn event by event where that can be read, and else as sums over bins of time.
"""

from __future__ import annotations

import shlex
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...host.files import writing
from ...model.history import Kind
from ...results.comparison import judged
from ...results.records import Result
from ...text.words import printable
from ...trace.derived import derived_a_block
from ...trace.lanes import lanes_of
from ...trace.lookup import holding
from ...trace.period import Period, Wanted
from ...trace.reader import RunTrace
from ...trace.spans import STATES, Activity
from ...trace.summary import summarise_trace
from ...trace.sums import Sums, sums_of
from ...trace.timeline import Timeline, timeline_of
from ...trace.window import window_of
from ..matplotlib_import import import_matplotlib
from .close_up import close_up
from .frame import Frame
from .overview import overview
from .page import as_data, as_json, page
from .picture import Picture

_SUFFIXES = (".html", ".htm", ".png", ".pdf", ".svg")
# A picture's crowd is counted in blocks. A block that is not counted may hold a thousand
# transmissions or none, so there it is counted in those. These are a first look, and the most.
_FIRST_BLOCKS, _MOST_BLOCKS = 12, 60
_FIRST_BURSTS, _MOST_BURSTS = 24, 120
_BINS = 100
# Each level of a page's sums has this many times the bins of the last.
_FINER = 4
# These keep a page under 15 MB, of which Plotly takes 5.
_MOST_EVENTS, _MOST_BINS_OF_ALL_LANES, _MOST_BYTES = 40_000, 12_000, 9_500_000


def view(trace: RunTrace, out: Path, wanted: Wanted) -> str:
    """Write the file, and say what it shows."""
    if out.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{out}: expected a name that ends in .html, .png, .pdf or .svg")
    period = trace.period(trace.span if wanted is None else wanted)
    title = " · ".join(filter(None, [trace.manifest.name, trace.label]))
    if out.suffix.lower().startswith(".htm"):
        return _write_page(trace, out, title, period)
    import_matplotlib()
    from .figure import draw_figure

    shown = _start_of(trace, period, _FIRST_BLOCKS, _FIRST_BURSTS) if wanted is None else period
    if _held(trace, _start_of(trace, shown, _MOST_BLOCKS, _MOST_BURSTS), _MOST_EVENTS) == shown:
        window = window_of(trace, trace.within(shown))
        timeline = timeline_of(window, shown)
        frame = Frame(trace.system, _sending_s(timeline))
        picture = close_up(frame, window, timeline)
    else:
        sums = sums_of(trace, shown, _BINS)
        frame = Frame(trace.system, sums.sending_s)
        [picture] = _overviews(trace, frame, summarise_trace(trace, flows=False), sums)
    draw_figure(picture, frame, title, out)
    return picture.caption + ("" if shown == period else ". For the whole run, add --blocks 0:")


def _start_of(trace: RunTrace, period: Period, blocks: int, bursts: int) -> Period:
    """As much of a period as has so many blocks or, where those are not counted, transmissions."""
    if not trace.system.access.counts_blocks and trace.records("events"):
        return holding(trace, period, bursts, Kind.TRANSMIT)
    return _first_blocks(trace, period, blocks)


def _first_blocks(trace: RunTrace, period: Period, blocks: int) -> Period:
    end_s = trace.period(trace.within(period)[:blocks]).end_s
    return Period(period.begin_s, min(period.end_s, end_s))


def _held(trace: RunTrace, period: Period, events: int) -> Period:
    """As much of a period as has so many events."""
    if trace.records("events"):
        return holding(trace, _first_blocks(trace, period, events), events)
    return _first_blocks(trace, period, max(events // derived_a_block(trace.system), 1))


def _sending_s(timeline: Timeline) -> dict[str, float]:
    sending_s: dict[str, float] = defaultdict(float)
    for span in (each for each in timeline.spans if each.activity in STATES["sending"]):
        sending_s[span.node] += span.end_s - span.begin_s
    return sending_s


def _overviews(trace: RunTrace, frame: Frame, result: Result, sums: Sums) -> list[Picture]:
    """From these bins to ones that are few enough to see at once."""
    short_s = {
        node: own[0].time_s for (node, kind), own in sums.marks.items() if kind == Kind.SHORT
    }
    # The blocks alone tell it too, if they are there from the start.
    for name, node in (result.relays | result.sources).items() if trace.from_the_start else ():
        if node.time_until_short_s is not None:
            short_s[name] = node.time_until_short_s
    # A battery that began empty was short at once, which is no news.
    short_s = {name: time_s for name, time_s in short_s.items() if time_s > 0.0}
    pictures = [overview(frame, sums, result, short_s)]
    while len(sums.edges_s) - 1 > 1.5 * _BINS:
        sums = sums.coarser(_FINER)
        pictures.append(overview(frame, sums, result, short_s))
    return pictures


def _write_page(trace: RunTrace, out: Path, title: str, period: Period) -> str:
    """It holds the period's first events, and sums of those, of the period and of the whole."""
    system, whole = trace.system, trace.period(trace.span)
    [result] = judged([summarise_trace(trace, flows=False)])
    bins, lanes = _BINS, len(lanes_of(system, dict.fromkeys(system.links_from, 1.0)))
    while bins * _FINER * lanes <= _MOST_BINS_OF_ALL_LANES:
        bins *= _FINER
    held = _held(trace, period, _MOST_EVENTS)
    sums = {each: sums_of(trace, each, bins) for each in dict.fromkeys([whole, period, held])}
    frame = Frame(system, sums[period].sending_s)
    overviews = [p for each in sums.values() for p in _overviews(trace, frame, result, each)]
    levels = list(map(as_data, overviews))
    while len(as_json(levels)) > _MOST_BYTES / 2 and bins > _FINER * _BINS / 2:
        bins //= 2
        levels = [each for each in levels if each["bins"] <= bins]
    data = {
        "sums": levels,
        "view": frame.limits(period),
        "first": frame.limits(_start_of(trace, held, _FIRST_BLOCKS, _FIRST_BURSTS)),
        "timeLabel": frame.time_label,
        "unitS": frame.unit_s,
        "command": f"whrelay trace view {shlex.quote(printable(str(trace.folder)))}",
    }
    # Long names make long labels, so the size is known only once they are made.
    window, room = window_of(trace, trace.within(held)), _MOST_BYTES - len(as_json(data))
    while True:
        timeline = timeline_of(window, held)
        events = as_data(close_up(frame, window, timeline)) | _crowd(trace, frame, timeline)
        if len(as_json(events)) <= room or held.end_s - held.begin_s < 1e-9 * system.block_s:
            break
        held = Period(held.begin_s, (held.begin_s + held.end_s) / 2.0)
    with writing(out) as file:
        file.write(page(trace, title, result, data | {"events": events}).encode())
    return f"sums of the whole trace, and {events['when']} in detail"


def _crowd(trace: RunTrace, frame: Frame, timeline: Timeline) -> dict[str, object]:
    """Where each block or transmission begins, and how many of them can be drawn at once."""
    if frame.in_blocks or not trace.records("events"):
        begins_s = np.array(trace.within(timeline.period)) * trace.system.block_s
        return {"begins": frame.places(begins_s).tolist(), "most": _MOST_BLOCKS}
    sent = [each.begin_s for each in timeline.spans if each.activity is Activity.TRANSMIT]
    return {"begins": frame.places(sent).tolist(), "most": _MOST_BURSTS}
