"""The one-relay kernels, which step a run in each SIMD lane.

This code runs while a kernel is compiled (see `lanes`). A Python `if` on the variant is settled
then, and leaves no trace in the kernel; a choice that differs between lanes is a mask.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ...model import laws
from .jit import Kernel, compile_kernel, rebound
from .lanes import Lanes, Mask, Pack, Register
from .one_relay_sums import Block, BlockCounter, PatternLister
from .timing import CONTINUOUS, DISCRETE, FIXED

Number = TypeVar("Number")


class Variant(NamedTuple):
    """What a kernel is specialised for."""

    timing: int
    decodes: bool
    windowed: bool
    # The paper's system: a lossless battery without limit, no direct link and no lost bits.
    ideal: bool
    width: int
    # For a run alone: whether to list the first lane's patterns, and with which of X, Y and n.
    lists: bool
    counted: tuple[int, ...]


class Settings(NamedTuple, Generic[Number]):
    """A run's numbers: floats in Python, and lanes in a kernel."""

    block_s: Number
    packet_s: Number
    threshold: Number
    loss: Number
    fixed_start_s: Number
    power_w: Number
    need_w: Number
    capacity_j: Number
    leakage_w: Number
    circuit_w: Number
    least_gain: Number
    most_gain: Number
    # The harvest is this × the block's entry in `Arguments.harvests`.
    harvest_scale: Number
    first_snr_per_gain: Number
    second_snr_per_w: Number
    direct_snr_per_gain: Number


class Arguments(NamedTuple):
    """What a kernel takes."""

    blocks: Any
    # An entry for each block, which all lanes share.
    first_gains: Any
    second_gains: Any
    direct_gains: Any
    harvests: Any
    control: Any
    # Room to list patterns in.
    patterns: Any
    # A column for each lane: Settings, and then the arrays of Sums.
    settings: Any
    sums: Any
    stored_j: Any
    e_o_j: Any
    counts: Any


