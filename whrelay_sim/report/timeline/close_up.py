"""The picture of a period event by event, in the manner of the paper's protocol diagrams."""

from __future__ import annotations

import numpy as np

from ...model.history import Kind
from ...text.units import decibels, scale_for
from ...trace.curves import Curve
from ...trace.lanes import label_of
from ...trace.spans import Activity
from ...trace.timeline import Span, Timeline, needs_j, snrs_of
from ...trace.window import Window
from ..palette import ACTIVITIES, BLACK, BLUE, RED, Look
from ..story import blocks_in_words, event_in_words
from .frame import Frame
from .picture import Bars, Line, Panel, Picture, Points, Shape

# A lane that several nodes share shows only their transmissions, and these.
_FAILURES = Kind.RETRY, Kind.DROPPED, Kind.COLLISION, Kind.BROWN_OUT
_ON_THE_WAY, _AT_THE_END = Look("", BLUE, "o", "circle-open"), Look("", RED, "s", "square")


def close_up(frame: Frame, window: Window, timeline: Timeline) -> Picture:
    """Lanes, queues, stored energy and SNRs."""
    panels = [
        *([_lanes(frame, timeline)] if window.trace.tells_of_nodes else []),
        *frame.queues_panels(timeline.queues, "packets held", apart=0.05),
        *([_energy(frame, window, timeline)] if frame.batteries else []),
        _snrs(frame, window, timeline),
    ]
    return Picture(frame.in_words(timeline.period), frame.limits(timeline.period), panels)


def _lanes(frame: Frame, timeline: Timeline) -> Panel:
    alone, by_label = set(frame.alone), {label: list[Span]() for label in ACTIVITIES}
    for span in sorted(timeline.spans, key=lambda each: each.begin_s):
        if span.node in alone or span.activity is Activity.TRANSMIT:
            by_label[label_of(frame.system, span.node, span.activity)].append(span)
    shapes: list[Shape] = [
        Bars(
            label,
            ACTIVITIES[label],
            x=frame.places([each.begin_s for each in spans]),
            y=[frame.lane_of[each.node] for each in spans],
            ends=frame.places([each.end_s for each in spans]),
            words=[f"block {each.block}: {each.node} {_doing(frame, each)}" for each in spans],
        )
        for label, spans in by_label.items()
        if spans
    ]
    marks = [e for e in timeline.marks if e.event.node in alone or e.event.kind in _FAILURES]
    return frame.lanes_panel(shapes + frame.points(marks), [label for label, _ in frame.lanes])


def _doing(frame: Frame, span: Span) -> str:
    if span.activity is Activity.OVERLAP:
        return "receives several bursts at once"
    return "receives a burst" if span.event is None else event_in_words(span.event, frame.system)


def _energy(frame: Frame, window: Window, timeline: Timeline) -> Panel:
    system, needs = frame.system, {}
    starts_s = window.edges_s[:-1]
    times_s = np.add.outer(starts_s, [0.0, system.block_s - system.bits.duration_s]).ravel()
    for name, need_j in needs_j(system).items():
        needs[name] = Curve(times_s, np.tile(need_j, len(starts_s))).during(timeline.period)
    stored = {n: timeline.stored[n] for n in sorted(frame.batteries, key=frame.is_unnamed)}
    scale, unit = scale_for(max(c.values.max() for c in (*stored.values(), *needs.values())), "J")
    lines = [frame.line(name, curve, scale) for name, curve in stored.items()]
    label = "needed for IT" if frame.in_blocks else "needed for a packet"
    return Panel(f"energy ({unit})", 1.8, [*lines, *frame.need_lines(needs, scale, label)])


def _snrs(frame: Frame, window: Window, timeline: Timeline) -> Panel:
    period, shapes = timeline.period, list[Shape]()
    reasons = blocks_in_words(window.model)
    for label, (blocks, (times_s, snrs)) in snrs_of(window).items():
        shown = (snrs > 0.0) & np.isfinite(snrs) & (times_s == np.clip(times_s, *period))
        look = _AT_THE_END if label == "destination" else _ON_THE_WAY
        x, y = frame.places(times_s[shown]), 10.0 * np.log10(snrs[shown])
        words = [
            f"{level:.1f} dB in block {window.blocks[at]}: {reasons[at]}"
            for level, at in zip(y, blocks[shown], strict=True)
        ]
        shapes.append(Points(label, look.colour, x, y, look, words))
    if not frame.system.adaptive:
        levels = [decibels(frame.system.snr_threshold)] * 2
        shapes.append(Line("threshold", BLACK, frame.places(period), levels, 0.7, dashed=True))
    return Panel(f"{'SNR' if frame.in_blocks else 'SINR'} (dB)", 1.2, shapes, limits=(None, None))
