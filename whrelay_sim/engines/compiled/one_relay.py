"""Runs with one relay, side by side in SIMD lanes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np
from numba.core import codegen, config

from ...model.arrays import Floats
from ...model.harvesters import Harvester, Linear
from ...model.protocols import Opportunistic
from ...model.records import Run
from ...model.system import System
from . import histograms
from .channels import Channels
from .one_relay_kernel import Settings, Variant, kernel_for
from .sums import Sums
from .tables import source_snr_per_gain
from .timing import fixed_start_s, timing_of

# The narrowest vector. On plain numbers LLVM would turn masks into branches, which chance defeats.
NARROW = 2


def pack_key(run: Run) -> Hashable | None:
    """Equal for runs on the same channels that one kernel steps together. None: it goes alone."""
    system = run.system
    if len(system.relays) > 1 or run.histograms:
        return None
    return _variant(system, alone=False), _curve(system)


class OneRelay:
    """Steps runs that have one `pack_key`."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        system = runs[0].system
        variant = _variant(system, alone=len(runs) == 1)
        self._kernel = kernel_for(variant)
        self._curve = _curve(system)
        self._first, self._second = system.routes[0].links
        # Where a run has no direct link its SNR per gain is 0, so any row will do.
        self._direct = max(run.system.direct_link or 0 for run in runs)
        lanes = [*runs, *[runs[-1]] * (-len(runs) % variant.width)]
        self.sums = sums = Sums(lanes)
        settings = np.array([_settings(run.system) for run in lanes], dtype=np.float64).T.copy()
        self._tables = settings, sums.chunk, sums.stored_j, sums.e_o_j, sums.counts

    def step(self, channels: Channels, patterns: Floats) -> None:
        """Play the current chunk."""
        gains, count = channels.gains, channels.count
        first = harvests = gains[self._first]
        if self._curve is not None:
            harvester, input_w = self._curve
            harvests = harvester.outputs_w(input_w * first[:count])
        rows = first, gains[self._second], gains[self._direct], harvests, channels.control
        self._kernel((count, *rows, patterns, *self._tables))


def _variant(system: System, *, alone: bool) -> Variant:
    protocol, relay = system.protocol, system.relays[0]
    lossless = relay.capacity_j == math.inf and not relay.leakage_w and not relay.circuit_w
    return Variant(
        timing=timing_of(protocol),
        decodes=protocol.decodes,
        windowed=isinstance(protocol, Opportunistic),
        ideal=lossless and system.direct_link is None and not system.control_loss,
        width=NARROW if alone else _widest(),
        lists=alone,
        counted=histograms.counted(system),
    )


@cache
def _widest() -> int:
    """How many lanes keep this processor busy without running out of registers."""
    features = vars(config)["CPU_FEATURES"]
    if features is None:
        features = codegen.get_host_cpu_features()
    return 8 if "+avx512f" in features else 4


def _input_w_per_gain(system: System) -> float:
    return system.source_power_w * system.links[system.routes[0].links[0]].path_gain


def _curve(system: System) -> tuple[Harvester, float] | None:
    """A harvester that is not proportional, and its input at unit gain. NumPy applies it."""
    harvester = system.relays[0].harvester
    if isinstance(harvester, Linear) and harvester.ideal:
        return None
    return harvester, _input_w_per_gain(system)


def _settings(system: System) -> Settings[float]:
    relay, (first, second) = system.relays[0], system.routes[0].links
    harvest_scale = 1.0
    if isinstance(relay.harvester, Linear) and relay.harvester.ideal:
        harvest_scale = relay.harvester.efficiency * _input_w_per_gain(system)
    return Settings(
        block_s=system.block_s,
        packet_s=system.packet_s,
        threshold=system.snr_threshold,
        loss=system.control_loss,
        fixed_start_s=fixed_start_s(system.protocol, system.block_s),
        power_w=relay.power_w,
        need_w=relay.need_rate_w(2),
        capacity_j=relay.capacity_j,
        leakage_w=relay.leakage_w,
        circuit_w=relay.circuit_w,
        least_gain=relay.window[0],
        most_gain=relay.window[1],
        harvest_scale=harvest_scale,
        first_snr_per_gain=source_snr_per_gain(system, first),
        second_snr_per_w=system.snr_per_w[second],
        direct_snr_per_gain=source_snr_per_gain(system, system.direct_link),
    )
