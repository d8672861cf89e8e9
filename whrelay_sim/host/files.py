"""Users' paths, and writing a file so that a reader finds the old one or the whole new one."""

from __future__ import annotations

import json
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import InputError, ScenarioWarning

DRAFT_SUFFIX = ".draft"


def user_path(given: str | os.PathLike[str]) -> Path:
    """A path with its ~ expanded, which a shell does not do in --out=~/results."""
    path = Path(os.path.expanduser(given))
    # Path drops the ./ of ./~, and the rest must not be taken for the home folder later.
    return path.absolute() if str(path).startswith("~") else path


def make_folder(folder: Path) -> None:
    """Create a folder for output, or say why it cannot be used."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: a file is in the way of this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot create this folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: no permission to write in this folder")


@contextmanager
def writing(path: Path, drafts: Path | None = None) -> Iterator[IO[bytes]]:
    """Open a draft, in `drafts` or beside `path`, and move it into place once it is whole.

    Libraries get the open file, since some read a name such as run:1 as a URI. Every OSError
    names `path`, not the draft.
    """
    try:
        kind = stat.S_IFMT(path.stat().st_mode)
    except (FileNotFoundError, NotADirectoryError):
        kind = stat.S_IFREG
        if not path.parent.is_dir():
            make_folder(path.parent)
    if kind == stat.S_IFDIR:
        raise InputError(f"{path}: expected a file's name, but this is a folder")
    try:
        # A pipe or a device must not be replaced.
        with _draft_of(path, drafts) if kind == stat.S_IFREG else path.open("wb") as file:
            yield file
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


@contextmanager
def _draft_of(path: Path, drafts: Path | None) -> Iterator[IO[bytes]]:
    target = path.resolve() if path.is_symlink() else path
    # The name is cut, since the file's own may be as long as the system allows.
    draft = (drafts or target.parent) / f".{target.name[:40]}.{os.getpid()}{DRAFT_SUFFIX}"
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(target)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


class StaleFiles:
    """The tables and plots that could not be replaced, as on Windows while a program has them open.

    They can be made again, so they are no reason to stop a study.
    """

    def __init__(self) -> None:
        self._reasons: dict[Path, str | None] = {}

    @contextmanager
    def refreshing(self, path: Path) -> Iterator[None]:
        """Around one try to replace or remove a file. The last try decides whether it is stale."""
        self._reasons.pop(path, None)
        try:
            yield
        except PermissionError as error:
            self._reasons[path] = error.strerror

    def warn(self) -> None:
        for path, reason in self._reasons.items():
            message = (
                f"{path}: could not be refreshed ({reason}), so it is out of date. "
                "If another program has it open, close it and run the command again"
            )
            warnings.warn(message, ScenarioWarning, stacklevel=4)


def write_json(path: Path, content: Any, indent: int | None = 1) -> None:
    """Write strict JSON. Without an indent it is one line, and several times quicker to make."""
    with writing(path) as file:
        file.write(f"{json.dumps(content, indent=indent, allow_nan=False)}\n".encode())


def read_marked_json(path: Path, kind: str, newest_format: int) -> dict[str, Any]:
    """A file of ours that says what it is and which format it has."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged, not valid JSON ({error})") from None
    if not isinstance(content, dict) or content.get("kind") != kind:
        raise InputError(f"{path}: not the file of a {kind}")
    found = content.get("format")
    if not isinstance(found, int):
        raise InputError(f"{path}: damaged, it has no format version")
    if found > newest_format:
        raise InputError(
            f"{path}: has format version {found}, newer than the {newest_format} that this "
            "release reads. Upgrade whrelay-sim"
        )
    return content
