"""A trace's folder: one run's trace, or a numbered folder for each of several."""

from __future__ import annotations

import json
from fnmatch import fnmatchcase
from pathlib import Path

from ..errors import InputError
from ..host.files import DRAFT_SUFFIX, read_marked_json, write_json
from ..host.locks import LOCK
from ..text.words import listed
from . import manifest
from .schema import TABLES

INDEX, _INDEX_KIND = "runs.json", "whrelay traces"
# What systems and file managers put into a folder unasked, in lower case.
_LITTER = (
    *(".ds_store", "._*", ".localized", "icon\r", ".spotlight-v100", ".fseventsd", ".trashes"),
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "$recycle.bin", "system volume information"),
    *(".directory", ".trash-*", ".nfs*", ".fuse_hidden*", "lost+found"),
    *(".ipynb_checkpoints", ".dropbox", ".gitkeep", "@eadir"),
)


def claim(folder: Path, force: bool) -> None:
    """Make sure that a locked folder may take a trace."""
    if _is_marked(folder):
        if not force:
            raise InputError(f"{folder}: holds a trace already. Add --force to replace it")
    elif foreign := sorted(each.name for each in folder.iterdir() if _is_foreign(each.name)):
        raise InputError(
            f"{folder}: is not empty and is not a trace, so it is never replaced. "
            f"It holds {listed(foreign)}"
        )


def prepare(folder: Path, runs: int) -> list[Path]:
    """Room for some runs in a claimed folder. Only a trace's own files are ever removed."""
    if _is_marked(folder):
        _remove(folder)
    if runs == 1:
        return [folder]
    names = [str(number).zfill(max(3, len(str(runs - 1)))) for number in range(runs)]
    write_json(folder / INDEX, {"kind": _INDEX_KIND, "format": manifest.FORMAT, "runs": names})
    return [folder / name for name in names]


def run_folders(folder: Path) -> list[Path]:
    """The folder of each run that was meant to be traced. A killed study never made some."""
    if not folder.is_dir():
        raise InputError(f"{folder}: {'not a folder' if folder.exists() else 'no such folder'}")
    if (folder / manifest.FILE).exists():
        return [folder]
    if not (folder / INDEX).exists():
        inner = sorted(str(each.parent) for each in folder.glob("*/run*.json"))[:8]
        hint = f". These are: {', '.join(inner)}" if inner else ""
        raise InputError(f"{folder}: not a trace, as it has no {manifest.FILE}{hint}")
    names = read_marked_json(folder / INDEX, _INDEX_KIND, manifest.FORMAT).get("runs")
    if not isinstance(names, list) or not all(str(name).isdecimal() for name in names):
        raise InputError(f"{folder / INDEX}: damaged, it does not list the runs")
    return [folder / str(name) for name in names]


def _is_foreign(name: str) -> bool:
    return not any(fnmatchcase(name.lower(), each) for each in (LOCK, f"*{DRAFT_SUFFIX}", *_LITTER))


def _is_marked(folder: Path) -> bool:
    for name, kind in (manifest.FILE, manifest.KIND), (INDEX, _INDEX_KIND):
        try:
            content = json.loads((folder / name).read_bytes())
        except (OSError, ValueError, RecursionError):  # absent, or someone else's file
            continue
        if isinstance(content, dict) and content.get("kind") == kind:
            return True
    return False


def _remove(folder: Path) -> None:
    for inner in folder.iterdir():
        if inner.name.isdecimal() and not inner.is_symlink() and _is_marked(inner):
            _remove(inner)
            _remove_if_empty(inner)
    for table in TABLES:
        for part in (folder / table).glob("part-*.parquet"):
            part.unlink()
        _remove_if_empty(folder / table)
    # The marks go last, so that a removal cut short can be forced again.
    for file in (*folder.glob(f".*{DRAFT_SUFFIX}"), folder / INDEX, folder / manifest.FILE):
        file.unlink(missing_ok=True)


def _remove_if_empty(folder: Path) -> None:
    if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
        folder.rmdir()
