"""Whether some runs get a kernel of their own, or the general one for their classes.

One that is tailored to a network and its settings is up to twice as fast. But the general one
serves every network, so it is mostly on the disk already.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from ...model.records import Run
from .sharing import code_key, compiled_parts

# From this many blocks × links on, a tailored kernel saves more time than compiling it takes.
REPAID_BY = 200_000_000

# By classes and by shape, the blocks × links that this process has played. A search or a large
# sweep comes in many short calls.
_work_done = defaultdict[Hashable, Counter[Hashable]](Counter)


def pays(runs: Sequence[Run]) -> bool:
    """For runs that have one `code_key` and the same links."""
    system, shape = runs[0].system, _shape(runs[0])
    done = _work_done[code_key(system)]
    # Each edit of a plug-in needs a new kernel anyway, and a tailored one compiles sooner.
    if compiled_parts(system) and next(iter(done), shape) == shape:
        return True
    return done[shape] + _work(runs) >= REPAID_BY


def note_done(runs: Sequence[Run]) -> None:
    _work_done[code_key(runs[0].system)][_shape(runs[0])] += _work(runs)


def _shape(run: Run) -> Hashable:
    return len(run.system.links), len(run.system.routes)


def _work(runs: Sequence[Run]) -> int:
    return sum((each.warmup_blocks + each.blocks) * len(each.system.links) for each in runs)
