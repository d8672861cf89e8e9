"""The laws of energy and signal, written once.

They take and return plain numbers, so that Numba compiles the same text that SimPy calls.
"""

import math

NEVER = math.inf
# A start this close to the block's end, as a share of the block, is rounding and no start.
LATEST_START = 1.0 - 1e-9
# A time this close to a block's end, as a share of that time, is at the end: H slots fill a block.
AT_THE_END = 1e-13
# A store short of its need by no more than this share holds it: 0.5 mJ pays for 1 mW over 0.5 s.
ROUNDING = 1e-12
# Merits this close tie. It is wider than ROUNDING, which a store gathers block after block.
TIE = 1e-10
PACKET_SLACK = 1e-9
LEAST_POWER_W = 1e-15


def need_rate_w(power_w: float, circuits_w: float, leakage_w: float, hops: int) -> float:
    """The energy that a node must hold for each second of IT that is left.

    `circuits_w` is its circuit power, counted once for each slot in which it is active.
    """
    return (power_w + circuits_w) / hops + leakage_w


def holds(stored_j: float, need_j: float) -> bool:
    """Whether a store covers a need."""
    return stored_j >= need_j * (1.0 - ROUNDING)


def time_to_need_s(
    stored_j: float, net_w: float, capacity_j: float, need_w: float, block_s: float
) -> float:
    """The first t at which a store that changes by `net_w` holds `need_w` (T - t).

    The need includes the leakage and so falls faster than the store can: once ready, always ready.
    """
    need_j = need_w * block_s
    if holds(stored_j, need_j):
        return 0.0
    return max((need_j - stored_j) / (net_w + need_w), block_s - capacity_j / need_w)


def affordable_power_w(
    stored_j: float, circuits_w: float, leakage_w: float, hops: int, left_s: float
) -> float:
    """The transmit power whose need, with `left_s` of the block to go, is all that is stored."""
    return stored_j * (hops / left_s) - (hops * leakage_w + circuits_w)


def advance(
    stored_j: float, harvest_j: float, load_j: float, leakage_j: float, capacity_j: float
) -> tuple[float, float, float, float]:
    """A battery after a span of steady flows: the joules stored, spent, leaked and spilled.

    A load that the battery cannot carry shows as `spent` below `load_j`.
    """
    had_j = stored_j + harvest_j
    level_j = had_j - load_j - leakage_j
    if level_j > capacity_j:
        return capacity_j, load_j, leakage_j, level_j - capacity_j
    if level_j > ROUNDING * load_j:
        return level_j, load_j, leakage_j, 0.0
    leaked_j = min(leakage_j, had_j)
    return 0.0, had_j - leaked_j if load_j else 0.0, leaked_j, 0.0


def joules(power_w: float, span_s: float) -> float:
    """An energy. The test lets compiled code drop a flow that it knows to be 0."""
    return power_w * span_s if power_w else 0.0


def to_beat(merit: float) -> float:
    """What a later route's merit must pass, so that rounding does not break a tie."""
    return max(merit, merit * (1.0 + TIE))


def amplified_snr(so_far: float, hop: float) -> float:
    """The SNR after one more AF hop: 1 / (∏(1 + 1/γ) − 1), without its cancellation."""
    return so_far * hop / (so_far + hop + 1.0)


def combined_snr(one: float, other: float, adds: bool) -> float:
    """The SNR of two copies of a signal: maximal-ratio combining adds, and selection does not."""
    return one + other if adds else max(one, other)


def shannon_rate(snr: float) -> float:
    """log2(1 + SNR), in bit/s/Hz."""
    return math.log1p(snr) / math.log(2.0)


def packets_in(slot_s: float, packet_s: float) -> int:
    """How many whole packets fit in a slot."""
    return math.floor(slot_s / packet_s + PACKET_SLACK)