class _Relay:
    """The block of a relay with any battery, on the model's own laws."""

    def __init__(self, pack: Pack, variant: Variant, given: Arguments, run: Settings[Lanes]):
        self.pack, self.variant, self.given, self.run = pack, variant, given, run
        self.stored_j = Register(pack, pack.read(given.stored_j, 0))

    def play(self, block: Any, usual: bool) -> Block:
        """Harvest until ready, receive, forward. `usual` promises what `is_usual` tests."""
        pack, variant, run = self.pack, self.variant, self.run
        stored_j = pack.lift(0.0) if usual else self.stored_j.get()
        gain, harvest_w, first_snr = self._first_hop(block)

        in_range = admitted = pack.everywhere
        if variant.decodes or variant.windowed:
            in_range = admitted = first_snr >= run.threshold
        if variant.windowed:
            admitted &= (gain >= run.least_gain) & (gain <= run.most_gain)
        charged: Mask = pack.law(laws.holds, stored_j, run.need_w * run.block_s)
        if usual:
            in_range = admitted = pack.everywhere
            charged = ~pack.everywhere
        ready, start_s, power_w = self._start(stored_j, harvest_w, charged)
        sends = admitted if usual else admitted & ready
        slot_s = (run.block_s - start_s) / 2.0
        after_j, flows_j = self._book(stored_j, harvest_w, sends, start_s, slot_s, power_w)
        after_j = stored_j if usual else after_j
        self.stored_j.set(after_j)

        snr = power_w * run.second_snr_per_w * pack.shared(self.given.second_gains, block)
        heard, decoded = self._receive(block, first_snr, snr)
        return Block(
            in_range=in_range,
            admitted=admitted,
            charged=charged,
            sends=sends,
            heard=sends & heard,
            delivered=sends & heard & decoded,
            late=~charged if variant.timing == CONTINUOUS else start_s > 0.0,
            slot_s=slot_s,
            packets=self._packets(slot_s, charged),
            flows_j=flows_j,
            after_j=after_j,
        )

    def is_usual(self, block: Any, waiting: Lanes) -> Mask:
        """Whether a pattern begins here with an empty battery, and ends here."""
        _, harvest_w, first_snr = self._first_hop(block)
        ready = self._start(self.pack.lift(0.0), harvest_w, ~self.pack.everywhere)[0]
        usual = ready & (self.stored_j.get() + waiting <= 0.0)
        return usual & (first_snr >= self.run.threshold) if self.variant.decodes else usual

    def _packets(self, slot_s: Lanes, charged: Mask) -> Lanes:
        packets: Lanes = self.pack.law(laws.packets_in, slot_s, self.run.packet_s)
        return packets

    def _first_hop(self, block: Any) -> tuple[Lanes, Lanes, Lanes]:
        """Its gain, the power harvested from it, and its SNR."""
        pack, given, run = self.pack, self.given, self.run
        gain = pack.shared(given.first_gains, block)
        harvest_w = run.harvest_scale * pack.shared(given.harvests, block)
        return gain, harvest_w, run.first_snr_per_gain * gain

    def _receive(self, block: Any, first_snr: Lanes, snr: Lanes) -> tuple[Mask, Mask]:
        """Whether both ends would hear a start bit, and whether the destination would decode."""
        pack, given, run = self.pack, self.given, self.run
        if not self.variant.decodes:
            snr = pack.law(laws.amplified_snr, first_snr, snr)
        snr += run.direct_snr_per_gain * pack.shared(given.direct_gains, block)
        return pack.shared(given.control, block) >= run.loss, snr >= run.threshold

    def _start(self, stored_j: Lanes, harvest_w: Lanes, charged: Mask) -> tuple[Mask, Lanes, Lanes]:
        """Whether the relay gets ready in this block, when, and at what power it would send."""
        run = self.run
        if self.variant.timing == DISCRETE:
            return charged, self.pack.lift(0.0), run.power_w
        if self.variant.timing == CONTINUOUS:
            return *self._time_to_need(stored_j, harvest_w, charged), run.power_w
        start_s = run.fixed_start_s
        power_w = self._affordable_power_w(stored_j, harvest_w)
        return (power_w > laws.LEAST_POWER_W) & self._in_time(start_s), start_s, power_w

    def _in_time(self, start_s: Lanes) -> Mask:
        return start_s < laws.LATEST_START * self.run.block_s

    def _time_to_need(self, stored_j: Lanes, harvest_w: Lanes, charged: Mask) -> tuple[Mask, Lanes]:
        run = self.run
        battery = stored_j, harvest_w - run.leakage_w, run.capacity_j
        start_s = self.pack.law(laws.time_to_need_s, *battery, run.need_w, run.block_s)
        return self._in_time(start_s), start_s

    def _affordable_power_w(self, stored_j: Lanes, harvest_w: Lanes) -> Lanes:
        run = self.run
        held_j = self._advance(stored_j, harvest_w, 0.0, run.fixed_start_s)[0]
        drains, left_s = (run.circuit_w, run.leakage_w), run.block_s - run.fixed_start_s
        power_w: Lanes = self.pack.law(laws.affordable_power_w, held_j, *drains, 2, left_s)
        return power_w

    def _advance(
        self, stored_j: Lanes, harvest_w: Lanes | float, load_w: Lanes | float, span_s: Lanes
    ) -> tuple[Lanes, ...]:
        limits = self.run.leakage_w, self.run.capacity_j
        return tuple(self.pack.law(laws.advance, stored_j, harvest_w, load_w, *limits, span_s))

    def _book(
        self,
        stored_j: Lanes,
        harvest_w: Lanes,
        sends: Mask,
        start_s: Lanes,
        slot_s: Lanes,
        power_w: Lanes,
    ) -> tuple[Lanes, list[Lanes]]:
        """The store at the block's end, and the joules harvested, spent, leaked and spilled."""
        run = self.run
        harvest_s, turn_s = sends.choose(start_s, run.block_s), start_s + slot_s
        waited = self._advance(stored_j, harvest_w, 0.0, harvest_s)
        received = self._advance(waited[0], 0.0, run.circuit_w, turn_s - start_s)
        sent = self._advance(received[0], 0.0, power_w + run.circuit_w, run.block_s - turn_s)
        drains_j = [sends.choose(waited[at] + received[at] + sent[at], waited[at]) for at in (1, 2)]
        return sends.choose(sent[0], waited[0]), [harvest_w * harvest_s, *drains_j, waited[3]]


