"""The short cut's kernels, which step a run in each lane.

This code runs while a kernel is compiled (see `lanes`). A Python `if` on the variant is settled
then, and leaves no trace in the kernel; a choice that differs between lanes is a mask.
"""

from __future__ import annotations

from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numba
from numba.core import cgutils
from numba.extending import intrinsic

from ....model import laws
from ..translation.functions import copy_of
from ..translation.jit import Kernel, compile_kernel
from .counting import Block, BlockCounter, PatternLister
from .histograms import counted
from .lanes import Lanes, Mask, Pack, Register

Number = TypeVar("Number")
# These two laws have no branch, and so work on lanes as they are.
_holds, _packets_in = cast(Any, laws.holds), cast(Any, laws.packets_in)


class Variant(NamedTuple):
    """What a kernel is specialised for."""

    continuous: bool
    decodes: bool
    width: int
    # For a run alone: whether to list the first lane's patterns.
    lists: bool


class Settings(NamedTuple, Generic[Number]):
    """A run's numbers: floats in Python, and lanes in a kernel."""

    block_s: Number
    packet_s: Number
    threshold: Number
    need_w: Number
    # At a fading gain of 1.
    harvest_w: Number
    first_snr: Number
    second_snr: Number


class Arguments(NamedTuple):
    """What a kernel takes."""

    blocks: Any
    # An entry for each block, which all lanes share.
    first_gains: Any
    second_gains: Any
    # Room to list patterns in.
    patterns: Any
    # A column for each lane: Settings, and then the arrays of Sums.
    settings: Any
    sums: Any
    stored_j: Any
    e_o_j: Any
    counts: Any


class _Relay:
    """No division lies between one block's store and the next one's, so blocks can overlap."""

    def __init__(self, pack: Pack, variant: Variant, given: Arguments, run: Settings[Lanes]):
        self.pack, self.variant, self.given, self.run = pack, variant, given, run
        self.stored_j = Register(pack, pack.read(given.stored_j, 0))

    def play(self, block: Any, whole_pattern: bool) -> Block:
        """Harvest until ready, receive, forward. See `is_whole_pattern`."""
        pack, run, always = self.pack, self.run, self.pack.everywhere
        stored_j = pack.lift(0.0) if whole_pattern else self.stored_j.get()
        harvest_w, first_snr = self._first_hop(block)
        need_j = run.need_w * run.block_s
        charged: Mask = ~always if whole_pattern else _holds(stored_j, need_j)
        ready, start_s = self._start(stored_j, harvest_w, charged)
        in_range = always if whole_pattern else self._in_range(first_snr)
        sends = always if whole_pattern else in_range & ready
        slot_s = (run.block_s - start_s) / 2.0

        whole_j = harvest_w * run.block_s
        harvested_j = sends.choose(harvest_w * start_s if self.variant.continuous else 0.0, whole_j)
        # A relay that had to wait for its need ends empty.
        left_j = (stored_j > (1.0 + laws.ROUNDING) * need_j).choose(stored_j - need_j, 0.0)
        after_j = sends.choose(left_j, stored_j + whole_j)
        after_j = stored_j if whole_pattern else after_j
        self.stored_j.set(after_j)

        snr = run.second_snr * pack.shared(self.given.second_gains, block)
        decoded = snr >= run.threshold
        if not self.variant.decodes:
            decoded = first_snr * snr >= run.threshold * (first_snr + snr + 1.0)
        # A whole slot may be an exact multiple of a packet, so only it needs the true quotient.
        packets = _packets_in(run.block_s / 2.0, run.packet_s)
        if self.variant.continuous:
            packets = charged.choose(packets, _packets_in(slot_s * (1.0 / run.packet_s), 1.0))
        return Block(
            in_range=in_range,
            charged=charged,
            sends=sends,
            delivered=sends & decoded,
            late=~charged if self.variant.continuous else ~always,
            slot_s=slot_s,
            packets=packets,
            flows_j=[harvested_j, sends.choose(2.0 * run.need_w * slot_s, 0.0)],
            after_j=after_j,
        )

    def is_whole_pattern(self, block: Any, waiting: Lanes) -> Mask:
        """Whether a pattern begins in this block with an empty battery, and ends in it."""
        harvest_w, first_snr = self._first_hop(block)
        ready = self._start(self.pack.lift(0.0), harvest_w, ~self.pack.everywhere)[0]
        return ready & (self.stored_j.get() + waiting <= 0.0) & self._in_range(first_snr)

    def _first_hop(self, block: Any) -> tuple[Lanes, Lanes]:
        """The power harvested from it, and its SNR."""
        gain = self.pack.shared(self.given.first_gains, block)
        return self.run.harvest_w * gain, self.run.first_snr * gain

    def _in_range(self, first_snr: Lanes) -> Mask:
        return first_snr >= self.run.threshold if self.variant.decodes else self.pack.everywhere

    def _start(self, stored_j: Lanes, harvest_w: Lanes, charged: Mask) -> tuple[Mask, Lanes]:
        """Whether the relay gets ready in this block, and when."""
        run = self.run
        if not self.variant.continuous:
            return charged, self.pack.lift(0.0)
        short_j, closing_w = run.need_w * run.block_s - stored_j, harvest_w + run.need_w
        in_time = short_j < closing_w * (laws.LATEST_START * run.block_s)
        return in_time, charged.choose(0.0, short_j / closing_w)


def _play_pack(pack: Pack, variant: Variant, given: Arguments) -> None:
    run = Settings(*(pack.read(given.settings, at) for at in range(len(Settings._fields))))
    relay, counter = _Relay(pack, variant, given, run), BlockCounter(pack, given.counts)
    rows = counted(variant.continuous, variant.decodes)
    lister = PatternLister(pack, rows, given.e_o_j, given.counts, given.patterns)

    def step(at: Any, whole_pattern: bool) -> None:
        block = relay.play(at, whole_pattern)
        length = counter.add(block, pack.lift(0.0) if whole_pattern else counter.waiting())
        if variant.lists:
            lister.add(block, length)

    with cgutils.for_range(pack.builder, given.blocks) as turn:
        if variant.continuous:
            # Most blocks are whole patterns, for which LLVM drops half the work.
            whole = relay.is_whole_pattern(turn.index, counter.waiting())
            with pack.branch(whole) as (short_cut, long_way):
                with short_cut:
                    step(turn.index, whole_pattern=True)
                with long_way:
                    step(turn.index, whole_pattern=False)
        else:
            step(turn.index, whole_pattern=False)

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

    return intrinsic(lambda typing_context, arguments: (numba.void(arguments), emit))


# Each variant's copy of `_ideal` finds its own `_body` under this name.
_play: Any = None


def _ideal(arguments: tuple[Any, ...]) -> None:
    _play(arguments)


@cache
def kernel_for(variant: Variant) -> Kernel:
    """A kernel that takes `Arguments` as a plain tuple, with a multiple of `width` lanes."""
    row, table = numba.float64[::1], numba.float64[:, ::1]
    arguments = numba.types.Tuple([numba.int64, row, row, *[table] * 6])
    model = copy_of(_holds).digest, copy_of(_packets_in).digest, laws.LATEST_START
    return compile_kernel(_ideal, (arguments,), f"{variant} {model}", _play=_body(variant))
