"""Figures that a result saved by release 0.1 lacks, but that follow from what it holds."""

from __future__ import annotations

import math
from typing import Any

from ..model.protocols import BUILT_IN_PROTOCOLS, Discrete
from ..text.units import try_split
from .records import Result

_WHOLE_BLOCKS = {each.name for each in BUILT_IN_PROTOCOLS if issubclass(each, Discrete)}


def completed(result: Result, scenario: Any) -> Result:
    """The result with its outage and spectral efficiency. `scenario` is the one saved with it."""
    if result.spectral_efficiency is not None:
        return result
    failed = math.fsum(share for name, share in result.outcomes.items() if name != "delivered")
    low, high = result.ci95
    found: dict[str, Any] = {"outage_probability": failed}
    theory: dict[str, Any] = {}
    exact = (result.theory and result.theory.throughput) or 0.0
    if (rate := _rate(scenario)) is not None:
        found["spectral_efficiency"] = rate * result.throughput
        found["spectral_efficiency_ci95"] = rate * low, rate * high
        theory["spectral_efficiency"] = rate * exact
    # Where each block that delivers yields 1 / hops, the throughput tells how many did.
    lengths = {route.count(">") + 2 for route in result.routes}
    if result.protocol in _WHOLE_BLOCKS and len(lengths) == 1:
        (hops,) = lengths
        found["outage_ci95"] = max(1.0 - hops * high, 0.0), 1.0 - hops * low
        theory["outage_probability"] = 1.0 - hops * exact
    if result.theory is not None:
        found["theory"] = result.theory.model_copy(update=theory)
    return result.model_copy(update=found)


def _rate(scenario: Any) -> float | None:
    threshold = try_split(scenario.get("snr_threshold")) if isinstance(scenario, dict) else None
    if threshold is None or threshold[1] is None:
        return None
    return math.log2(1.0 + threshold[1].to_si(threshold[0]))
