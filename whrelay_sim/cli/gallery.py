"""The gallery of scenarios, and `whrelay new`, which lists and copies them.

An entry is a TOML file in the gallery's folder. Its first line is a comment with the question that
it answers.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from ..host.files import user_path, writing
from ..text.words import choices, quoted
from .options import tell

_HERE = Path(__file__).parent
# A clone has the gallery in scenarios/, and a wheel has that folder inside the package.
_PACKAGED = _HERE.parent / "gallery"
FOLDER = _PACKAGED if _PACKAGED.is_dir() else _HERE.parents[1] / "scenarios"


def new(
    file: Annotated[Path | None, Argument(metavar="[FILE]", parser=user_path)] = None,
    entry: Annotated[
        str | None,
        Option("--from", metavar="NAME", help="Copy this gallery entry, and the files it needs."),
    ] = None,
    as_list: Annotated[bool, Option("--list", help="List the gallery.")] = False,
    force: Annotated[bool, Option("--force", help="Replace FILE, but no other file.")] = False,
) -> None:
    """Write a scenario file to start from, or copy one from the gallery."""
    if as_list:
        if file is not None or entry is not None:
            raise InputError("--list writes nothing, so it takes no FILE and no --from")
        _show_entries()
        return
    original = _HERE / "starter.toml" if entry is None else _find(entry)
    file = file or Path("scenario.toml" if entry is None else original.name)
    for written in _copy(original, file, force):
        tell(f"Wrote {written}")
    out = "" if entry is None else f" --out results/{original.stem}"
    tell(f"Wrote {file}. Next: whrelay run {file}{out}")
    if entry is None and file.stem in entries():
        tell(f"This is the starting file. The gallery's is: whrelay new --from {file.stem}")


def entries() -> dict[str, Path]:
    return {file.stem: file for file in sorted(FOLDER.glob("*.toml"), key=lambda file: file.stem)}


def question(entry: Path) -> str:
    return entry.read_text("utf-8").partition("\n")[0].removeprefix("# ")


def _show_entries() -> None:
    width = max(map(len, entries()), default=0)
    for name, file in entries().items():
        print(f"{name:{width}}  {question(file)}")
    tell("Next: whrelay new --from NAME")


def _find(name: str) -> Path:
    known = entries()
    if (found := known.get(name.removesuffix(".toml"))) is None:
        raise InputError(f"--from: the gallery has no {quoted(name)}. {choices(name, known)}")
    return found


def _copy(original: Path, file: Path, force: bool) -> list[Path]:
    """Write the scenario, and return the plug-ins and data files that were written beside it."""
    import tomllib

    if file.is_dir():
        raise InputError(f"{file}: expected a file's name, but this is a folder")
    if file.is_file() and not force:
        raise InputError(f"{file}: exists already. Name another file, or add --force")
    missing = {}
    for name in _files_named(tomllib.loads(original.read_text("utf-8"))):
        copy, content = file.parent / name, (original.parent / name).read_bytes()
        if copy == file:
            raise InputError(f"{file}: the scenario needs another file of this name")
        if not copy.exists():
            missing[copy] = content
        elif not copy.is_file() or copy.read_bytes() != content:
            raise InputError(
                f"{copy}: exists already, and differs from the gallery's, so nothing was written. "
                "Move it, or name a FILE in another folder"
            )
    for path, content in (missing | {file: original.read_bytes()}).items():
        with writing(path) as draft:
            draft.write(content)
    return list(missing)


def _files_named(value: Any, key: str = "") -> Iterator[str]:
    """The values of `plugins` and of every `file`, swept ones included."""
    if isinstance(value, dict):
        for inner_key, inner in value.items():
            yield from _files_named(inner, inner_key)
    elif isinstance(value, list):
        for inner in value:
            yield from _files_named(inner, key)
    elif key.rpartition(".")[2] in ("plugins", "file"):
        yield value
