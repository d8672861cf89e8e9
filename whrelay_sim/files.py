"""Writing a file so that a reader finds either the old one or the whole new one."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import InputError

DRAFT_SUFFIX = ".draft"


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
def replacing(path: Path, drafts: Path | None = None) -> Iterator[Path]:
    """Give a draft's path to write to, in `drafts` or beside `path`, then move it into place."""
    if path.is_dir():
        raise InputError(f"{path}: expected a file's name, but this is a folder")
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        yield path
        return
    make_folder(path.parent)
    draft = (drafts or path.parent) / f".{path.name}.{os.getpid()}{DRAFT_SUFFIX}"
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON."""
    with replacing(path) as draft:
        draft.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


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
