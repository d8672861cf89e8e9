"""Groups runs by their channels, and takes each group through its blocks."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from ...errors import RunError
from ...model.records import Run, Tally
from ...model.system import System, name_of
from .block_loop import SetupError
from .group import Group
from .ideal import IdealRuns, ideal_key
from .inputs import Inputs
from .plain import play_as_python, play_blocks
from .progress import Progress
from .sharing import channel_key, code_key, compiled_parts
from .translation import jit
from .translation.refusals import NotCompilableError

# Keeps a call of a kernel to some tens of milliseconds, as Ctrl-C waits for its end.
MOST_IN_A_CALL = 64


class _StoppedError(Exception):
    """Compiled code raised. Its arguments: the error, and the blocks that were played before."""


def simulate(runs: Sequence[Run], progress: Progress) -> list[Tally | RunError]:
    """Each run's tally, or the fault that stopped it."""
    if not jit.is_enabled():
        return [play_as_python(run, progress) for run in runs]
    endings: dict[int, Tally | RunError] = {}
    with jit.announcing(progress.compiling):
        for places in _grouped([channel_key(run) for run in runs]):
            endings.update(zip(places, _play([runs[at] for at in places], progress), strict=True))
    return [endings[at] for at in range(len(runs))]


def _grouped(keys: Sequence[Hashable]) -> list[list[int]]:
    """The places of equal keys."""
    groups: dict[Hashable, list[int]] = {}
    for at, key in enumerate(keys):
        groups.setdefault(key, []).append(at)
    return list(groups.values())


def _play(runs: Sequence[Run], progress: Progress) -> Sequence[Tally | RunError]:
    """The endings of runs that share their channels."""
    try:
        return _play_compiled(runs, progress)
    except (NotCompilableError, _StoppedError, SetupError) as stop:
        # One run's trouble stops all that go with it, so each then goes alone.
        if len(runs) > 1:
            return [_play([run], progress)[0] for run in runs]
        refusal = stop
    [run] = runs
    if isinstance(refusal, SetupError):
        return [refusal]
    if isinstance(refusal, _StoppedError):
        error, played = refusal.args
        if fault := _explain(run, played):
            return [fault]
        refusal = NotCompilableError(f"it meets a {type(error).__name__} that Python does not")
    ending = play_as_python(run, progress)
    if isinstance(ending, Tally):
        ending.warnings += (warning_of(refusal, run.system),)
    return [ending]


def _play_compiled(runs: Sequence[Run], progress: Progress) -> Sequence[Tally | RunError]:
    packs = [
        places[first : first + MOST_IN_A_CALL]
        for places in _grouped([ideal_key(run) or code_key(run.system) for run in runs])
        for first in range(0, len(places), MOST_IN_A_CALL)
    ]
    inputs, played = Inputs(runs), 0
    members = ([runs[at] for at in places] for places in packs)
    players = [(IdealRuns if ideal_key(each[0]) else Group)(each, inputs.chunk) for each in members]
    for count, batch in inputs.chunks():
        try:
            inputs.draw(count)
        except RunError as fault:
            return [fault] * len(runs)
        for player in players:
            try:
                player.play(count, batch)
            except Exception as error:
                progress.take_back(played * len(runs))
                if isinstance(error, NotCompilableError) or not isinstance(player, Group):
                    raise
                raise _StoppedError(error, player.loops()[0].blocks_played) from None
        played += count
        progress.add(count * len(runs))

    tallies: dict[int, Tally] = {}
    for places, player in zip(packs, players, strict=True):
        tallies.update(zip(places, player.tallies(), strict=True))
    return [tallies[at] for at in range(len(runs))]


def _explain(run: Run, played: int) -> RunError | None:
    """Why a run stopped after `played` blocks, warm-up included. None if it need not have.

    Compiled code keeps no traceback. So the run is taken up to that block again, and Python plays
    it from there.
    """
    inputs = Inputs([run])
    group = Group([run], inputs.chunk)
    for count, batch in inputs.chunks():
        inputs.draw(min(count, played))
        group.play(min(count, played), batch)
        if (played := played - count) <= 0:
            break
    inputs.draw(1)
    try:
        play_blocks(group.loops()[0], run, inputs.chunk, 1)
    except RunError as fault:
        return fault
    return None


def warnings_for(runs: Sequence[Run], compiling: Callable[[], None] | None) -> list[str | None]:
    """For each run, why it does not compile. One run is tried for all that have the same code."""
    found: dict[Hashable, str | None] = {}
    keys = [_trial_key(run.system) for run in runs]
    for key, run in zip(keys, runs, strict=True):
        if key not in found and compiled_parts(run.system) and jit.is_enabled():
            with jit.announcing(compiling):
                found[key] = _try(run)
    return [found.get(key) for key in keys]


def _trial_key(system: System) -> Hashable:
    """A sweep may give an attribute a value of another type, which may not compile."""
    parts = [part for _, part in compiled_parts(system)]
    types = [(type(part), *map(type, getattr(part, "__dict__", {}).values())) for part in parts]
    return code_key(system), frozenset(types)


def _try(run: Run) -> str | None:
    try:
        Group([run], Inputs([run]).chunk)
    except NotCompilableError as refusal:
        return warning_of(refusal, run.system)
    except (TypeError, SetupError):  # a part that cannot be copied or set up. The run will say so
        return None
    return None


def warning_of(refusal: NotCompilableError, system: System) -> str:
    """Names the plug-ins that may have led to it."""
    parts = compiled_parts(system)
    at_fault = [(role, part) for role, part in parts if refusal.is_about(part)] or parts
    names = " or ".join(dict.fromkeys(f"{role} {name_of(part)!r}" for role, part in at_fault))
    return (
        f"{names or 'the block loop'} runs as plain Python, some hundred times slower than "
        f"compiled code: {refusal}"
    )
