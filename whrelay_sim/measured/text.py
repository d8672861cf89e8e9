"""A file's text, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import re
import stat
from pathlib import Path

from ..errors import InputError

_PROBE = 4096
# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Mostly Latin text without a mark shows its encoding by where its zero bytes fall.
_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_BINARY = {
    b"PK\x03\x04": "a spreadsheet (.xlsx, .ods) or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (.xls)",
    b"\x1f\x8b": "a gzip archive",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"PAR1\x15": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"\xfd7zXZ": "an xz archive",
    b"%PDF-": "a PDF document",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # in a log that was copied from a terminal
_STRAY = re.compile("[\udc80-\udcff]+")


def read_text(path: Path, max_bytes: int) -> str:
    """The text, with "\\n" for every line end and no byte-order mark."""
    text = _decode(path, read_bytes(path, max_bytes))
    control = _CONTROL.search(text, 0, _PROBE)
    if (at := control.start() if control else text.find("\0")) >= 0:
        raise _binary(path, text, at)
    return text


def data_text(path: Path, data: bytes) -> str:
    """The same for a log, in which a stray control character spoils only its own cell."""
    text = _COLOUR.sub("", _decode(path, data).rstrip("\0"))
    found = _CONTROL.findall(text, 0, _PROBE)
    # A twelfth of random bytes are control characters, of every kind.
    if len(set(found)) > 8 and 50 * len(found) > len(text[:_PROBE]):
        raise _binary(path, text, text.index(found[0]))
    return text.replace("\0", "\ufffd")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= max_bytes:
            return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: not a valid name for a file") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path}: expected a file, but this is a folder")
    if not stat.S_ISREG(status.st_mode):  # reading it could wait for ever
        raise InputError(f"{path}: not a regular file")
    raise InputError(f"{path}: its {status.st_size:,} bytes are over the limit of {max_bytes:,}")


def _binary(path: Path, text: str, at: int) -> InputError:
    line = text.count("\n", 0, at) + 1
    return InputError(f"{path}, line {line}: binary data, not text")


def guessed_line(path: Path) -> int | None:
    """The first line of a small file whose letters had to be guessed from a code page."""
    data = path.read_bytes()
    if _evident_encoding(data[:_PROBE]):
        return None
    for number, line in enumerate(data.decode("utf-8", "surrogateescape").splitlines(), start=1):
        # Windows' code pages agree on µ, the no-break space and the dash.
        if _STRAY.search(re.sub("[\udcb5\udca0\udc96]", "", line)) and line.lstrip()[0] != "#":
            return number
    return None


def _decode(path: Path, data: bytes) -> str:
    for start, what in _BINARY.items():
        if data.startswith(start):
            raise InputError(f"{path}: this is {what}, not text. Save it as text, such as CSV")
    text = _characters(path, data)
    if "\r" in text:
        # A CRLF written through a Windows text stream gains a second CR.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _characters(path: Path, data: bytes) -> str:
    encoding = _evident_encoding(data[:_PROBE])
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            # Byte by byte, so that one line from another editor does not garble the rest.
            return _STRAY.sub(_from_code_page, data.decode("utf-8", "surrogateescape"))
        raise InputError(
            f"{path}: binary or damaged: it begins as {encoding.upper()} text, "
            f"but is not at byte {error.start:,}"
        ) from None


def _from_code_page(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    a, b, c, d = (2 * head[at::4].count(0) > len(head[at::4]) for at in range(4))
    return _ZEROS.get((a, b, c, d))
