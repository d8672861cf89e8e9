"""Puts the commands together, and makes their output, errors and exit codes alike everywhere."""

from __future__ import annotations

import errno
import functools
import io
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any, TextIO

import typer

from ..errors import InputError, RunError, ScenarioWarning
from ..text.words import spelled_for
from ..version import __version__
from . import gallery, scenarios, studies, traces
from .options import tell

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _group(summary: str) -> typer.Typer:
    # Plain help, because loading Rich would double the time to start.
    return typer.Typer(
        help=summary,
        rich_markup_mode=None,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guard(**arguments: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", ScenarioWarning)
                warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
                command(**arguments)
            sys.stdout.flush()
        except InputError as error:
            _stop(BAD_INPUT, *error.problems)
        except RunError as error:
            _stop(FAILED, *str(error).split("\n"))
        except BrokenPipeError:  # as after `| head`: the reader has all that it wants
            for stream in sys.stdout, sys.stderr:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        except OSError as error:
            _stop(FAILED, f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except KeyboardInterrupt as interrupt:
            tell(" ".join(["interrupted", *map(str, interrupt.args)]))
            raise typer.Exit(INTERRUPTED) from None

    return guard


def _stop(code: int, *problems: str) -> None:
    for problem in problems:
        for line in f"error: {problem}".split("\n"):
            tell(line)
    raise typer.Exit(code)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"whrelay-sim {__version__}")
        raise typer.Exit


app = _group("Simulate wireless-powered relay networks, and compare them with theory.")
trace_app = _group("Inspect a trace.")


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass


_command: Callable[..., None]
for _command in scenarios.run, scenarios.theory, scenarios.check, gallery.new, scenarios.paper:
    app.command()(_guarded(_command))
for _command in studies.plot, studies.compare:
    app.command()(_guarded(_command))
for _command in traces.summary, traces.show, traces.query, traces.audit, traces.view, traces.export:
    trace_app.command()(_guarded(_command))
app.add_typer(trace_app, name="trace")


def main() -> None:
    sys.stdout = adapted(sys.stdout, "standard output")
    sys.stderr = adapted(sys.stderr, "standard error")
    app(prog_name="whrelay")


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
