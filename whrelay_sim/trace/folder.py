"""A trace's folder: one run's trace, or a numbered folder for each of several."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path

from ..errors import InputError
from ..files import DRAFT_SUFFIX, make_folder, read_marked_json, write_json
from . import manifest
from .schema import TABLES

INDEX, _INDEX_KIND = "runs.json", "whrelay traces"


def claim(folder: Path, force: bool) -> None:
    """Make sure that a folder may take a trace."""
    make_folder(folder)
    if _is_marked(folder):
        if not force:
            raise InputError(f"{folder}: holds a trace already. Add --force to replace it")
    elif any(each.suffix != DRAFT_SUFFIX for each in folder.iterdir()):
        raise InputError(f"{folder}: is not empty and is not a trace, so it is never replaced")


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


def _is_marked(folder: Path) -> bool:
    for name, kind in (manifest.FILE, manifest.KIND), (INDEX, _INDEX_KIND):
        with contextlib.suppress(OSError, ValueError, AttributeError, RecursionError):
            if json.loads((folder / name).read_bytes()).get("kind") == kind:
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
    with contextlib.suppress(OSError):
        folder.rmdir()
