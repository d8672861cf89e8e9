"""`--log`: each block's events on standard error, as they happen."""

from __future__ import annotations

import json
import sys
from typing import TYPE_CHECKING, Any

import structlog

from ..errors import InputError
from ..model.history import NO_NODE, Event, time_at
from ..model.outcomes import Outcome
from ..model.records import Run
from ..scenario.labels import describe
from ..text.units import in_db, readable
from ..text.words import choices, printable, quoted
from .progress import tell_time_left

if TYPE_CHECKING:
    from ..engines.events import BlockListener

FORMATS = ("text", "json")
_UNSAID = None, NO_NODE
_UNITS = {"_j": "J", "_w": "W", "_s": "s"}


class Log:
    """Makes a listener for each run. It leaves structlog's global settings alone."""

    def __init__(self, form: str) -> None:
        if form not in FORMATS:
            raise InputError(
                f"--log-format: unknown format {quoted(form)}. {choices(form, FORMATS)}"
            )
        self._form = form

    def tell_time_left(self, seconds: float, at_least: bool) -> None:
        """The estimate of a long run, as a line of the log's own format."""
        if self._form == "text":
            tell_time_left(seconds, at_least)
        else:
            entry = {"left_s": round(seconds), "at_least": at_least, "event": "estimate"}
            print(json.dumps(entry), file=sys.stderr)

    def __call__(self, parameters: dict[str, Any], run: Run) -> BlockListener:
        processors: list[Any] = [structlog.processors.JSONRenderer(allow_nan=False)]
        if self._form == "text":
            colors = sys.stderr.isatty()
            renderer = structlog.dev.ConsoleRenderer(13, colors, sort_keys=False)
            processors = [_for_people, renderer]
        logger = structlog.BoundLogger(structlog.PrintLogger(sys.stderr), processors, {})

        def listen(block: int, outcome: Outcome, alpha: float, events: list[Event]) -> None:
            if block == 0:
                logger.info(
                    "run", parameters=parameters, seed=run.seed, replication=run.replication
                )
            for event in events:
                fields = {
                    name: each for name, each in event._asdict().items() if each not in _UNSAID
                }
                time_s = time_at(block, fields.pop("offset_s"), run.system.block_s)
                logger.info(str(fields.pop("kind")), block=block, time_s=time_s, **fields)
            if run.system.access.counts_blocks:  # else a block is only a span of steady gains
                logger.info("block", block=block, outcome=outcome.name.lower(), alpha=alpha)

        return listen


def _for_people(logger: object, method: str, entry: dict[str, Any]) -> dict[str, Any]:
    shown: dict[str, Any] = {}
    for name, value in entry.items():
        if name == "time_s":
            shown["t"] = f"{value:.9g}s"
        elif name[-2:] in _UNITS:
            shown[name[:-2]] = readable(value, _UNITS[name[-2:]]).replace(" ", "")
        elif name == "snr":
            shown[name] = in_db(value).replace(" ", "")
        elif name == "parameters":
            shown |= {"point": printable(describe(value))} if value else {}
        else:
            shown[name] = round(value, 4) if isinstance(value, float) else value
    return shown
