"""Where the nodes stand at the start of a Cooja simulation or an ns-2 scenario."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import InputError
from ..text.words import quoted
from .formats.networks import Format, sniffed, xml_root
from .given import Origin

# By node, the text of its x, y and perhaps z.
Written = dict[str, dict[str, str]]

# As in `$node_(3) set X_ 47.0`. A scheduled one, in quotes, is a movement.
_NS2_PLACE = re.compile(r"\s*\$(\S+)\s+set\s+([XYZ])_\s+(.*)")
_NS2_MOVE = re.compile(r'\ssetdest\s|"\s*\$\S{1,200}\s+set\s+[XYZ]_')
_AS_TABLE = "Write the positions as a table with the columns name, x and y"


class Scene(NamedTuple):
    kind: Format
    places: dict[str, tuple[float, ...]]
    warnings: list[str]


def read_scene(path: Origin) -> Scene | None:
    """None if the file is of neither kind."""
    kind, text = sniffed(path)
    if kind is not Format.COOJA and kind is not Format.NS2:
        return None
    written, moves = _cooja(path, text) if kind is Format.COOJA else _ns2(path, text)
    if not written:
        raise InputError(f"{path}: this is {kind.value} that places no node. {_AS_TABLE}")
    places = {name: _place(path, name, own) for name, own in written.items()}
    still = f"{path}: its nodes move, which is not followed. Each stays where it starts"
    return Scene(kind, places, [still] if moves else [])


def _cooja(path: Origin, text: str) -> tuple[Written, bool]:
    """Older files have <x>1</x>, and newer ones <pos x="1"/>. Plug-ins name motes too."""
    root = xml_root(path, text, "XML")
    written: Written = {}
    for number, mote in enumerate(root.findall("simulation//mote"), start=1):
        parts = {each.tag: each for each in mote.iterfind("interface_config/*")}
        own = {tag: (each.text or "").strip() for tag, each in parts.items()}
        if (name := own.get("id", str(number))) in written:
            raise InputError(f"{path}: two motes have the id {quoted(name)}")
        written[name] = parts["pos"].attrib if "pos" in parts else own
    return written, any("Mobility" in (each.text or "") for each in root.iterfind("plugin"))


def _ns2(path: Origin, text: str) -> tuple[Written, bool]:
    """Tcl is not run, so only a plain number counts. As in Tcl, the last one given holds."""
    written: Written = {}
    moves = False
    for number, line in enumerate(text.split("\n"), start=1):
        for command in line.partition("#")[0].split(";"):
            if found := _NS2_PLACE.match(command):
                if re.search(r"[$\[]", found[1] + found[3]):
                    raise InputError(
                        f"{path}, line {number}: this ns-2 script computes its positions, and Tcl "
                        f"is not run. {_AS_TABLE}"
                    )
                written.setdefault(found[1], {})[found[2].lower()] = found[3].strip()
            moves = moves or bool(_NS2_MOVE.search(command))
    # $node_(3) and $n3 are node 3, unless two variables share a number.
    numbers = [re.sub(r"^\D+(\d+)\)?$", r"\1", name) for name in written]
    if len(set(numbers)) == len(written):
        written = dict(zip(numbers, written.values(), strict=True))
    return written, moves


def _place(path: Origin, name: str, written: Mapping[str, str]) -> tuple[float, ...]:
    place = []
    for axis in "xyz" if "z" in written else "xy":
        try:
            place.append(float(written[axis]))
        except (KeyError, ValueError):
            place.append(math.nan)
        if not math.isfinite(place[-1]):
            raise InputError(f"{path}: node {quoted(name)} has no number for its {axis}")
    return tuple(place)
