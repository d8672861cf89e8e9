"""Runs a program's generator as a SimPy process."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator

import simpy
from simpy.events import ConditionValue

from ...model.faults import reject
from ...model.programs import Process
from .bursts import Burst
from .clock import Clock

# A program that wakes this often while no time passes is taken to be stuck.
MOST_WAKES = 100_000


class ProcessError(Exception):
    """Carries a process's error out through SimPy, which would raise only a copy of it."""


def watched(clock: Clock, steps: Process, program: object, unread: deque[Burst]) -> Process:
    """The same steps, checked. A burst leaves `unread` only once the program has been given it."""
    try:
        if not isinstance(steps, Generator):
            reject(program, "run must be a generator: it needs a yield")
        value, instant, wakes = None, None, 0
        while True:
            event = steps.send(value)
            if not isinstance(event, simpy.Event):
                reject(program, "it yielded {!r}, which is not an event to wait for", event)
            value = yield event
            if unread and _gives(value, unread[0]):
                unread.popleft()
            if clock.tick != instant:
                instant, wakes = clock.tick, 0
            elif (wakes := wakes + 1) > MOST_WAKES:
                reject(program, "it woke {:,} times, and no time passed", MOST_WAKES)
    except StopIteration:  # the node goes on harvesting
        return
    except Exception as error:
        raise ProcessError(error) from None


def _gives(value: object, burst: Burst) -> bool:
    if isinstance(value, ConditionValue):
        return any(each is burst for each in value.values())
    return value is burst
