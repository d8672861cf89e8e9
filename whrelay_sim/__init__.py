"""A discrete-event simulator of wireless-powered relay networks.

The names in `__all__` are the public surface; the modules behind them may change.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, RunError, ScenarioWarning
from .version import __version__

if TYPE_CHECKING:
    from .access.aloha import Aloha
    from .api import compare, open_results, open_trace, run, theory
    from .collection import Results, StudyError
    from .engines.events.node import Node
    from .model.candidates import Candidate
    from .model.fading import Fading
    from .model.harvesters import Harvester
    from .model.laws import NEVER
    from .model.outcomes import Outcome
    from .model.programs import MediumAccess, Program
    from .model.protocols import Protocol
    from .model.selection import Selection
    from .model.views import Feedback, RelayView
    from .results.records import Result
    from .scenario.scenario import Scenario, load
    from .trace.opened import Trace

__all__ = [
    "NEVER",
    "Aloha",
    "Candidate",
    "Fading",
    "Feedback",
    "Harvester",
    "InputError",
    "MediumAccess",
    "Node",
    "Outcome",
    "Program",
    "Protocol",
    "RelayView",
    "Result",
    "Results",
    "RunError",
    "Scenario",
    "ScenarioWarning",
    "Selection",
    "StudyError",
    "Trace",
    "__version__",
    "compare",
    "load",
    "open_results",
    "open_trace",
    "run",
    "theory",
]

# Each is imported on first use, so that `whrelay --help` waits for none of them.
_HOMES = {
    "access.aloha": ("Aloha",),
    "api": ("compare", "open_results", "open_trace", "run", "theory"),
    "engines.events.node": ("Node",),
    "model.candidates": ("Candidate",),
    "model.fading": ("Fading",),
    "model.harvesters": ("Harvester",),
    "model.laws": ("NEVER",),
    "model.outcomes": ("Outcome",),
    "model.programs": ("MediumAccess", "Program"),
    "model.protocols": ("Protocol",),
    "model.selection": ("Selection",),
    "model.views": ("Feedback", "RelayView"),
    "collection": ("Results", "StudyError"),
    "results.records": ("Result",),
    "scenario.scenario": ("Scenario", "load"),
    "trace.opened": ("Trace",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
