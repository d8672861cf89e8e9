"""Turns a name, a table or an object into a protocol, a rule, a model or a program."""

from __future__ import annotations

import inspect
import math
import uuid
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ...access import BUILT_IN_ACCESS
from ...errors import InputError
from ...model.harvesters import Harvester, has_memory, worst_excess
from ...model.programs import MediumAccess
from ...model.protocols import BUILT_IN_PROTOCOLS, Fixed
from ...model.selection import BUILT_IN_SELECTIONS
from ...model.system import name_of
from ...text.units import in_dbm, readable
from ...text.words import choices, quoted
from ..keys import DEFAULT_MODELS, Key, Tables, as_list, as_table, merged
from .models import MODELS, Made, ModelTable, Replayed
from .plugins import ROLES, as_declared, load_plug_in
from .problems import Problems
from .resources import Resources
from .tables import Settings

_BUILT_IN: dict[str, dict[str, type]] = {
    "protocol": {kind.name: kind for kind in BUILT_IN_PROTOCOLS} | BUILT_IN_ACCESS,
    "selection": {kind.name: kind for kind in BUILT_IN_SELECTIONS},
    "program": {},
    "observers": {},
    **{role: dict(tables) for role, tables in MODELS.items()},
}
# Plug-ins had these names before the package did, and keep them.
_YIELDING = {"aloha", "df-fixed", "lognormal"}


class Parts:
    """The built-in parts and those of one scenario's plug-in files."""

    def __init__(self, settings: Settings, resources: Resources, problems: Problems) -> None:
        self.resources, self._problems = resources, problems
        self._eh_fraction, self._block_s = settings.eh_fraction, float(settings.block_time)
        self._kinds = {role: dict(kinds) for role, kinds in _BUILT_IN.items()}
        # By its key, so that a table which many nodes or links share is read once.
        self._chosen: dict[Key, Made | None] = {}
        # What was read from files, or passed in as objects. Each is named by its id.
        self.read: dict[int, Made] = {}
        for name in dict.fromkeys(settings.plugins):
            with problems.at(("plugins",)):
                load = partial(load_plug_in, resources.path(name))
                for kind in self.make_once(("plugins",), name, load).part:
                    self._register(kind, name)

    def _register(self, kind: type, file: str) -> None:
        name = name_of(kind)
        for role, interface in ROLES.items():
            if not issubclass(kind, interface):
                continue
            holder = self._kinds[role].get(name, kind)
            yields = name in _YIELDING and holder is _BUILT_IN[role].get(name)
            if holder is not kind and not yields:
                one = "an observer" if role == "observers" else f"a {role}"
                raise InputError(f"{file}: there is already {one} named {name!r}")
            self._kinds[role][name] = kind

    def choose(self, key: Key, base: Any, own_key: Key = (), own: Any = None) -> Made | None:
        """The part that `own` and, under it, `base` describe. None if that is a mistake."""
        if own is None:
            own_key = key
        if own_key not in self._chosen:
            self._chosen[own_key] = self._choose(key, as_table(base), own_key, as_table(own))
        return self._chosen[own_key]

    def choose_each(self, key: Key, given: Any) -> list[Made]:
        """The parts of a list, or the one that stands in its place, less any that is a mistake."""
        chosen: dict[int, Made] = {}
        for each in as_list(given):
            if made := self._choose(key, as_table(each), key, None):
                if id(made) in chosen:
                    self._problems.add(key, f"{quoted(made.table['model'])} is listed twice")
                chosen[id(made)] = made
        return list(chosen.values())

    def make_once(self, key: Key, identity: Hashable, make: Callable[[], Made]) -> Made:
        """What `make` gives. All points share it, and each gives its warnings at `key`."""
        made = self.resources.once(identity, make)
        for warning in made.warnings:
            self._problems.warn(key, warning)
        if made.digest:
            self.read[id(made)] = made
        return made

    def check_keys(self, key: Key, base: Any) -> None:
        """Check a table that everything overrides, which may therefore be incomplete."""
        if base is not None and key not in self._chosen:
            self._choose(key, as_table(base), key, None, whole=False)

    def _choose(self, key: Key, base: Any, own_key: Key, own: Any, whole: bool = True) -> Any:
        role, problems = key[-1], self._problems
        given = (base if own is None else merged(base, own, role)) or {}
        if not isinstance(given, dict):
            with problems.at(own_key):
                return self.make_once(own_key, (role, id(given)), partial(_adopted, role, given))
            return None
        given = {"model": DEFAULT_MODELS.get(role, "replay")} | given
        written = {name: key for name in given if not isinstance(own, dict) or name not in own}
        kind = self._kind(written.get("model", own_key), given)
        if kind is None:
            return None

        before, block_s = len(problems.errors), None
        if issubclass(kind, ModelTable):
            table = problems.validate(kind, given, own_key, written)
            for name in kind.required if whole else ():
                if getattr(table, name) is None and not problems.explains((*key, name)):
                    problems.missing((*own_key, name), f"The {table.model} model needs it")
            given, make = table.model_dump(exclude_none=True), partial(table.make, self.resources)
            if isinstance(table, Replayed) and table.time_column is not None:
                block_s = self._block_s
                make = partial(table.make, self.resources, block_s)
            complete = all(name in given for name in kind.required)
        else:
            options = self._options(kind, given, own_key, written)
            make, complete = partial(_instance, kind, options or {}), options is not None
        if not (whole and complete) or len(problems.errors) > before:
            return None
        with problems.at(own_key):
            eh_fraction = self._eh_fraction if issubclass(kind, Fixed) else None
            identity = kind, repr(given), block_s, eh_fraction
            return self.make_once(own_key, identity, lambda: _sound(replace(make(), table=given)))
        return None

    def _kind(self, key: Key, given: Tables) -> type | None:
        kinds, name = self._kinds[key[-1]], given["model"]
        for known, kind in kinds.items():
            if name == known or (isinstance(name, str) and name.strip().lower() == known):
                given["model"] = known
                return kind
        hint = choices(name or "", kinds) if kinds else "No file in `plugins` defines one"
        if name is None:
            self._problems.missing(key, hint)
        elif not self._problems.explains(("plugins",)):
            self._problems.add(key, f"unknown name {quoted(name)}. {hint}")
        return None

    def _options(self, kind: type, given: Tables, key: Key, written: Tables) -> Tables | None:
        """The arguments of a class that is built from its table's other keys."""
        options = {name: value for name, value in given.items() if name != "model"}
        # The α of a fixed protocol is a key of the top level.
        fixed = Fixed in kind.__mro__
        taken = {} if fixed else _parameters(kind)
        if not any(each.kind is each.VAR_KEYWORD for each in taken.values()):
            for name in (name for name in options if name not in taken):
                self._problems.unknown((*written.get(name, key), name), ["model", *taken])
        for name in [name for name in options if name in taken]:
            with self._problems.at((*written.get(name, key), name)):
                options[name] = as_declared(options[name], taken[name].annotation)
        if not fixed:
            return options
        if self._eh_fraction is None:
            self._problems.missing(("eh_fraction",), f"{name_of(kind)} needs its α, such as 0.3")
            return None
        return {"eh_fraction": float(self._eh_fraction)}


