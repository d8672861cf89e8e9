"""What a scenario reads from other files, kept so that every point of a sweep shares it."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ...errors import InputError
from .problems import Problems

Made = TypeVar("Made")


class Resources:
    """The scenario's folder, and all that has been read or worked out for it."""

    def __init__(self, folder: Path, strays: Mapping[str, str] | None = None) -> None:
        self._folder = folder
        # As `graphs.Strays`, for a GraphML file.
        self.strays = strays or {}
        self._made: dict[Hashable, Any] = {}
        # For each step: its last inputs, what it made of them, and its warnings.
        self._last: dict[Hashable, tuple[Sequence[object], Any, list[str]]] = {}

    def path(self, name: str) -> Path:
        """A file that the scenario names. Backslashes are read as Windows means them."""
        if "\0" in name:
            raise InputError(f"{name!r} is not a file's name")
        path = self._folder / os.path.expanduser(name)
        return path if "\\" not in name or path.exists() else self.path(name.replace("\\", "/"))

    def once(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """What `make` gives or raises, the first time that it is asked for under `key`."""
        if key not in self._made:
            try:
                self._made[key] = make()
            except InputError as error:
                self._made[key] = error
        if isinstance(self._made[key], InputError):
            raise InputError(*self._made[key].problems)
        made: Made = self._made[key]
        return made

    def first_equal(self, value: Made) -> Made:
        """The first value equal to this one, so that `reuse` knows it again."""
        return self.once(("equal to", value), lambda: value)

    def reuse(
        self, problems: Problems, step: Hashable, inputs: Sequence[object], make: Callable[[], Made]
    ) -> Made:
        """What `make` gives, or gave the last time if the step's inputs are the very same objects.

        Its warnings are given again. Nothing is kept from a point that has a mistake.
        """
        made: Made
        if (last := self._last.get(step)) is not None:
            before, made, warnings = last
            if len(before) == len(inputs) and all(map(operator.is_, before, inputs)):
                problems.warnings += warnings
                return made
        warned = len(problems.warnings)
        made = make()
        if problems.faultless:
            self._last[step] = inputs, made, problems.warnings[warned:]
        return made
