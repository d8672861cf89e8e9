"""Plays the blocks of a user's scheme."""

from __future__ import annotations

from ...model import laws
from ...model.meters import Meters
from ...model.outcomes import Outcome
from ...model.programs import Ending
from ...model.records import Run
from ...model.setups import Controller
from ...model.slots import Stage
from .counter import Counter
from .inputs import Chunk
from .slots import Slots


class SlotStage(Stage):
    """Carries out a scheme's orders, and sums what it delivers in one block."""

    def __init__(self, run: Run, slots: Slots) -> None:
        super().__init__(run.system.block_s)
        self.slots, self.packet_s = slots, run.system.packet_s
        self.antennas = tuple(slots.antennas.values())
        self.number = -run.warmup_blocks - 1
        self.begin_block()

    def begin_block(self) -> None:
        self.now_s = self.listening_s = self.throughput = self.efficiency = 0.0
        self.packets, self.delivered = 0, False

    def play_slot(self, end_s: float) -> None:
        span_s, anyone_listens = end_s - self.now_s, False
        self.slots.clear_air()
        for antenna in self.antennas:
            node = antenna.node
            if node.sending_w:
                antenna.spread(node.sending_w)
                node.radiated_j += node.sending_w * span_s
        for antenna in self.antennas:
            node = antenna.node
            if node.listens:
                anyone_listens = True
                if node.circuit_w:
                    harvest_w = node.harvested_w(node.split * node.arriving_w)
                    node.listens = node.can_carry(node.circuit_w, harvest_w, span_s)
                antenna.hear()
        if anyone_listens:
            self.listening_s += span_s
        self.slots.begin_slot(self.now_s)
        for node in self.slots.nodes:
            node.until_s = end_s
            node.dismiss()
        self.now_s = end_s

    def deliver(self, duration_s: float, rate: float) -> None:
        share = duration_s / self.block_s
        self.throughput += share
        self.efficiency += share * rate
        self.packets += laws.packets_in(duration_s, self.packet_s)
        self.delivered = True


class SchemeBlocks:
    def __init__(self, run: Run, slots: Slots, counter: Counter, meters: Meters) -> None:
        self.slots, self.counter, self.stage = slots, counter, SlotStage(run, slots)
        self.controller = Controller(run, self.stage, slots.nodes, slots.hearings, meters)

    def play(self, chunk: Chunk, column: int) -> Ending:
        stage = self.stage
        stage.number += 1
        stage.begin_block()
        self.controller.play()
        self.slots.close_block()
        outcome = Outcome.DELIVERED if stage.delivered else Outcome.NO_ARRIVAL
        self.counter.add_unrouted_block(outcome, stage.packets, stage.throughput)
        self.counter.add_efficiency(stage.efficiency)
        return outcome, -1, stage.alpha(), stage.throughput, 0.0

    def end_block(self, ending: Ending) -> None:
        """A scheme knows how its block ended."""
