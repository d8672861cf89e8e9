"""A table with a row for each link: its sender, its receiver, and a path gain or a distance."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..text.units import decibels
from ..text.words import counted, quoted
from .cells import TRUTHS, filled, folded
from .dialect import has_number
from .formats.grid import FileKeys
from .given import Origin
from .positions import METRES, Column, node_name
from .sheet import Sheet

MAX_BYTES = 5_000_000

# The words of the columns' names, as `Sheet.words` gives them.
_ENDS = {
    "sender_column": {"from", "source", "src", "tx", "sender", "transmitter", "origin", "start"},
    "receiver_column": {"to", "target", "dst", "dest", "destination", "rx", "receiver", "end"},
}
_OF_NAMES = {"node", "nodeid", "id", "name", "index", "no", "mote", "addr", "address"}
_GAIN = {"gain", "pathgain"}
_LOSS = {"loss", "pathloss", "pl", "attenuation"}
_RECEIVED = {"rssi", "rss", "dbm"}
_DISTANCE = {"distance", "dist", "length"}
_METRES = {"meter", "meters", "metre", "metres"}
_NEUTRAL = {"weight", "value", "db"}
# As in tx_gain and packet_loss, which are not the path's.
_NOT_THE_PATH = {"antenna", "dbi", "tx", "transmit", "noise", "packet", "rate", "exponent", "%"}
_NOT_THE_PATH |= {"std", "sd", "sigma", "var"}

_NO_LINK = 'If it stands for no link, set `no_reading` to it, and missing = "skip"'
_LENGTH = "|".join(METRES)
_CELL_END = r'(?=[\s,;|"]|$)'
# `a b {'weight': 3}`, as networkx's write_edgelist writes a link.
_WITH_DICT = re.compile(r"""(?m)^([^{\["#\n][^{\n]*)([ \t,;|])(\{(?:['"].*)?\})[ \t]*$""")


class ListedLink(NamedTuple):
    # A path gain in dB, or a distance in metres.
    value: float
    data: bool


class LinkList(NamedTuple):
    links: dict[tuple[str, str], ListedLink]
    has_distances: bool
    # Whether the table itself says that each link goes both ways.
    is_undirected: bool
    summary: str
    warnings: list[str]


@dataclass(frozen=True)
class _LinkKeys(FileKeys):
    def respelled(self, text: str) -> str:
        text = _WITH_DICT.sub(_as_record, text)
        # A space must not cut the unit off its number. In "1 m -45", m is a node.
        unit = rf"(?m)([ \t,;|\"][-−+]?[\d.,]{{0,40}}\d)[ \xa0]({_LENGTH}|dBm?){_CELL_END}"
        return re.sub(unit, r"\1\2", text)

    def with_bare_numbers(self, text: str) -> str:
        return re.sub(rf"(?<=\d)(?:{_LENGTH}){_CELL_END}", "", text)

    def is_data(self, cells: Sequence[str]) -> bool:
        return has_number(cells[2:]) and all(cells[:2])


def _as_record(line: re.Match[str]) -> str:
    """A line of JSON, whose reader makes a column of each attribute."""
    try:
        sender, receiver = re.split(f"[{line[2]}]+", line[1].strip())
        attributes = ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", line[3]))
        return json.dumps({"from": sender, "to": receiver} | attributes, default=str)
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return line[0]


def read_links(
    path: Origin,
    *,
    most: int,
    sender_column: Column | None = None,
    receiver_column: Column | None = None,
    column: Column | None = None,
    unit: str | None = None,
    transmit_power: float | None = None,
    **keys: Any,
) -> LinkList:
    """The table's links, of which there may be `most`. A row from a node to itself is none."""
    asked = {"sender_column": sender_column, "receiver_column": receiver_column, "column": column}
    sheet = Sheet(path, MAX_BYTES, list(asked.values()), _LinkKeys(**keys))
    given = {key: sheet.find(each, key) for key, each in asked.items() if each is not None}
    if len(set(given.values())) < len(given):
        raise InputError(f"{path}: `sender_column`, `receiver_column` and `column` must differ")
    *ends_at, value_at = _columns(sheet, given, unit or ("dBm" if transmit_power else None))
    extras = {word: at for word in ("data", "type") for at in _named(sheet, {word})}
    sheet.load([*ends_at, value_at, *extras.values()])
    ends = _ends(sheet, ends_at, value_at)
    values, unit = _numbers(sheet, value_at, unit, transmit_power is not None)
    if unit in METRES:
        values, meaning = values * METRES[unit], f"distances in {unit}"
        sheet.refuse((values < 1e-3) | (values > 1e8), value_at, f"is no distance. {_NO_LINK}")
    else:
        values, meaning = _gains_db(sheet, value_at, values, unit, transmit_power)
        sheet.refuse((values < -300.0) | (values > 100.0), value_at, f"is no gain. {_NO_LINK}")
    flags, kinds = (_words_in(sheet, extras.get(word)) for word in ("data", "type"))
    if not set(flags) <= {"", *TRUTHS}:  # the table's own data
        flags = [""] * len(ends)

    links: dict[tuple[str, str], ListedLink] = {}
    repeated = np.zeros(len(ends), dtype=np.bool_)
    for row in np.flatnonzero(np.isfinite(values)).tolist():
        link = ListedLink(float(values[row]), TRUTHS.get(flags[row], True))
        repeated[row] = ends[row] in links
        if links.setdefault(ends[row], link) != link:
            raise sheet.error(
                np.array([each == ends[row] for each in ends]),
                f"the link from {quoted(ends[row][0])} to {quoted(ends[row][1])} is listed again "
                f"on {sheet.grid.row_word} {sheet.rows.lines[row]}, and they differ. Keep one "
                "row, or choose rows with `where`",
            )
        if len(links) > most:
            raise InputError(f"{path}: its links pass the limit of {most:,}")
    sheet.warn(repeated, "repeats a link, which counts once")
    sender, receiver = map(sheet.column, ends_at)
    read = f"{counted(len(links), 'link')} from {sender} to {receiver}"
    summary = sheet.summary(f"{path}: {read}", f"{sheet.column(value_at)} holds {meaning}")
    return LinkList(links, unit in METRES, set(kinds) == {"undirected"}, summary, sheet.warnings)


