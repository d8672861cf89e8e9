"""Explains a fault that compiled code met."""

from __future__ import annotations

import dataclasses

from ...errors import RunError
from ...model.records import Run
from .. import events
from .group import Group
from .inputs import Inputs


def explain(run: Run, played: int) -> RunError | None:
    """Why a run stopped after `played` blocks, warm-up included. None if it need not have.

    Compiled code keeps no traceback. So the run is taken up to that block again, and SimPy plays
    it from there, which makes the message the same on both engines.
    """
    block = played - run.warmup_blocks
    inputs = Inputs([run])
    group = Group([run], inputs.chunk)
    for count, batch in inputs.chunks():
        inputs.draw(min(count, played))
        group.play(min(count, played), batch)
        if (played := played - count) <= 0:
            break
    [loop] = group.loops()
    system, planner = run.system, loop.planner
    batteries = tuple(
        dataclasses.replace(settings, initial_j=node.battery.stored_j)
        for settings, node in zip(system.batteries, loop.nodes, strict=True)
    )
    there = dataclasses.replace(
        system.with_batteries(batteries), protocol=planner.protocol, selection=planner.selection
    )
    try:
        events.play_block(dataclasses.replace(run, system=there), block)
    except RunError as fault:
        return fault
    return None
