"""One run of any network, on the general kernel."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.arrays import Floats
from ...model.records import Run
from .channels import Channels
from .jit import Kernel, compile_kernel
from .network_kernel import play
from .sums import Sums
from .tables import tables_of


class Network:
    """Steps a run block by block, as the SimPy engine does but without its messages."""

    _kernel: Kernel | None = None

    def __init__(self, run: Run) -> None:
        self.runs: Sequence[Run] = [run]
        self.sums = sums = Sums(self.runs)
        self._tables = tables_of(run.system)
        columns = sums.chunk, sums.stored_j, sums.e_o_j, sums.counts
        self._state = [column.reshape(-1) for column in columns]

    def step(self, channels: Channels, patterns: Floats) -> None:
        """Play the current chunk."""
        chunk = channels.count, channels.gains, channels.control, channels.chances
        arguments = *chunk, patterns, *self._state, *self._tables
        if Network._kernel is None:
            Network._kernel = compile_kernel(play, "network", *arguments)
        Network._kernel(*arguments)
