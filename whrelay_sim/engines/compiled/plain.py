"""The block loop as plain Python. It needs no compiler, and so no wait for one."""

from __future__ import annotations

from ...errors import RunError
from ...model.blame import blamed
from ...model.records import Run, Tally
from .block_loop import BlockLoop, SetupError, new_loop, tally_of
from .inputs import Chunk, Inputs
from .progress import Progress


def play_as_python(run: Run, progress: Progress) -> Tally | RunError:
    """One run at a time, as plug-ins may share global state."""
    try:
        inputs, loop = Inputs([run], compiles=False), new_loop(run)
    except SetupError as fault:
        return fault
    for count, batch in inputs.chunks():
        loop.counter.begin_chunk(batch)
        try:
            inputs.draw(count)
            play_blocks(loop, run, inputs.chunk, count)
        except RunError as fault:
            return fault
        loop.counter.end_chunk(batch)
        progress.add(count)
    return tally_of(loop, run)


def play_blocks(loop: BlockLoop, run: Run, chunk: Chunk, count: int) -> None:
    """Play the chunk's first blocks. A plug-in's fault gives a RunError."""
    try:
        loop.play(chunk, 0, count)
    except Exception as error:
        raise blamed(error, run.system, loop.blocks_played - run.warmup_blocks) from None
