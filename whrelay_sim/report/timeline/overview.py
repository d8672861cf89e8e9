"""The picture of a period whose events are too many to draw: what they add up to."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...model.arrays import Floats
from ...model.history import Kind
from ...results.metrics import THROUGHPUT
from ...results.records import Result
from ...text.units import readable, scale_for
from ...text.words import counted
from ...trace.curves import Curve
from ...trace.lanes import label_of
from ...trace.schema import FATES, OUTCOMES
from ...trace.spans import STATES, Activity
from ...trace.sums import RARE, Sums
from ...trace.timeline import Mark, needs_j
from ..palette import ACTIVITIES, BLACK, BLUE, ENDINGS, GREEN, MARKS, SKY
from ..results_table import theory_cell
from ..results_text import OUTCOME_WORDS
from ..terminal import decimal, percent
from .frame import Frame
from .picture import Band, Line, Panel, Picture, Points, Scale, Shape

_LANE_HEIGHT, _IDLE, _PALE = 0.8, "#F0F0F0", "#BFDCEC"
# The first of these is marked even where they are common.
_TROUBLES = (
    Kind.BROWN_OUT,
    Kind.FULL,
    Kind.DROPPED,
    Kind.COLLISION,
    Kind.BIT_LOST,
    Kind.CANNOT_LISTEN,
)
_FATE_WORDS = {
    "delivered": "decoded",
    "outage": "too weak",
    "collision": "collided",
    "busy": "addressee busy",
    "no_energy": "browned out",
    "lost_bit": "lost bit",
}
_MOST_SHORT_NAMED, _FAR_ABOVE = 3, 3.0


def overview(frame: Frame, sums: Sums, result: Result, short_s: dict[str, float]) -> Picture:
    """`result` is the whole trace's, and `short_s` says when each battery first ran short."""
    widths_s = np.diff(sums.edges_s)
    queues = {name: _of_means(sums, held_s) for name, held_s in sums.queued_s.items()}
    panels = [
        # Without events, a lane would seem idle.
        *([_lanes(frame, sums)] if sums.tells_of_nodes else []),
        *frame.queues_panels(queues, "mean queue", apart=0.0),
        *_energies(frame, sums, short_s),
        *([_endings(frame, sums)] if sums.endings.any() else []),
        _throughput(frame, sums, result),
    ]
    width = readable(widths_s[0], "s")
    if frame.in_blocks:
        width = counted(round(widths_s[0] / frame.unit_s), "block")
    when, how = frame.in_words(sums.period), f"in bins of {width}"
    return Picture(when, frame.limits(sums.period), panels, how, len(widths_s))


def _of_means(sums: Sums, integrals: Floats) -> Curve:
    """Through the middle of each bin."""
    edges_s = sums.edges_s
    means = Curve((edges_s[1:] + edges_s[:-1]) / 2.0, integrals / np.diff(edges_s))
    return means.during(sums.period)


def _lanes(frame: Frame, sums: Sums) -> Panel:
    """Each lane is filled by its shares of the time. A shared lane has its nodes' mean."""
    edges, widths_s = frame.places(sums.edges_s), np.diff(sums.edges_s)
    shapes, labels = list[Shape](), []
    for lane, (name, nodes) in enumerate(frame.lanes):
        active_s = sums.active_s[[sums.nodes.index(each) for each in nodes]].mean(axis=0)
        sending = active_s[STATES["sending"]].sum() / widths_s.sum()
        labels.append(f"{name} ({percent(sending)})" if sending else name)
        shares: dict[str, Floats] = defaultdict(lambda: np.zeros(len(widths_s)))
        for activity in (each for each in Activity if active_s[each].any()):
            shares[label_of(frame.system, nodes[0], activity)] += active_s[activity] / widths_s
        floor = -lane - _LANE_HEIGHT / 2.0
        shapes.append(_backdrop("idle", frame, sums, floor))
        stack = {label: (ACTIVITIES[label], share) for label, share in shares.items()}
        shapes += _stacked(edges, stack, floor, _LANE_HEIGHT, f"{name}, ")
    rare, first = list[Mark](), list[Mark]()
    for (node, kind), marks in sums.marks.items():
        if node not in frame.alone or kind == Kind.SHORT:
            continue
        if sums.counts[node, kind] <= RARE:
            rare += marks
        elif kind in _TROUBLES:
            first.append(marks[0])
    shapes += frame.points(rare) + frame.points(first, "{}, first of many")
    return frame.lanes_panel(shapes, labels, "time (duty cycle)")


def _backdrop(label: str, frame: Frame, sums: Sums, floor: float) -> Shape:
    return Band(label, _IDLE, frame.places(sums.period), [floor], [floor + _LANE_HEIGHT])


def _stacked(
    edges: Floats, shares: dict[str, tuple[str, Floats]], floor: float, height: float, whose: str
) -> list[Shape]:
    """Each label's colour and shares, from the bottom up."""
    bands, bottoms = list[Shape](), np.full(len(edges) - 1, floor)
    scale = Scale(floor, 100.0 / height, "%")
    for label, (colour, own) in shares.items():
        tops = bottoms + height * own
        bands.append(Band(label, colour, edges, bottoms, tops, name=whose + label, scale=scale))
        bottoms = tops
    return bands


