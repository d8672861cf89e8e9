"""Dotted keys into a scenario's tables, and the rule by which one table overrides another."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from ..errors import InputError
from ..measured.given import with_arrays
from ..text.words import choices, quoted
from . import limits

Key = tuple[str, ...]
Tables = dict[str, Any]

COORDINATES = ("x", "y", "z")

_BARE = re.compile(r"[A-Za-z0-9_-]+")
_PART = re.compile(r"""\s*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^."']*[^."'\s]))\s*(?:\.|$)""")
# The tables that name a model, with the one that they have if they name none.
DEFAULT_MODELS = {
    "fading": "rayleigh",
    "harvester": "linear",
    "selection": "first-ready",
    "protocol": None,
    "program": None,
    "observers": None,
    "topology": None,
}


def parse_key(text: str) -> Key:
    """`links."my relay".destination` as its parts."""
    parts: list[str] = []
    at = 0
    while at < len(text) or not parts:
        if len(parts) >= limits.NESTING or (match := _PART.match(text, at)) is None:
            raise InputError(f"{quoted(text)} is not a key such as relay.power")
        escaped, literal, bare = match.groups()
        parts.append(bare or literal or re.sub(r"\\(.)", r"\1", escaped or ""))
        at = match.end()
    return tuple(parts)


def dotted(key: Key) -> str:
    """A key as TOML writes it."""
    return ".".join(
        part if _BARE.fullmatch(part) else json.dumps(part, ensure_ascii=False) for part in key
    )


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML or else plain text."""
    match = re.fullmatch(r"""((?:[^="']|"[^"]*"|'[^']*')+)=(.*)""", text, re.DOTALL)
    if match is None:
        raise InputError(f'--set {quoted(text)}: expected KEY=VALUE, such as "relay.power=0 dBm"')
    key, value = match[1].strip(), match[2].strip()
    try:
        parsed = tomllib.loads(f"value = {value}")
    except (ValueError, RecursionError) as error:
        if key != "name" and re.fullmatch(r"[+-]?(\.\d+|\d+\.)([eE][+-]?\d+)?", value):
            return key, float(value)  # TOML wants a digit on each side of the point
        if value.startswith(("[", "{")) and key != "name":
            raise InputError(
                f"--set {key}: {quoted(value)} is not a TOML list or table ({error}). "
                "Text inside one needs quotes"
            ) from None
        return key, value
    return key, parsed["value"] if len(parsed) == 1 else value


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of the types that TOML has, with plug-in objects left as they are."""
    if depth > limits.NESTING:
        raise InputError(f"tables and lists are nested deeper than the limit of {limits.NESTING}")
    if isinstance(value, Mapping):
        return {str(key): plain(_as_file(key, each), depth + 1) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), depth)
    if isinstance(value, list | tuple | range):
        return [plain(each, depth + 1) for each in value[: limits.POINTS + 1]]
    return str(value) if isinstance(value, PurePath) else value


def _as_file(key: object, value: Any) -> Any:
    name = str(key).rpartition(".")[2]
    return with_arrays(value, name == "adjacency") if name in ("file", "adjacency") else value


def as_table(part: Any) -> Any:
    """`"rician"` is short for `{ model = "rician" }`."""
    return {"model": part} if isinstance(part, str) else part


def as_list(given: Any) -> list[Any]:
    """One part is short for a list of one."""
    if given is None:
        return []
    return given if isinstance(given, list) else [given]


def moved(position: Sequence[Any], coordinates: Tables) -> list[Any]:
    """A position with some of its x, y and z replaced. One that neither gives is 0."""
    given = dict(zip(COORDINATES, position, strict=False)) | coordinates
    return [given.get(name, "0 m") for name in COORDINATES[: 3 if "z" in given else 2]]


def _moves(base: Any, override: Any) -> bool:
    is_position = isinstance(base, list | tuple) and len(base) in (2, 3)
    return is_position and isinstance(override, dict) and override.keys() <= set(COORDINATES)


def merged(base: Any, override: Any, name: str) -> Any:
    """`override` laid over `base`, the values of the key `name`. Neither is changed."""
    if name == "position" and _moves(base, override):
        return moved(base, override)
    # Every model of traffic has the same keys, so another model replaces none of them.
    keeps = name == "traffic"
    if (keeps or name in DEFAULT_MODELS) and (isinstance(base, dict) or isinstance(override, dict)):
        base, override = as_table(base), as_table(override)
    if not isinstance(base, dict) or not isinstance(override, dict):
        return override
    model = base.get("model", DEFAULT_MODELS.get(name))
    if not keeps and model is not None and override.get("model", model) != model:
        return override
    return base | {key: merged(base.get(key), each, key) for key, each in override.items()}


def _with_argument(observers: Any, key: Key, value: Any) -> list[Any]:
    """`observers.NAME.ARGUMENT` sets an argument of the observers of that name."""
    tables = list(map(as_table, as_list(observers)))
    names = [each.get("model") if isinstance(each, dict) else None for each in tables]
    if key[1] not in names:
        listed = [name for name in names if isinstance(name, str)]
        hint = choices(key[1], listed) if listed else "`observers` lists none by name"
        raise InputError(f"{dotted(key)}: an argument is set as observers.NAME.ARGUMENT. {hint}")
    pairs = zip(names, tables, strict=True)
    return [with_value(each, key[2:], value) if name == key[1] else each for name, each in pairs]


def with_value(tables: Tables, key: Key, value: Any) -> Tables:
    """The tables with one key overridden."""
    if len(key) > 1 and key[0] == "observers":
        return tables | {"observers": _with_argument(tables.get("observers"), key, value)}
    for part in reversed(key):
        value = {part: value}
    result: Tables = merged(tables, value, "")
    return result


def with_values(tables: Tables, values: Mapping[Key, Any]) -> Tables:
    """The tables with some keys overridden, whatever their order."""
    # Models first: naming another model replaces its table, with the keys set in it so far.
    for key in sorted(values, key=lambda key: len(key) - (key[-1] == "model")):
        tables = with_value(tables, key, values[key])
    return tables


def without(tables: Tables, key: Key) -> Tables:
    """The tables less one key, or less the list that holds it."""
    first, inner = key[0], tables.get(key[0])
    if len(key) > 1 and isinstance(inner, dict):
        return tables | {first: without(inner, key[1:])}
    return {name: each for name, each in tables.items() if name != first}
