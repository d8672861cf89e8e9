"""Groups runs by their channels, and takes each group through its blocks."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Protocol

from ...model.arrays import Floats
from ...model.records import Run, Tally
from . import histograms
from .channels import Channels
from .network import Network
from .one_relay import OneRelay, pack_key
from .sharing import channel_key
from .sums import Sums

REPORT_EVERY_S = 0.05
# Keeps a call of a kernel to some tens of milliseconds, as Ctrl-C waits for its end.
MOST_LANES = 512


class Stepper(Protocol):
    """Some runs and the kernel that steps them."""

    runs: Sequence[Run]
    sums: Sums

    def step(self, channels: Channels, patterns: Floats) -> None:
        """Play the current chunk into `sums.chunk`. A run alone also lists its patterns."""


class _Progress:
    """Gathers the blocks done, so that the caller hears of them at a human pace."""

    def __init__(self, report: Callable[[int], None] | None) -> None:
        self._report = report
        self._blocks = 0
        self._due_s = time.monotonic() + REPORT_EVERY_S

    def add(self, blocks: int) -> None:
        self._blocks += blocks
        if time.monotonic() >= self._due_s:
            self.flush()

    def flush(self) -> None:
        if self._report is not None and self._blocks:
            self._report(self._blocks)
        self._blocks = 0
        self._due_s = time.monotonic() + REPORT_EVERY_S


def simulate(runs: Sequence[Run], report: Callable[[int], None] | None) -> list[Tally]:
    """The runs' tallies, in order."""
    progress = _Progress(report)
    tallies: dict[int, Tally] = {}
    for places in _grouped([channel_key(run) for run in runs]):
        tallies.update(zip(places, _play([runs[at] for at in places], progress), strict=True))
    progress.flush()
    return [tallies[at] for at in range(len(runs))]


def _grouped(keys: Sequence[Hashable | None]) -> list[list[int]]:
    """The places of equal keys. A place whose key is None stays alone."""
    groups: dict[Hashable, list[int]] = {}
    for at, key in enumerate(keys):
        groups.setdefault(object() if key is None else key, []).append(at)
    return list(groups.values())


def _play(runs: Sequence[Run], progress: _Progress) -> list[Tally]:
    """The tallies of runs that share their channels."""
    packs = [
        places[first : first + MOST_LANES]
        for places in _grouped([pack_key(run) for run in runs])
        for first in range(0, len(places), MOST_LANES)
    ]
    steppers = [_stepper([runs[at] for at in places]) for places in packs]
    channels = Channels(runs)
    patterns = histograms.empty_list(channels.length)

    def advance(blocks: int) -> None:
        for count in channels.chunks(blocks):
            for stepper in steppers:
                stepper.step(channels, patterns)
                stepper.sums.fold(patterns)
                progress.add(count * len(stepper.runs))

    edges = runs[0].batch_edges.tolist()
    advance(runs[0].warmup_blocks)
    for stepper in steppers:
        stepper.sums.end_warmup()
    for begin, end in pairwise(edges):
        advance(end - begin)
        for stepper in steppers:
            stepper.sums.end_batch()
    advance(runs[0].blocks - edges[-1])

    tallies: dict[int, Tally] = {}
    for places, stepper in zip(packs, steppers, strict=True):
        tallies.update(zip(places, stepper.sums.tallies(len(stepper.runs)), strict=True))
    return [tallies[at] for at in range(len(runs))]


def _stepper(runs: Sequence[Run]) -> Stepper:
    return OneRelay(runs) if len(runs[0].system.relays) == 1 else Network(runs[0])
