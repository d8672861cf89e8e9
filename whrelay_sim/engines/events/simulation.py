"""One run of the SimPy engine, from its inputs to its tally."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ...errors import QueueLimitError
from ...model import tallying
from ...model.blame import blamed, interrupted
from ...model.history import Blocks, Chunk, Event, Events
from ...model.outcomes import Outcome
from ...model.records import Run, Tally
from .inputs import chunks
from .processes import ProcessError
from .world import MOST_HELD, BlockListener, World


def simulate(
    run: Run,
    *,
    progress: Callable[[int], None] | None = None,
    sink: Callable[[Chunk], None] | None = None,
    events: range = range(0),
    listener: BlockListener | None = None,
) -> Tally:
    """Simulate a run. Watching it changes no result.

    `progress` gets the number of blocks just done, `sink` each chunk of measured blocks, and
    `listener` each measured block as it ends. A chunk that meets `events` comes with its events.
    """
    cutter, tally = tallying.PatternCutter(run.system), Tally.empty(run)
    world = World(run, -run.warmup_blocks)
    for blocks, happened in _play(run, world, events, listener):
        tallying.add_energies(tally, run, blocks)
        if run.system.follows_packets and blocks.first + len(blocks) == run.blocks:
            tally.flows = world.finish()
        ended, world.packets.records = world.packets.records, []
        if blocks.first >= 0:
            patterns = cutter.cut(blocks)
            tallying.add_blocks(tally, run, blocks)
            tallying.add_patterns(tally, run.system, patterns)
            if sink is not None:
                sink(Chunk(blocks, patterns, happened, ended))
        if progress is not None:
            progress(len(blocks))
        if world.overflows and not tally.flows:
            raise QueueLimitError(
                f"the queues passed the limit of {MOST_HELD:,} packets in block "
                f"{world.clock.block.number}: packets arrive faster than they leave. "
                "Set traffic.queue, or raise traffic.interval"
            )
    if not tallying.blocks_show_radiation(run.system):
        tally.radiated_j[:] = [world.nodes[each.name].radio.radiated_j for each in run.system.mains]
    if not run.system.access.counts_blocks:
        tallying.share_by_flow(tally, run.system)
    if run.system.scheme is None:  # a scheme's nodes never wait for energy
        tally.short_after_s = np.array([each.short_after_s for each in world.batteries])
    tally.states = world.states()
    tally.warnings += world.warnings()
    return tally


def _play(
    run: Run, world: World, events: range, listener: BlockListener | None
) -> Iterator[tuple[Blocks, Events]]:
    kept = Events()

    def on_block(block: int, outcome: Outcome, alpha: float, happened: list[Event]) -> None:
        kept.add_block(happened)
        if listener is not None:
            listener(block, outcome, alpha, happened)

    with _blaming(run, world):
        world.meet_access()
    try:
        world.set_up()
    except Exception as error:
        raise blamed(error, run.system, None) from None
    with _blaming(run, world):
        world.start()
    for inputs in chunks(run):
        stop = inputs.first + len(inputs)
        recorded = range(max(inputs.first, events.start), min(stop, events.stop))
        wanted = inputs.first >= 0 and (listener is not None or recorded)
        with _blaming(run, world):
            blocks = world.play(inputs, on_block if wanted else None)
        yield blocks, kept
        kept = Events()


@contextmanager
def _blaming(run: Run, world: World) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause, node = error.args if isinstance(error, ProcessError) else (error, None)
        block, time_s = world.clock.begun_block, world.clock.time_s
        if isinstance(cause, KeyboardInterrupt):
            raise interrupted(cause, run.system, node, time_s) from None
        raise blamed(cause, run.system, block, node, time_s) from None
