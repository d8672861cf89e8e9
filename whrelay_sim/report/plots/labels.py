"""A plot's labels. The user's labels may hold formulas; a scenario's text stays text."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...results.choosing import is_same
from ...results.metrics import Metric
from ...results.tidy import Parameter
from ...scenario.labels import as_text
from ...text.words import counted, printable

_KEY_WORDS = {
    "snr_threshold": "SNR threshold",
    "eh_fraction": "EH fraction α",
    "relay.split": "power split ρ",
    "topology.relays": "number of relays",
    "channel.fading.k_factor": "Rician K factor",
    "channel.fading.m": "Nakagami m",
}
# Tables whose name adds nothing to that of the key.
_SILENT = {"links", "nodes", "relays", "beacons", "channel", "topology"}
# A value of these keys says what it is without the key's name.
_SPEAKING = {"protocol", "selection", "model", "fading", "harvester", "name"}


def literal(text: str) -> str:
    """Text that matplotlib does not take for a formula."""
    return printable(text).replace("$", r"\$")


class Labels:
    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = {as_text(name): printable(str(text)) for name, text in given.items()}

    def of_metric(self, metric: Metric, optimized: bool) -> str:
        best = "least " if metric.minimised else "best "
        return self._given.get(metric.name, (best if optimized else "") + literal(metric.label))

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

    def of_file(self, path: Path) -> str:
        """Its name, or the user's words for that, which may be none."""
        return self._given.get(path.stem, literal(path.stem))

    def of_setting(self, key: str, value: Any) -> str:
        """A key with its value, for a legend."""
        if self._own_words(value) or key.split(".")[-1] in _SPEAKING:
            return self.of_value(value)
        if key == "topology.relays" and key not in self._given:
            return counted(value, "relay")
        return f"{self.of_key(key)} = {self.of_value(value)}"

    def _own_words(self, value: Any) -> str | None:
        return next((text for name, text in self._given.items() if is_same(name, value)), None)
