"""Standard output and standard error, made to behave alike on every system."""

from __future__ import annotations

import errno
import io
import sys
from typing import Any, TextIO

from ..text.words import spelled_for


def adapted(stream: TextIO, name: str) -> TextIO:
    """The same stream, with symbols that its encoding can show and errors that say `name`."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    try:
        descriptor = stream.fileno()
    except io.UnsupportedOperation:  # a program that calls main() has put its own in place
        return stream
    stream.flush()
    return _Spelling(
        stream.buffer if stream.isatty() else io.BufferedWriter(_Redirected(descriptor, name)),
        stream.encoding,
        errors="backslashreplace",
        line_buffering=stream.line_buffering or stream.write_through,
    )


class _Spelling(io.TextIOWrapper):
    def write(self, text: str) -> int:
        # Click tries bytes first, and counts on the TypeError.
        super().write(spelled_for(self.encoding, text) if isinstance(text, str) else text)
        return len(text)


class _Redirected(io.FileIO):
    """A pipe or a file. It fails only once, so that the flush at exit adds no second message."""

    def __init__(self, descriptor: int, name: str) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self.name, self._failed = name, False

    def write(self, data: Any) -> int:
        if self._failed:
            return len(data)
        try:
            return super().write(data)
        except OSError as error:
            self._failed = True
            # Where other systems report a broken pipe, Windows reports an invalid argument.
            closed = sys.platform == "win32" and error.errno == errno.EINVAL
            raise OSError(
                errno.EPIPE if closed else error.errno, error.strerror, self.name
            ) from None