def _energies(frame: Frame, sums: Sums, short_s: dict[str, float]) -> list[Panel]:
    """One battery gets a plain axis. Several get a lane each, to its own scale."""
    index, shapes, labels = frame.system.battery_index, list[Shape](), list[str]()
    needs = {name: need_j for name, (need_j, _) in needs_j(frame.system).items()}
    lanes = [(name, [n for n in nodes if n in index]) for name, nodes in frame.lanes]
    if not (lanes := [(name, nodes) for name, nodes in lanes if nodes]):
        return []
    for lane, (name, nodes) in enumerate(lanes):
        need_j = max(needs.get(node, 0.0) for node in nodes)
        top_j = max(sums.greatest_j[index[node]].max() for node in nodes) or need_j or 1.0
        # A need that is far above would flatten the curves.
        need_j = need_j if need_j <= _FAR_ABOVE * top_j else 0.0
        top_j = max(top_j, need_j)
        worth_j, unit = scale_for(top_j, "J")
        scale = Scale(0.0, worth_j, "J")
        if len(lanes) > 1:
            scale = Scale(-lane - _LANE_HEIGHT / 2.0, top_j / _LANE_HEIGHT, "J")
            shapes.append(_backdrop("", frame, sums, scale.zero))
        mean = "mean" if len(lanes) > 1 else f"mean of {name}"
        shapes += _energy(frame, sums, name, mean, nodes, need_j, scale)
        labels.append(f"{name} ({readable(float(f'{top_j:.2g}'), 'J')})")
        if times_s := [short_s[node] for node in nodes if node in short_s]:
            shapes += _first_short(frame, sums, name, min(times_s), -lane, len(short_s))
    if len(lanes) == 1:
        return [Panel(f"energy ({unit})", 1.8, shapes)]
    return [frame.lanes_panel(shapes, labels, "energy (full height)")]


def _energy(
    frame: Frame, sums: Sums, name: str, mean: str, nodes: list[str], need_j: float, scale: Scale
) -> list[Shape]:
    def heights(energies_j: Floats) -> Floats:
        return scale.zero + energies_j / scale.per_height

    rows = [frame.system.battery_index[node] for node in nodes]
    least, greatest = heights(sums.least_j[rows].min(0)), heights(sums.greatest_j[rows].max(0))
    times_s, means_j = _of_means(sums, sums.stored_js[rows].mean(0))
    edges = frame.places(sums.edges_s)
    shapes: list[Shape] = [
        Band("least to greatest", _PALE, edges, least, greatest, name=name, scale=scale),
        Line(mean, BLUE, frame.places(times_s), heights(means_j), name=name, scale=scale),
    ]
    if need_j:
        label = "needed for a block of IT" if frame.in_blocks else "needed for a packet"
        level = heights(np.full(2, need_j))
        shapes.append(Line(label, BLACK, edges[[0, -1]], level, 0.7, dashed=True, scale=scale))
    return shapes


def _first_short(
    frame: Frame, sums: Sums, name: str, time_s: float, y: float, of_all: int
) -> list[Shape]:
    if not sums.period.begin_s <= time_s <= sums.period.end_s:
        return []
    when = f"at {time_s:,.6g} s"
    if frame.in_blocks:
        when = f"in block {int(time_s / frame.unit_s + 1e-6):,}"
    words, look = f"{name} first short {when}", MARKS[Kind.SHORT]
    label = words if of_all <= _MOST_SHORT_NAMED else look.label
    return [Points(label, look.colour, frame.places([time_s]), [y], look, [words])]


def _endings(frame: Frame, sums: Sums) -> Panel:
    names, words = (OUTCOMES, OUTCOME_WORDS) if frame.in_blocks else (FATES, _FATE_WORDS)
    counts = {name: sums.endings[names.index(name)] for name in words}
    totals = np.sum(list(counts.values()), axis=0)
    shares = {
        f"{words[name]}: {percent(own.sum() / totals.sum())}": (
            ENDINGS[name],
            own / np.maximum(totals, 1.0),
        )
        for name, own in counts.items()
        if own.any()
    }
    bands = _stacked(frame.places(sums.edges_s), shares, 0.0, 1.0, "")
    title = "share of blocks" if frame.in_blocks else "share of attempts"
    return Panel(title, 1.0, bands, limits=(0.0, 1.0))


def _throughput(frame: Frame, sums: Sums, result: Result) -> Panel:
    edges_s, ends = sums.edges_s, frame.places(sums.period)
    times_s, means = _of_means(sums, sums.delivered_s)
    running = np.cumsum(sums.delivered_s) / (edges_s[1:] - edges_s[0])
    shapes: list[Shape] = [
        Line("in each bin", SKY, frame.places(times_s), means, width=0.7),
        Line(
            f"running mean: {decimal(running[-1])}", BLUE, frame.places(edges_s[1:]), running, 1.6
        ),
    ]
    if (allowed := THROUGHPUT.theory_range(result)) is not None:
        label, (low, high) = f"theory: {theory_cell(THROUGHPUT, result)}", allowed
        exact = Line(label, BLACK, ends, [low, low], width=1.0, dashed=True)
        shapes.append(exact if low == high else Band(label, GREEN, ends, [low], [high], 0.3))
    return Panel("throughput", 1.2, shapes)