def _adopted(role: str, given: Any) -> Made:
    """An object or a class that was passed in from Python."""
    if inspect.isclass(given) and issubclass(given, ROLES[role]):
        given = _instance(given, {}).part
    if not isinstance(given, ROLES[role]):
        raise InputError(f"expected a name or a table, got {quoted(given)}")
    # An object's behaviour has no digest, so results made with one are never reused.
    return _sound(Made(given, digest=uuid.uuid4().hex, table={"model": name_of(given)}))


@lru_cache
def _parameters(kind: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(kind).parameters


def _instance(kind: type, options: Tables) -> Made:
    try:
        return Made(kind(**options))
    except Exception as error:
        raise InputError(f"cannot make {kind.__name__}: {error}") from None


def _sound(made: Made) -> Made:
    """Refuse a harvester that makes energy, and a medium access that would count blocks."""
    if isinstance(made.part, MediumAccess) and made.part.counts_blocks:
        raise InputError(f"{name_of(made.part)} sets counts_blocks. For blocks, write a Protocol")
    if not isinstance(made.part, Harvester):
        return made
    try:
        with np.errstate(all="ignore"):
            excess, remembers = worst_excess(made.part), has_memory(made.part)
    except Exception as error:
        raise InputError(f"{name_of(made.part)} failed: {type(error).__name__}: {error}") from None
    if excess is not None and math.isfinite(excess[1]):
        input_w, output_w = excess
        raise InputError(
            f"this harvester makes energy: it gives out {readable(output_w, 'W')} for an input "
            f"of {readable(input_w, 'W')} ({in_dbm(input_w)})"
        )
    if remembers:
        doubt = (
            f"{name_of(made.part)} gives other outputs when it is asked again. A harvester may "
            "keep no state and draw no random numbers: the engines differ in how often they ask it"
        )
        return replace(made, warnings=(*made.warnings, doubt))
    return made
