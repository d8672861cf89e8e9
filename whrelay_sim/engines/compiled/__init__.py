"""The compiled engine: the SimPy engine's tallies from the same streams, without the events.

Numba is imported only once it is needed, so that planning a study stays quick.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...errors import RunError
from ...model.records import Run, Tally
from .sharing import channel_key

__all__ = ["channel_key", "obstacles", "simulate"]


def obstacles(runs: Sequence[Run]) -> list[str | None]:
    """For each run, why this engine cannot play it, or None if it can. This compiles plug-ins."""
    reasons = (run.system.clock_reason for run in runs)
    found = [reason and f"{reason} needs SimPy's clock" for reason in reasons]
    if doubtful := [at for at, run in enumerate(runs) if run.system.plug_ins and not found[at]]:
        from . import trial

        for at, obstacle in zip(
            doubtful, trial.obstacles([runs[at] for at in doubtful]), strict=True
        ):
            found[at] = obstacle
    return found


def simulate(
    runs: Sequence[Run], progress: Callable[[int], None] | None = None
) -> list[Tally | RunError]:
    """Each run's tally, or the fault that stopped it. Neither depends on the other runs.

    The runs must have no obstacle. Those with equal `channel_key` are drawn once and stepped
    together. `progress` gets the number of blocks just done, summed over runs and warm-up
    included. It may raise to stop the call.
    """
    from . import simulation

    return simulation.simulate(runs, progress)
