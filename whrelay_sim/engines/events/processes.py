"""Runs a program's generator as a SimPy process, and stops one that has gone wrong."""

from __future__ import annotations

from collections.abc import Callable, Generator

import simpy

from ...model.blame import ProgramError, waiting_line
from ...model.programs import Process
from .bursts import Inbox
from .surroundings import Surroundings

# A program is taken to be stuck if it wakes so often within a packet, and this share of a block.
MOST_WAKES, _NO_TIME = 100_000, 1e-6


class ProcessError(Exception):
    """Carries an error and its node out through SimPy, which would raise only a copy of it."""


def watched(
    steps: Process, node: str, around: Surroundings, inbox: Inbox, ended: Callable[[], None]
) -> Process:
    """The same steps, checked."""
    clock, unread = around.clock, inbox.unread
    try:
        if not isinstance(steps, Generator):
            raise ProgramError("run must be a generator: it needs a yield", "")
        value = None
        while True:
            began = clock.tick
            for _ in range(MOST_WAKES):
                clock.events_made = 0
                event = steps.send(value)
                if not isinstance(event, simpy.Event):
                    mistake = f"it yielded {event!r}, which is not an event to wait for"
                    raise ProgramError(mistake, waiting_line(steps))
                value = yield event
                if unread:
                    inbox.seen(value)
            passed_s = clock.since_s(began)
            if passed_s < min(_NO_TIME * clock.block_s, around.system.packet_s):
                passed = f"only {passed_s:.3g} s" if passed_s else "no time"
                mistake = f"it woke {MOST_WAKES:,} times, and {passed} passed"
                raise ProgramError(mistake, waiting_line(steps))
    except StopIteration:  # the node goes on harvesting
        ended()
    except ProcessError:  # of a process that this one waited for
        raise
    except (Exception, KeyboardInterrupt) as error:
        raise ProcessError(error, node) from None
