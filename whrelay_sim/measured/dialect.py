"""Which character parts a file's cells, judged from its first lines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..text.words import quoted
from .cells import Kind, amount, folded, kind_of
from .rows import SPACES, UNCUT, is_comment, records

_SPELLED = {"tab": "\t", "\\t": "\t", "space": SPACES, "spaces": SPACES}
_EXCEL_HINT = re.compile(r'"?sep=([^\w"])"?[,;\s]*', re.IGNORECASE)
_JUDGED_ROWS = 100

# The columns that will be read: a name, a number, or None for one that the file must show.
Wanted = Sequence[str | int | None]


def named_delimiter(path: Path, written: str) -> str:
    """The character that the `delimiter` key stands for."""
    delimiter = _SPELLED.get(written.lower(), written)
    if not re.fullmatch(r'[^\w".+\-\r\n\0]', delimiter):
        raise InputError(
            f'{path}: `delimiter` is {quoted(written)}; expected one mark such as "," or ";", '
            'or "tab" or "space"'
        )
    return delimiter


def find_delimiter(path: Path, lines: list[str], decimal: str | None, wanted: Wanted) -> str:
    """The first likely delimiter that cuts most rows and leaves numbers."""
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        return hint[1]
    for delimiter in ("\t", ";", ",", "|", SPACES):
        rows = [row.cells for row in records(path, lines, delimiter)]
        rows = later_half([row for row in rows if re.search(r"\d", "".join(row))])
        # In "1,<tab>2" the tab is only padding.
        cut = [row for row in rows if len(row) > 1 and not row[0].endswith((",", ";"))]
        if 2 * len(cut) < len(rows) or not any(map(has_number, cut)):
            continue
        if delimiter == SPACES and all(amount(" ".join(row))[1] for row in cut):  # "-60 dBm"
            break
        if delimiter != "," or not _commas_are_decimal(path, lines, decimal, wanted):
            return delimiter
    return UNCUT


def later_half(rows: list[list[str]]) -> list[list[str]]:
    """The rows to judge a table by: titles and names come before them."""
    first = 1 if len(rows) == 2 else (len(rows) - 1) // 2
    return rows[first:][-_JUDGED_ROWS:]


def has_number(cells: Sequence[str]) -> bool:
    return any(kind_of(cell) is Kind.NUMBER for cell in cells)


def _commas_are_decimal(path: Path, lines: list[str], decimal: str | None, wanted: Wanted) -> bool:
    """Whether lines such as "0,5" hold one number rather than two."""
    words = [[] if is_comment(line) else line.split() for line in lines]
    with_commas = [[word for word in each if "," in word] for each in words]
    judged = later_half([each for each in with_commas if re.search(r"\d", "".join(each))])
    if not judged or any(kind_of(word) is not Kind.NUMBER for each in judged for word in each):
        return False
    last_rows = later_half([each for each in words if has_number(each)])
    if all(any(word.endswith(",") for word in each[:-1]) for each in last_rows):  # as in "0, 5"
        return False
    if decimal is not None:
        return decimal == ","
    if any(len(each) > 1 for each in judged):
        return True
    data = [at for at, each in enumerate(words) if each and has_number(each[-1:] + with_commas[at])]
    example = next(at for at in data if has_number(with_commas[at]))
    # A title such as "Run 3" has a number too, but not the rows' shape.
    data = [at for at in data if len(words[at]) == len(words[example])]
    above = next((line for line in reversed(lines[: data[0]]) if re.search(r"[^\W\d]", line)), "")
    names = [folded(name.strip('"#% ')) for name in above.split(",")]
    for_two = (
        len(wanted) > len(words[example])
        or re.search(r",\S", above) is not None
        or (len(names) > 1 and any(folded(str(key)) in names for key in wanted))
        or any(str(key) == str(len(words[example]) + 1) for key in wanted)
    )
    for_one = (
        (above != "" and "," not in above and not is_comment(above))
        or any(re.search(r",0\d", lines[at]) for at in data)
        or any("," not in lines[at] for at in data[:-1])  # the last line may be cut short
    )
    if for_one == for_two:
        raise InputError(
            f"{path}, line {example + 1}: {quoted(with_commas[example][0])} could be one number "
            'or two. Set `decimal = ","` for one, or `delimiter = ","` for two'
        )
    return for_one
