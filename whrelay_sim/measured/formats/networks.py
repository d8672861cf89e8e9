"""The files of networks that are not tables, told apart by their contents."""

from __future__ import annotations

import re
from enum import Enum
from pathlib import Path
from xml.etree import ElementTree

from ...errors import InputError
from ..given import Origin
from ..text import data_text
from .detect import unpacked

MAX_BYTES = 5_000_000


class Format(Enum):
    """Each by its name in a message."""

    GRAPHML = "GraphML"
    GEXF = "GEXF"
    GML = "GML"
    NODE_LINK = "node-link JSON"
    COOJA = "a Cooja simulation"
    NS2 = "an ns-2 scenario"
    XML = "XML"


_XML_ROOTS = {"graphml": Format.GRAPHML, "gexf": Format.GEXF, "simconf": Format.COOJA}


def network_text(path: Path) -> str:
    """The file's text, or none if it is binary, as a workbook is."""
    data = unpacked(path, MAX_BYTES)
    try:
        return data_text(path, data)
    except InputError:
        return ""


def format_of(text: str) -> Format | None:
    start = text.lstrip()[:1]
    if start == "<":
        root = re.search(rf"<(?:\w{{1,40}}:)?({'|'.join(_XML_ROOTS)})\b", text)
        return _XML_ROOTS[root[1]] if root else Format.XML
    if start == "{":
        has = {found[1] for found in re.finditer(r'"(nodes|links|edges)"\s*:\s*\[', text)}
        return Format.NODE_LINK if "nodes" in has and len(has) > 1 else None
    if re.search(r"(?m)^[ \t]*graph\s*\[", text):
        return Format.GML
    return Format.NS2 if re.search(r"[ \t]set[ \t]+X_[ \t]", text) else None


def sniffed(origin: Origin) -> tuple[Format | None, str]:
    """A file's format and text. Whatever else it is, the reader of tables says what is wrong."""
    try:
        text = network_text(origin) if isinstance(origin, Path) else ""
    except InputError:
        text = ""
    return format_of(text), text


def xml_root(path: Origin, text: str, name: str) -> ElementTree.Element:
    """`name` is what the text should be valid as."""
    if "<!ENTITY" in text:
        raise InputError(f"{path}: XML entities are not read, as they can grow without bound")
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid {name}: {error}") from None