class _IdealRelay(_Relay):
    """The same with the paper's battery, for which the laws come down to a few operations.

    No division lies between one block's store and the next one's, so the processor overlaps blocks.
    """

    def _packets(self, slot_s: Lanes, charged: Mask) -> Lanes:
        if self.variant.timing != CONTINUOUS:
            return super()._packets(slot_s, charged)
        # A whole slot may be an exact multiple of a packet, so only it needs the true quotient.
        whole = super()._packets(self.run.block_s / 2.0, charged)
        part = self.pack.law(laws.packets_in, slot_s * (1.0 / self.run.packet_s), 1.0)
        return charged.choose(whole, part)

    def _receive(self, block: Any, first_snr: Lanes, snr: Lanes) -> tuple[Mask, Mask]:
        threshold = self.run.threshold
        if self.variant.decodes:
            return self.pack.everywhere, snr >= threshold
        return self.pack.everywhere, first_snr * snr >= threshold * (first_snr + snr + 1.0)

    def _time_to_need(self, stored_j: Lanes, harvest_w: Lanes, charged: Mask) -> tuple[Mask, Lanes]:
        run = self.run
        short_j, closing_w = run.need_w * run.block_s - stored_j, harvest_w + run.need_w
        in_time = short_j < closing_w * (laws.LATEST_START * run.block_s)
        return in_time, charged.choose(0.0, short_j / closing_w)

    def _affordable_power_w(self, stored_j: Lanes, harvest_w: Lanes) -> Lanes:
        start_s = self.run.fixed_start_s
        return (stored_j + harvest_w * start_s) * (2.0 / (self.run.block_s - start_s))

    def _book(
        self,
        stored_j: Lanes,
        harvest_w: Lanes,
        sends: Mask,
        start_s: Lanes,
        slot_s: Lanes,
        power_w: Lanes,
    ) -> tuple[Lanes, list[Lanes]]:
        run = self.run
        left_j = self.pack.lift(0.0)
        if self.variant.timing != FIXED:  # a relay that had to wait for its need ends empty
            need_j = run.need_w * run.block_s
            # Testing the store, not the difference, lets the two be worked out side by side.
            left_j = (stored_j > (1.0 + laws.ROUNDING) * need_j).choose(stored_j - need_j, 0.0)
        whole_j = harvest_w * run.block_s
        before_it_j = 0.0 if self.variant.timing == DISCRETE else harvest_w * start_s
        flows_j = [sends.choose(before_it_j, whole_j), sends.choose(power_w * slot_s, 0.0)]
        return sends.choose(left_j, stored_j + whole_j), flows_j


def _play_pack(pack: Pack, variant: Variant, given: Arguments) -> None:
    run = Settings(*(pack.read(given.settings, row) for row in range(len(Settings._fields))))
    relay = (_IdealRelay if variant.ideal else _Relay)(pack, variant, given, run)
    counter = BlockCounter(pack, given.counts)
    lister = PatternLister(pack, variant.counted, given.e_o_j, given.counts, given.patterns)

    def step(usual: bool) -> None:
        block = relay.play(at, usual)
        length = counter.add(block, pack.lift(0.0) if usual else counter.waiting())
        if variant.lists:
            lister.add(block, length)

    with pack.loop(given.blocks) as at:
        if variant.ideal and variant.timing == CONTINUOUS:
            # Most blocks are usual, and with their masks constant LLVM drops half the work.
            usual = relay.is_usual(at, counter.waiting())
            pack.branch(usual, lambda: step(True), lambda: step(False))
        else:
            step(False)

    pack.write(given.stored_j, 0, relay.stored_j.get())
    counter.write(given.sums, pack.integer(given.blocks), run.block_s)
    if variant.lists:
        lister.write()


def _body(variant: Variant) -> Any:
    """A function that Numba replaces with the variant's instructions."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = signature.args[0].types
        blocks, *arrays = cgutils.unpack_tuple(builder, values[0])
        views = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(kinds[1:], arrays, strict=True)
        )
        given = Arguments(blocks, *views)
        lanes = builder.extract_value(given.settings.shape, 1)
        packs = lanes.type(0), lanes, lanes.type(variant.width)
        with cgutils.for_range_slice(builder, *packs) as (first_column, _):
            _play_pack(Pack(builder, variant.width, first_column), variant, given)
        return context.get_dummy_value()

    return intrinsic(lambda typing_context, arguments: (types.void(arguments), emit))


# Each variant's copy of `_kernel` finds its own `_body` under this name.
_play: Callable[[tuple[Any, ...]], None]


def _kernel(arguments: tuple[Any, ...]) -> None:
    _play(arguments)  # noqa: F821


@cache
def kernel_for(variant: Variant) -> Kernel:
    """A kernel that takes `Arguments` as a plain tuple, with a multiple of `width` lanes."""
    row, table = np.zeros(1), np.zeros((1, 1))
    example = (0, *[row] * 5, *[table] * 6)
    name = "one_relay_" + "".join(str(int(choice)) for choice in (*variant[:-1], *variant.counted))
    return compile_kernel(rebound(_kernel, _play=_body(variant)), name, example)
