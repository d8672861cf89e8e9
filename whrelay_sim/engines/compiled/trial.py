"""Whether a run's plug-ins can be trusted to the compiled engine."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence

import numpy as np

from ...errors import RunError
from ...model.records import Run, Tally
from ...model.system import System, name_of
from .. import events
from .group import Group, code_key
from .inputs import Inputs
from .translation.refusals import NotCompilableError

# A plug-in must give SimPy's sums over this many blocks.
TRIAL_BLOCKS = 200


def obstacles(runs: Sequence[Run]) -> list[str | None]:
    """For each run, what stands in the way. One run is tried for all that have the same code."""
    found: dict[Hashable, str | None] = {}
    keys = [_trial_key(run.system) for run in runs]
    for key, run in zip(keys, runs, strict=True):
        if key not in found:
            found[key] = _obstacle(run)
    return [found[key] for key in keys]


def _compiled_parts(system: System) -> list[tuple[str, object]]:
    """The plug-ins, less the fading models, which NumPy runs for either engine."""
    return [(role, part) for role, part in system.plug_in_parts if role != "fading model"]


def _trial_key(system: System) -> Hashable:
    """A sweep may give an attribute a value of another type, which may not compile."""
    parts = [part for _, part in _compiled_parts(system)]
    types = [(type(part), *map(type, getattr(part, "__dict__", {}).values())) for part in parts]
    return code_key(system), frozenset(types)


def _obstacle(run: Run) -> str | None:
    if programs := [name_of(each) for each in run.system.programs.values()]:
        return f"the program {programs[0]!r} needs SimPy's clock"
    if not (parts := _compiled_parts(run.system)):
        return None
    run = dataclasses.replace(run, blocks=min(run.blocks, TRIAL_BLOCKS), warmup_blocks=0)
    try:
        wanted: Tally | RunError = events.simulate(run)
    except RunError as fault:
        wanted = fault
    except TypeError:  # a part that cannot be copied. The run itself will report it
        return None
    inputs = Inputs([run])
    try:
        group = Group([run], inputs.chunk)
    except NotCompilableError as error:
        if error.file is None and isinstance(wanted, RunError):
            return str(wanted)  # an answer of the wrong type, which SimPy can put in words
        at_fault = [each for each in parts if error.is_about(each[1])]
        why = (
            error if error.file else f"it answers with a type that the engine cannot use ({error})"
        )
        return f"{_names(at_fault or parts)} does not compile: {why}"
    if isinstance(wanted, RunError):  # the run itself will meet this fault, and report it
        return None
    try:
        for count, batch in inputs.chunks():
            inputs.draw(count)
            group.play(count, batch)
    except Exception as error:
        return f"{_names(parts)} fails only when compiled: {type(error).__name__}: {error}"
    if _agree(group.tallies()[0], wanted, run.system):
        return None
    return (
        f"{_names(parts)} gives other results when compiled. It may use whole numbers beyond "
        "64 bits, or keep state outside its attributes"
    )


def _names(parts: list[tuple[str, object]]) -> str:
    return " or ".join(dict.fromkeys(f"{role} {name_of(part)!r}" for role, part in parts))


def _agree(found: Tally, wanted: Tally, system: System) -> bool:
    rounding_j = 1e-12 * system.energy_scale_j
    return (
        np.array_equal(found.outcomes, wanted.outcomes)
        and np.array_equal(found.route_blocks, wanted.route_blocks)
        and np.allclose(found.ledger, wanted.ledger, rtol=1e-9, atol=rounding_j)
    )
