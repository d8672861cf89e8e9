"""Meters: the figures that a plug-in measures, each a ratio of two sums."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..text.words import quoted
from .faults import number, refuse

# A meter's sums: of its values, of their `per`, how many pairs it took, and how many of those
# were a 0 or a 1 per 1. If all were, it measures a probability.
METER_SUMS = ("value", "per", "pairs", "binary")
# The figures that every result can have. `metric` names these and the meters alike.
METRICS = "throughput", "outage_probability", "spectral_efficiency"
# These are known only where packets are followed.
FLOW_METRICS = "delivery_ratio", "mean_delay_s", "mean_age_s", "mean_queue", "energy_per_packet_j"
_TAKEN = *METRICS, *FLOW_METRICS, "bit_rate_bps"
MOST_METERS, _LONGEST_TEXT = 1000, 100


class MeterKind(NamedTuple):
    """What a meter measures. `better` is "higher" or "lower"."""

    name: str
    unit: str = ""
    better: str = "higher"


class Meter:
    """Its result is the sum of all values over the sum of all `per`, in the measured blocks."""

    __slots__ = ("_binary", "_kind", "_pairs", "_per", "_value")

    def __init__(self, kind: MeterKind) -> None:
        self._kind = kind
        self._value = self._per = self._pairs = self._binary = 0.0

    def __repr__(self) -> str:
        return f"meter {quoted(self._kind.name)}"

    def add(self, value: float, per: float = 1.0) -> None:
        """Add a value, and what it is counted against. A flag counts as 0 or 1."""
        amount, weight = number(value), number(per)
        if not abs(amount) < math.inf:
            refuse("{} takes a finite number, not {!r}", self, value)
        if not 0.0 <= weight < math.inf:
            refuse("{} takes a `per` that is finite and not negative, not {!r}", self, per)
        self._value += amount
        self._per += weight
        # Nothing per nothing is no pair, so `per` can be the condition of a probability.
        self._pairs += (amount != 0.0) | (weight != 0.0)
        self._binary += (weight == 1.0) & ((amount == 0.0) | (amount == 1.0))

    def take(self) -> tuple[float, float, float, float]:
        """For the engines: the METER_SUMS since the last call."""
        sums = self._value, self._per, self._pairs, self._binary
        self._value = self._per = self._pairs = self._binary = 0.0
        return sums


class Meters(dict[MeterKind, Meter]):
    """One run's meters, in the order in which they were first asked for."""

    def named(self, name: str, unit: str = "", better: str = "higher") -> Meter:
        """The meter of this name. All who ask for it share it."""
        kind = MeterKind(name, unit, better)
        for text in kind:
            if not isinstance(text, str) or len(text) > _LONGEST_TEXT:
                wanted = f"a meter is described by text of up to {_LONGEST_TEXT} characters"
                refuse("{}, not {}", wanted, quoted(text))
        if kind not in self:
            self._check_new(kind)
            self[kind] = Meter(kind)
        return self[kind]

    def _check_new(self, kind: MeterKind) -> None:
        name = quoted(kind.name)
        if not kind.name.strip():
            refuse("a meter needs a name")
        if kind.name in _TAKEN:
            refuse("every result has a figure named {}, so give the meter another name", name)
        if kind.better not in ("higher", "lower"):
            refuse('meter {}: better is "higher" or "lower", not {}', name, quoted(kind.better))
        if old := next((each for each in self if each.name == kind.name), None):
            had = f"unit={quoted(old.unit)} and better={quoted(old.better)}"
            refuse("there is already a meter {}, with {}", name, had)
        if len(self) == MOST_METERS:
            refuse("meter {} passes the limit of {:,} meters", name, MOST_METERS)
