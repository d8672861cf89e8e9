"""Puts the commands together, and turns errors and warnings into messages and exit codes."""

from __future__ import annotations

import functools
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from ..errors import InputError, RunError, ScenarioWarning
from ..version import __version__
from . import gallery, scenarios, studies, traces
from .options import tell
from .streams import adapted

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
        first, *rest = problem.split("\n")
        tell(f"error: {first}")
        for line in rest:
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
