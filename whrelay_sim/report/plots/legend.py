"""A legend that covers no data."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .styles import Style

Entry = tuple[Artist, str]
# The width of an entry's mark and gaps, in characters.
_MARK_WIDTH = 11
_MOST_COLUMNS = 4
# More series than this go unnamed.
MOST_LABELS = 16


def add_legend(
    axes: Axes, series: Sequence[Entry], key: Sequence[Entry], style: Style, own_figure: bool
) -> None:
    """The series, and then what the marks mean. A figure of our own grows to hold them below."""
    if not (entries := [*series, *key]):
        return
    handles, labels = zip(*entries, strict=True)
    if not own_figure:
        axes.legend(handles, labels)
        return
    figure = axes.figure.figure
    columns = max(n for n in range(1, _MOST_COLUMNS + 1) if n == 1 or _fits(labels, n, style))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2)
    row_in = 1.5 * float(axes.xaxis.label.get_fontsize()) / 72.0
    figure.set_figheight(figure.get_figheight() + row_in * math.ceil(len(labels) / columns))


def _fits(labels: Sequence[str], columns: int, style: Style) -> bool:
    filled = np.array_split([len(each) for each in labels], columns)  # as matplotlib fills them
    return sum(int(each.max()) + _MARK_WIDTH for each in filled if each.size) <= style.legend_width
