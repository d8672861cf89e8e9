"""What a method of solution gives."""

from __future__ import annotations

from typing import NamedTuple


class Figures(NamedTuple):
    """Long-run means per block, before lost bits. None stands for a figure that is not known."""

    throughput: float
    outage: float | None
    # Throughput × log2(1 + SNR). Only at the adaptive rate: at a fixed one it follows from τ.
    efficiency: float | None = None
    # The throughput's discretisation error, absolute.
    error: float = 0.0


NOTHING = Figures(0.0, 1.0, 0.0)
