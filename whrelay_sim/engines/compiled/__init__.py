"""The compiled engine: the SimPy engine's tallies from the same streams, without the events.

Numba is imported only once it is needed, so that planning a study stays quick.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...errors import RunError
from ...model.records import Run, Tally
from ...model.system import System, name_of
from .plain import play_as_python
from .progress import Progress
from .sharing import channel_key, code_key, compiled_parts

__all__ = ["channel_key", "code_key", "compiled_parts", "obstacle", "refusals", "simulate"]


def obstacle(system: System) -> str | None:
    """Why this engine cannot play a system at all, or None if it can."""
    programs = (f"the program {name_of(each)!r}" for each in system.programs.values())
    reason = system.clock_reason or next(programs, None)
    return reason and f"{reason} needs SimPy's clock"


def refusals(runs: Sequence[Run], compiling: Callable[[], None] | None = None) -> list[str | None]:
    """For each run, the warning that its plug-ins do not compile, or None.

    This compiles them, and calls `compiling` before each kernel that is not on disk.
    """
    if not any(run.system.plug_in_parts for run in runs):
        return [None] * len(runs)
    from . import simulation

    return simulation.warnings_for(runs, compiling)


def simulate(
    runs: Sequence[Run], progress: Callable[[int], None] | None = None, compiles: bool = True
) -> list[Tally | RunError]:
    """Each run's tally, or the fault that stopped it. Neither depends on the other runs.

    The runs must have no obstacle. Those with equal `channel_key` are drawn once and stepped
    together. `progress` gets the number of blocks just done, summed over runs and warm-up
    included, and 0 before a wait for the compiler. It may raise to stop the call.

    A run that proves unfit for compiled code is played as plain Python, and its tally has a
    warning. With `compiles` false, all are played so.
    """
    told = Progress(progress)
    if compiles:
        from . import simulation

        endings = simulation.simulate(runs, told)
    else:
        endings = [play_as_python(run, told) for run in runs]
    told.flush()
    return endings
