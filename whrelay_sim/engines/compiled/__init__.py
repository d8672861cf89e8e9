"""The compiled engine: the SimPy engine's tallies from the same streams, without the events.

Numba is imported by the first call of `simulate`, so that planning a study stays quick.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...errors import InputError
from ...model.records import Run, Tally
from ...model.system import System
from .sharing import channel_key

__all__ = ["channel_key", "obstacle", "simulate"]


def obstacle(system: System) -> str | None:
    """Why this engine cannot run a system, or None if it can."""
    if plug_ins := system.plug_ins:
        return f"the compiled engine runs only built-in parts, and not {' or '.join(plug_ins)}"
    return None


def simulate(runs: Sequence[Run], progress: Callable[[int], None] | None = None) -> list[Tally]:
    """The runs' tallies, in order. No tally depends on which other runs were passed.

    Runs with equal `channel_key` are drawn once and stepped together. `progress` gets the number
    of blocks just done, summed over runs and warm-up included. It may raise to stop the call.
    """
    for run in runs:
        if (reason := obstacle(run.system)) is not None:
            raise InputError(reason)
    from . import simulation

    return simulation.simulate(runs, progress)
