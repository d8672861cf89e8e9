"""What all the nodes of a run share."""

from __future__ import annotations

import copy

from ...model.meters import Meters
from ...model.records import Run
from .air import Air
from .clock import Clock
from .control import ControlChannel
from .journal import Journal
from .packets import PacketLog


class Surroundings:
    def __init__(self, run: Run, first_block: int) -> None:
        self.run, self.system = run, run.system
        self.access = copy.deepcopy(run.system.access)
        self.clock = Clock(run.system.block_s, first_block)
        self.air = Air(run.system)
        self.journal = Journal(run.system, self.clock)
        self.packets = PacketLog(run, self.clock, self.journal)
        self.control = ControlChannel(run.system, self.clock, self.journal)
        self.meters = Meters()