def _named(sheet: Sheet, words: set[str]) -> list[int]:
    """The columns whose name is one of these words, perhaps beside one such as node or id."""
    own = {at: sheet.words(at) - _OF_NAMES for at in range(len(sheet.names))}
    return [at for at, each in own.items() if each and each <= words]


def _words_in(sheet: Sheet, index: int | None) -> list[str]:
    if index is None:
        return [""] * len(sheet.rows.lines)
    return [node_name(cell).lower() for cell in sheet.text(index).to_pylist()]


def _columns(sheet: Sheet, given: dict[str, int], unit: str | None) -> list[int]:
    """Those of the sender, the receiver and the value: as given, by name, or else in order."""
    chosen, every = dict(given), range(len(sheet.names))
    if sheet.has_header:  # less a column that numbers the rows
        free = [at for at in every if folded(sheet.names[at]) not in ("", "id", "link")]
    else:
        sheet.load(every, most=100)
        free = [at for at in every if filled(sheet.text(at)).any()]
    free = [at for at in free if at not in sheet.filtered]
    for key, words in _ENDS.items():
        if found := [at for at in _named(sheet, words) if at not in chosen.values()]:
            chosen.setdefault(key, found[0])
    if not chosen and any(sheet.words(at) & {"y", "lat", "latitude"} for at in free):
        raise InputError(f'{sheet.path}: this is a table of places. Use model = "positions"')
    free = [at for at in free if at not in chosen.values()]
    if "column" not in chosen and (named := _named_values(sheet, free, unit)):
        chosen["column"] = _only(sheet, named)
        free.remove(named[0])
    for key in (*_ENDS, "column"):
        if key in chosen:
            continue
        if not free:
            raise InputError(
                f"{sheet.path}: a table of links needs three columns: a sender, a receiver, and a "
                "path gain or a distance. Links among nodes that have places can be a graph, or "
                'the `adjacency` of model = "positions"'
            )
        if key == "column" and sheet.has_header:
            free = [_only(sheet, [at for at in free if at in sheet.numeric] or free)]
        chosen[key] = free.pop(0)
    if not sheet.has_header and "column" not in given and free:
        sheet.warnings.append(
            f"{sheet.about(chosen['column'])} is taken for the gain or the distance, and the "
            "later ones are not read. `column` chooses one"
        )
    return [chosen[key] for key in (*_ENDS, "column")]


def _named_values(sheet: Sheet, free: list[int], unit: str | None) -> list[int]:
    """The columns of the best kind that has any. A gain says more than a distance."""
    words = {at: sheet.words(at) for at in free if not sheet.words(at) & _NOT_THE_PATH}
    gains, powers, distances, lengths = (
        [at for at, own in words.items() if own & kind]
        for kind in (_GAIN | _LOSS, _RECEIVED, _DISTANCE, {*METRES, *_METRES})
    )
    plain = [at for at, own in words.items() if own and own <= _NEUTRAL]
    if unit is None:
        return gains or distances or lengths or plain or powers
    if unit == "dBm":
        return powers or plain
    return (distances or lengths or plain) if unit in METRES else (gains or plain)


def _only(sheet: Sheet, columns: list[int]) -> int:
    if len(columns) > 1:
        raise InputError(
            f"{sheet.path}: cannot tell which column holds the gain or the distance. "
            f"Set `column` to one of: {sheet.labels(columns)}"
        )
    return columns[0]


