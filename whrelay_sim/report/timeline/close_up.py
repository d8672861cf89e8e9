"""The picture of a period event by event, in the manner of the paper's protocol diagrams."""

from __future__ import annotations

import numpy as np

from ...model.history import NO_NODE, Kind
from ...text.units import decibels, scale_for
from ...trace.curves import Curve
from ...trace.lanes import DELIVERIES, label_of
from ...trace.spans import Activity
from ...trace.timeline import Span, Timeline, needs_j, snrs_of
from ...trace.window import Window
from ..palette import ACTIVITIES, BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Look
from ..story import blocks_in_words, event_in_words
from .frame import Frame
from .picture import Bars, Line, Panel, Picture, Points, Shape

# A lane that several nodes share shows only their transmissions, and these.
_FAILURES = Kind.RETRY, Kind.DROPPED, Kind.COLLISION, Kind.BROWN_OUT
_ON_THE_WAY, _AT_THE_END = Look("", BLUE, "o", "circle-open"), Look("", RED, "s", "square")
# For the links that were heard under a scheme. Any further ones are grey dots.
_OF_LINKS = (
    _ON_THE_WAY,
    _AT_THE_END,
    Look("", GREEN, "^", "triangle-up"),
    Look("", ORANGE, "D", "diamond"),
    Look("", PURPLE, "v", "triangle-down"),
)
_OTHER_LINKS = Look("other links", GREY, ".", "circle")
# A threshold is near the SINRs if it is at most this many times the greatest.
_NEAR = 100.0


def close_up(frame: Frame, window: Window, timeline: Timeline) -> Picture:
    """Lanes, queues, stored energy and SNRs."""
    has_snrs = frame.system.routes or window.trace.tells_of_nodes
    panels = [
        *([_lanes(frame, timeline)] if window.trace.tells_of_nodes else []),
        *frame.queues_panels(timeline.queues, "packets held", apart=0.05),
        *([_energy(frame, window, timeline)] if frame.batteries else []),
        _snrs(frame, window, timeline) if has_snrs else _throughput(frame, window),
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
    shown = {*alone, NO_NODE}
    marks = [e for e in timeline.marks if e.event.node in shown or e.event.kind in _FAILURES]
    labels = [label for label, _ in frame.lanes] + ([] if frame.system.routes else [DELIVERIES])
    return frame.lanes_panel(shapes + frame.points(marks), labels)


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
    routed, looks, most = bool(frame.system.routes), iter(_OF_LINKS), 0.0
    for label, (blocks, (times_s, snrs)) in snrs_of(window).items():
        shown = (snrs > 0.0) & np.isfinite(snrs) & (times_s == np.clip(times_s, *period))
        if routed:
            look, of_link = _AT_THE_END if label == "destination" else _ON_THE_WAY, ""
        else:
            look, of_link = next(looks, _OTHER_LINKS), f"{label}: "
        most = snrs[shown].max(initial=most)
        x, y = frame.places(times_s[shown]), 10.0 * np.log10(snrs[shown])
        words = [
            f"{of_link}{level:.1f} dB in block {window.blocks[at]}: {reasons[at]}"
            for level, at in zip(y, blocks[shown], strict=True)
        ]
        shapes.append(Points(look.label or label, look.colour, x, y, look, words))
    # A scheme may judge by a rule of its own, and leave the threshold at a default far away.
    if not frame.system.adaptive and (routed or frame.system.snr_threshold <= _NEAR * most):
        levels = [decibels(frame.system.snr_threshold)] * 2
        shapes.append(Line("threshold", BLACK, frame.places(period), levels, 0.7, dashed=True))
    title = "SNR (dB)" if frame.system.routes_blocks else "SINR (dB)"
    return Panel(title, 1.2, shapes, limits=(None, None))


def _throughput(frame: Frame, window: Window) -> Panel:
    """Without its events, a scheme's trace has no SINR to show."""
    edges = frame.places(np.repeat(window.edges_s, 2)[1:-1])
    steps = np.repeat(window.model.blocks.throughput, 2)
    return Panel("throughput", 1.2, [Line("in each block", BLUE, edges, steps)])
