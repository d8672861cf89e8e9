"""One point of a scenario, once it has proved to have no mistake."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..model.system import System
from .keys import Tables
from .network.network import Network
from .schema.parts import Chosen
from .schema.roles import OWN_TABLES
from .schema.tables import Settings

_OVERRIDDEN = {"protocol", "selection", "channel", "links", "beacons", "traffic"}
_OVERRIDDEN |= {*OWN_TABLES, *OWN_TABLES.values()}


@dataclass(frozen=True)
class Point:
    """One combination of the sweep's values. What no check needs waits for its first use."""

    parameters: dict[str, Any]
    settings: Settings
    network: Network
    # The protocol and the selection rule, by their keys.
    rules: dict[str, Chosen]
    # The system without its relay's best window, which is slow to find and which only a run needs.
    as_given: System
    takes_best_window: bool
    # Of each data file and plug-in: a digest, and what was read. A saved result is reused only if
    # the digests are the same.
    digests: tuple[str, ...]
    readings: tuple[str, ...]
    warnings: tuple[str, ...]

    @cached_property
    def system(self) -> System:
        system = self.as_given
        if not self.takes_best_window:
            return system
        from ..formulas import best_window

        window = best_window(system)
        assert window is not None
        return replace(system, relays=(replace(system.relays[0], window=window),))

    @cached_property
    def resolved(self) -> Tables:
        """The scenario of this point alone, with every default and override written out."""
        resolved = {
            key: rule.table if len(rule.table) > 1 else rule.table["model"]
            for key, rule in self.rules.items()
        }
        resolved |= self.settings.model_dump(exclude_none=True, exclude=_OVERRIDDEN)
        if self.settings.rate is not None:
            del resolved["snr_threshold"]
        return resolved | self.network.resolved

    @property
    def metric(self) -> str:
        """The figure that precision, a search, the verdict and the plot are about."""
        default = "spectral_efficiency" if self.as_given.adaptive else "throughput"
        return self.settings.metric or default
