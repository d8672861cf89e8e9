"""Groups runs by their channels, and takes each group through its blocks."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Sequence

from ...errors import RunError
from ...model.records import Run, Tally
from .group import Group, code_key
from .ideal import IdealRuns, ideal_key
from .inputs import Inputs
from .replay import explain
from .sharing import channel_key

REPORT_EVERY_S = 0.05
# Keeps a call of a kernel to some tens of milliseconds, as Ctrl-C waits for its end.
MOST_IN_A_CALL = 64


class _Progress:
    """Gathers the blocks done, so that the caller hears of them at a human pace."""

    def __init__(self, report: Callable[[int], None] | None) -> None:
        self._report = report
        self._blocks = 0
        self._due_s = time.monotonic() + REPORT_EVERY_S

    def add(self, blocks: int) -> None:
        self._blocks += blocks
        if time.monotonic() >= self._due_s:
            self.flush()

    def flush(self) -> None:
        if self._report is not None and self._blocks:
            self._report(self._blocks)
        self._blocks = 0
        self._due_s = time.monotonic() + REPORT_EVERY_S


def simulate(runs: Sequence[Run], report: Callable[[int], None] | None) -> list[Tally | RunError]:
    """Each run's tally, or the fault that stopped it."""
    progress = _Progress(report)
    endings: dict[int, Tally | RunError] = {}
    for places in _grouped([channel_key(run) for run in runs]):
        endings.update(zip(places, _play([runs[at] for at in places], progress), strict=True))
    progress.flush()
    return [endings[at] for at in range(len(runs))]


def _grouped(keys: Sequence[Hashable]) -> list[list[int]]:
    """The places of equal keys."""
    groups: dict[Hashable, list[int]] = {}
    for at, key in enumerate(keys):
        groups.setdefault(key, []).append(at)
    return list(groups.values())


def _play(runs: Sequence[Run], progress: _Progress) -> Sequence[Tally | RunError]:
    """The endings of runs that share their channels."""
    packs = [
        places[first : first + MOST_IN_A_CALL]
        for places in _grouped([ideal_key(run) or code_key(run.system) for run in runs])
        for first in range(0, len(places), MOST_IN_A_CALL)
    ]
    inputs = Inputs(runs)
    players = [
        (IdealRuns if ideal_key(runs[places[0]]) else Group)(
            [runs[at] for at in places], inputs.chunk
        )
        for places in packs
    ]
    for count, batch in inputs.chunks():
        try:
            inputs.draw(count)
        except RunError as fault:
            return [fault] * len(runs)
        for player in players:
            try:
                player.play(count, batch)
            except Exception as error:
                if not isinstance(player, Group):
                    raise
                # One run's fault stops all that go with it, so each then goes alone.
                if len(runs) > 1:
                    return [_play([run], progress)[0] for run in runs]
                return [explain(runs[0], error, player.loops()[0].blocks_played)]
        progress.add(count * len(runs))

    tallies: dict[int, Tally] = {}
    for places, player in zip(packs, players, strict=True):
        tallies.update(zip(places, player.tallies(), strict=True))
    return [tallies[at] for at in range(len(runs))]
