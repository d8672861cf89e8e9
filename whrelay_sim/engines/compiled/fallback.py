"""Which plug-ins must run as plain Python, and the warning that says why."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from ...model.records import Run
from ...model.system import System, name_of
from .group import Group, code_key, compiled_parts
from .inputs import Inputs
from .translation import jit
from .translation.refusals import NotCompilableError


def warnings_for(runs: Sequence[Run]) -> list[str | None]:
    """For each run, why it does not compile. One run is tried for all that have the same code."""
    found: dict[Hashable, str | None] = {}
    keys = [_trial_key(run.system) for run in runs]
    for key, run in zip(keys, runs, strict=True):
        if key not in found:
            found[key] = _try(run) if compiled_parts(run.system) and jit.is_enabled() else None
    return [found[key] for key in keys]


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
    except TypeError:  # a part that cannot be copied. The run itself will report it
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
