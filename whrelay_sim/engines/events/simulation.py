"""One run of the SimPy engine, from its inputs to its tally."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from ...errors import RunError
from ...model import tallying
from ...model.history import Blocks, Chunk, Event, Events
from ...model.records import Outcome, Run, Tally
from ...model.system import name_of
from .battery import OverdrawnError
from .inputs import chunks
from .network import BlockListener, Network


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
    for blocks, happened in _play(run, events, listener):
        tallying.add_energies(tally, run, blocks)
        if blocks.first >= 0:
            patterns = cutter.cut(blocks)
            tallying.add_blocks(tally, run, blocks)
            tallying.add_patterns(tally, run.system, patterns)
            if sink is not None:
                sink(Chunk(blocks, patterns, happened))
        if progress is not None:
            progress(len(blocks))
    return tally


def _play(
    run: Run, events: range, listener: BlockListener | None
) -> Iterator[tuple[Blocks, Events]]:
    network = Network(run.system)
    kept = Events()

    def on_block(block: int, outcome: Outcome, alpha: float, happened: list[Event]) -> None:
        kept.add_block(happened)
        if listener is not None:
            listener(block, outcome, alpha, happened)

    try:
        for inputs in chunks(run):
            stop = inputs.first + len(inputs.chances)
            recorded = range(max(inputs.first, events.start), min(stop, events.stop))
            wanted = inputs.first >= 0 and (listener is not None or recorded)
            yield network.play(inputs, on_block if wanted else None), kept
            kept = Events()
    except OverdrawnError as error:
        relay, wanted_j, held_j = error.args
        raise RunError(
            f"protocol {name_of(run.system.protocol)!r} spent energy that relay {relay!r} does not "
            f"hold, in block {network.journal.block}: {wanted_j:.6g} J of {held_j:.6g} J"
        ) from None
    except Exception as error:
        if isinstance(error, BrokenPipeError) or not run.system.plug_ins:
            raise
        raise RunError(
            f"{' or '.join(run.system.plug_ins)} failed at block {network.journal.block}: "
            f"{_describe(error)}"
        ) from error


def _describe(error: BaseException) -> str:
    """An error and the last line outside this package and SimPy that it passed through."""
    if isinstance(error, RunError):
        return str(error)
    # SimPy re-raises a copy, with the original as its cause.
    while error.__cause__ is not None:
        error = error.__cause__
    theirs = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not {"whrelay_sim", "simpy", "numpy"} & set(Path(frame.filename).parts)
    ]
    where = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{where}"
