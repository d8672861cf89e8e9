"""What several commands share."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from ..host.files import user_path
from ..text.words import printable, quoted

File = Annotated[Path, Argument(metavar="FILE", parser=user_path, help="A scenario file.")]
Folder = Annotated[Path, Argument(metavar="DIR", parser=user_path, help="A trace's folder.")]
Sets = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help='Change a key, as in "relay.power=0 dBm". Repeatable.'
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Processes. [default: the cores, if it pays]")
]
Blocks = Annotated[str | None, Option(metavar="FIRST:LAST", help="These blocks, ends included.")]
Time = Annotated[
    str | None, Option(metavar="FROM:TO", help='This time in place of blocks, as in "2 s:3 s".')
]

_NO_END = 2**62


def block_range(text: str | None, option: str) -> range | None:
    """400:410, 400-410 and 400..410 all include both ends. An end may be left out."""
    if text is None:
        return None
    match = re.fullmatch(r"(\d{0,18})(?:(:|-|–|\.\.)(\d{0,18}))?", re.sub(r"[\s_]", "", text))
    if match is None or not (match[1] or match[3]) or (match[2] == "-" and not match[1]):
        expected = f"expected a block or a range such as 400:410, got {quoted(text)}"
        has_unit = option == "--blocks" and re.search(r"\d\s*[a-zµ]", text)
        raise InputError(f"{option}: {expected}" + (". Times go with --time" if has_unit else ""))
    first = int(match[1] or 0)
    last = int(match[3] or _NO_END) if match[2] else first
    if last < first:
        raise InputError(f"{option}: {quoted(text)} ends before it begins")
    return range(first, last + 1)


def tell(message: str) -> None:
    """A line on standard error, which keeps it out of the results."""
    print(printable(message), file=sys.stderr)