def _ends(sheet: Sheet, ends_at: list[int], value_at: int) -> list[tuple[str, str]]:
    """Each row's two nodes, once empty rows and those from a node to itself are left out."""
    rows = sheet.rows
    if rows.misshapen.any():
        raise sheet.error(rows.misshapen, str(sheet.shape_fault(0, int(rows.misshapen.argmax()))))
    senders, receivers = (list(map(node_name, sheet.text(at).to_pylist())) for at in ends_at)
    in_use = np.any([filled(sheet.text(at)) for at in (*ends_at, value_at)], axis=0)
    for at, names in zip(ends_at, (senders, receivers), strict=True):
        sheet.refuse(in_use & np.array([not name for name in names]), at, "is no name for a node")
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(senders + receivers):
        if (other := spellings.setdefault(folded(name), name)) != name:
            sheet.warnings.append(f"{sheet.path}: {quoted(other)} and {quoted(name)} are two nodes")
            break
    ends = list(zip(senders, receivers, strict=True))
    if not sheet.has_header and (*ends[0], sheet.text(value_at)[0].as_py()) == ("0", "1", "2"):
        doubt = "read as a link. If it names the columns, as pandas does, put # before it"
        sheet.warn(rows.lines == rows.lines[0], doubt)
    sheet.rows = rows.only(np.array([sender != receiver for sender, receiver in ends]))
    if not len(sheet.rows.lines):
        raise InputError(f"{sheet.path}: no row links two different nodes")
    return [(sender, receiver) for sender, receiver in ends if sender != receiver]


def _numbers(sheet: Sheet, index: int, unit: str | None, sent: bool) -> tuple[Floats, str]:
    """A column's numbers and their unit. `sent` is whether a transmit power is given."""
    cells = "\n".join(sheet.text(index).to_pylist())
    if suffix := re.search(rf"(?im)\d ?({_LENGTH}|dBm?)$", cells):
        sheet.grid.suffixes = {index: suffix[1]}
    words = sheet.words(index)
    shown = [each for each in ("dBm", "dB", "linear", *METRES) if each.lower() in words]
    if unit and shown and unit not in shown:
        sheet.warn_of_unit(index, shown[0], "unit", unit)
    values = sheet.numbers(index, suffix[1] if suffix else "")
    if unit is None:
        stated = suffix and next(each for each in shown if each.lower() == suffix[1].lower())
        unit = stated or ("dBm" if sent else _evident_unit(sheet, index, shown, values))
    if (unit == "dBm") != sent:
        need = 'holds received powers, so set `transmit_power` to what was sent, such as "0 dBm"'
        other = f"is in {unit}, but `transmit_power` is only for received powers in dBm"
        raise InputError(f"{sheet.about(index)} {other if sent else need}")
    return values, unit


def _gains_db(
    sheet: Sheet, index: int, values: Floats, unit: str, transmit_w: float | None
) -> tuple[Floats, str]:
    """The path gains, NaN where there is no link, and what the column held."""
    if transmit_w is not None:
        return values - decibels(transmit_w * 1e3), "received powers in dBm"
    words = sheet.words(index)
    if unit == "linear":
        sheet.refuse(values < 0.0, index, 'is negative. If it is in decibels, set unit = "dB"')
        in_db = 10.0 * np.log10(np.where(values > 0.0, values, np.nan))
        if words & _LOSS and np.any(values > 1.0):
            return -in_db, "plain path losses"
        return in_db, "plain path gains"
    # A path gives no more than it gets, so the sign tells a loss from a gain.
    if words & _LOSS and np.any(values > 0.0):
        sheet.refuse(values < 0.0, index, "is negative, among losses that are positive")
    if words & _GAIN or np.any(values < 0.0):
        return values, "path gains in dB"
    return -values, "path losses in dB"


def _evident_unit(sheet: Sheet, index: int, shown: list[str], values: Floats) -> str:
    """The unit that a column's name and numbers leave no doubt of."""
    words, least, most = sheet.words(index), np.nanmin(values), np.nanmax(values)
    if words & _RECEIVED:
        return "dBm"
    says_nothing = words <= _NEUTRAL
    if shown and (shown[0] != "dB" or says_nothing or words & (_GAIN | _LOSS)):
        return shown[0]
    if words & (_DISTANCE | _METRES):
        return "m"
    if least < 0.0 and (says_nothing or words & (_GAIN | _LOSS)):
        return "dB"
    if words & _GAIN and most <= 1.0:
        return "linear"
    if words & _LOSS and not words & _NOT_THE_PATH and least > 1.0 and most <= 300.0:
        return "dB"
    is_matrix = len(sheet.names) > 3 and set(np.unique(values)) <= {0.0, 1.0}
    raise InputError(
        f"{sheet.about(index)} could be a gain or a distance, and does not say. Set `unit` to "
        '"m" or another length for distances, "dB" for path gains or losses, or "linear" for '
        "plain gains"
        + ('. A matrix of 0 and 1 is the `adjacency` of model = "positions"' if is_matrix else "")
    )
