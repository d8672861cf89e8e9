"""What a scenario reads from other files, kept so that every point of a sweep shares it."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ...errors import InputError

Made = TypeVar("Made")


class Resources:
    """The scenario's folder, and all that has been read or worked out for it."""

    def __init__(self, folder: Path, strays: Mapping[str, str] | None = None) -> None:
        self._folder = folder
        # As `graphs.Strays`, for a graph's file.
        self.strays = strays or {}
        self._made: dict[Hashable, Any] = {}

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
