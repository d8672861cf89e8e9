"""A discrete-event simulator of wireless-powered relay networks.

The names in `__all__` are the public surface; the modules behind them may change.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, RunError, ScenarioWarning
from .version import __version__

if TYPE_CHECKING:
    from .access.aloha import Aloha as Aloha
    from .api import compare as compare
    from .api import open_results as open_results
    from .api import open_trace as open_trace
    from .api import plot_style as plot_style
    from .api import run as run
    from .api import theory as theory
    from .collection import Results as Results
    from .collection import StudyError as StudyError
    from .engines.events.node import Node as Node
    from .model.candidates import Candidate as Candidate
    from .model.fading import Fading as Fading
    from .model.harvesters import Harvester as Harvester
    from .model.laws import NEVER as NEVER
    from .model.outcomes import Outcome as Outcome
    from .model.programs import MediumAccess as MediumAccess
    from .model.programs import Program as Program
    from .model.protocols import Protocol as Protocol
    from .model.schemes import Observer as Observer
    from .model.schemes import Scheme as Scheme
    from .model.selection import Selection as Selection
    from .model.views import Feedback as Feedback
    from .model.views import RelayView as RelayView
    from .results.records import Result as Result
    from .scenario.scenario import Scenario as Scenario
    from .scenario.scenario import load as load
    from .trace.opened import Trace as Trace

# Each is imported on first use, so that `whrelay --help` waits for none of them.
_HOMES = {
    "access.aloha": ("Aloha",),
    "api": ("compare", "open_results", "open_trace", "plot_style", "run", "theory"),
    "engines.events.node": ("Node",),
    "model.candidates": ("Candidate",),
    "model.fading": ("Fading",),
    "model.harvesters": ("Harvester",),
    "model.laws": ("NEVER",),
    "model.outcomes": ("Outcome",),
    "model.programs": ("MediumAccess", "Program"),
    "model.protocols": ("Protocol",),
    "model.schemes": ("Observer", "Scheme"),
    "model.selection": ("Selection",),
    "model.views": ("Feedback", "RelayView"),
    "collection": ("Results", "StudyError"),
    "results.records": ("Result",),
    "scenario.scenario": ("Scenario", "load"),
    "trace.opened": ("Trace",),
}
__all__ = ["InputError", "RunError", "ScenarioWarning", "__version__"]
__all__ += [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
