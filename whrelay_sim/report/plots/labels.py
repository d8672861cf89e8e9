"""A plot's labels and legend. The user's labels may hold formulas; a scenario's text stays text."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...results.choosing import is_same
from ...results.metrics import Metric
from ...results.tidy import Parameter
from ...scenario.labels import as_text
from ...text.words import counted, printable
from .request import Style

_KEY_WORDS = {
    "snr_threshold": "SNR threshold",
    "eh_fraction": "EH fraction α",
    "relay.split": "power split ρ",
    "topology.relays": "number of relays",
    "channel.fading.k_factor": "Rician K factor",
    "channel.fading.m": "Nakagami m",
}
# Tables whose name adds nothing to that of the key.
_SILENT = {"links", "relays", "beacons", "channel", "topology"}
# A value of these keys says what it is without the key's name.
_SPEAKING = {"protocol", "selection", "model", "fading", "harvester", "name"}
Entry = tuple[Artist, str]
# The width of an entry's mark and gaps, in characters.
_MARK_WIDTH = 11
_MOST_COLUMNS = 4
# More series than this go unnamed.
MOST_LABELS = 16


def literal(text: str) -> str:
    """Text that matplotlib does not take for a formula."""
    return printable(text).replace("$", r"\$")


class Labels:
    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = {as_text(name): printable(str(text)) for name, text in given.items()}

    def of_metric(self, metric: Metric, optimized: bool) -> str:
        best = "least " if metric.minimised else "best "
        return self._given.get(metric.name, best + metric.label if optimized else metric.label)

    def of_axis(self, parameter: Parameter) -> str:
        unit = f" ({parameter.unit.name})" if parameter.unit else ""
        return self.of_key(parameter.key) + unit

    def of_key(self, key: str) -> str:
        parts = key.split(".")
        if parts[0] == "links" and len(parts) > 3:
            parts[1:3] = [f"{parts[1]}–{parts[2]}"]
        if parts[0] in _SILENT and len(parts) > 1:
            del parts[0]
        words = " ".join(parts).replace("_", " ")
        return self._given.get(key, _KEY_WORDS.get(key) or literal(words))

    def of_value(self, value: Any) -> str:
        return self._own_words(value) or literal(as_text(value))

    def of_setting(self, key: str, value: Any) -> str:
        """A key with its value, for a legend."""
        if self._own_words(value) or key.split(".")[-1] in _SPEAKING:
            return self.of_value(value)
        if key == "topology.relays" and key not in self._given:
            return counted(value, "relay")
        return f"{self.of_key(key)} = {self.of_value(value)}"

    def _own_words(self, value: Any) -> str | None:
        return next((text for name, text in self._given.items() if is_same(name, value)), None)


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
