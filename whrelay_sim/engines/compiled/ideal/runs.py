"""Which runs take the short cut, and how they are put into its lanes."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from functools import cache

import llvmlite.binding
import numpy as np

from ....model.harvesters import Linear
from ....model.nodes import DESTINATION, BatteryNode, Destination
from ....model.protocols import PAPER_PROTOCOLS, Continuous
from ....model.records import Run, Tally
from ....model.selection import FirstReady
from ....model.system import System
from ..inputs import WARM_UP, Chunk
from . import histograms
from .kernel import Settings, Variant, kernel_for
from .sums import Sums

# The narrowest vector. On plain numbers LLVM would turn masks into branches, and the processor
# cannot predict a branch that depends on a random gain.
NARROW = 2
_DEFAULTS = {
    each.name: each.default
    for each in dataclasses.fields(System)
    if each.default is not dataclasses.MISSING and each.name != "bandwidth_hz"
}


def ideal_key(run: Run) -> Hashable | None:
    """Equal for runs that can go side by side here. None if the run must take the block loop."""
    system = run.system
    if (len(system.relays), len(system.links)) != (1, 2) or system.adaptive:
        return None
    # Any field that differs from its default, one added later too, bars the short cut.
    [relay] = system.relays
    plain = BatteryNode(
        relay.name, relay.power_w, relay.noise_w, relay.harvester, window=relay.window
    )
    ideal = (
        type(system.protocol) in PAPER_PROTOCOLS
        and type(system.selection) is FirstReady
        and type(relay.harvester) is Linear
        and relay.harvester.ideal
        and relay == plain
        and system.destinations == (Destination(DESTINATION, 0.0, system.destination.noise_w),)
        and system.harvesting_source is None
        and all(getattr(system, name) == default for name, default in _DEFAULTS.items())
    )
    if not ideal:
        return None
    # A run that wants histograms goes alone.
    return object() if run.histograms else type(system.protocol)


class IdealRuns:
    """Steps runs that have one `ideal_key`."""

    def __init__(self, runs: Sequence[Run], chunk: Chunk) -> None:
        system, alone = runs[0].system, len(runs) == 1
        variant = Variant(
            continuous=isinstance(system.protocol, Continuous),
            decodes=system.protocol.decodes,
            width=NARROW if alone else _widest(),
            lists=alone,
        )
        self._kernel, self._runs, self._measuring = kernel_for(variant), len(runs), False
        lanes = [*runs, *[runs[-1]] * (-len(runs) % variant.width)]
        self._sums = sums = Sums(lanes)
        # Room for the patterns that end in a chunk.
        self._patterns = np.zeros((histograms.ROWS, chunk.gains.shape[1]))
        settings = np.array([_settings(run.system) for run in lanes], dtype=np.float64).T.copy()
        gains = (chunk.gains[link] for link in system.routes[0].links)
        state = sums.chunk, sums.stored_j, sums.e_o_j, sums.counts
        self._arrays = *gains, self._patterns, settings, *state

    def play(self, count: int, batch: int) -> None:
        """Play the chunk's first `count` blocks, which belong to one batch."""
        if batch != WARM_UP and not self._measuring:
            self._measuring = True
            self._sums.end_warmup()
        self._kernel((count, *self._arrays))
        self._sums.fold(self._patterns, batch)

    def tallies(self) -> list[Tally]:
        return [self._sums.tally(column) for column in range(self._runs)]


@cache
def _widest() -> int:
    """How many lanes keep this processor busy without running out of registers."""
    try:
        return 8 if llvmlite.binding.get_host_cpu_features().get("avx512f") else 4
    except RuntimeError:  # LLVM cannot tell on this system
        return 4


def _settings(system: System) -> Settings[float]:
    relay, (first, second) = system.relays[0], system.routes[0].links
    return Settings(
        block_s=system.block_s,
        packet_s=system.packet_s,
        threshold=system.snr_threshold,
        need_w=relay.need_rate_w(2),
        harvest_w=relay.harvester.output_w(system.source_power_w * system.links[first].path_gain),
        first_snr=system.source_power_w * system.snr_per_w[first],
        second_snr=relay.power_w * system.snr_per_w[second],
    )
