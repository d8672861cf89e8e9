"""The three ways in which a built-in protocol times the start of IT."""

from ...model.protocols import AfFixed, Continuous, Protocol

CONTINUOUS, DISCRETE, FIXED = range(3)


def timing_of(protocol: Protocol) -> int:
    """CONTINUOUS, DISCRETE or FIXED. The opportunistic protocols are discrete with a window."""
    if isinstance(protocol, AfFixed):
        return FIXED
    return CONTINUOUS if isinstance(protocol, Continuous) else DISCRETE


def fixed_start_s(protocol: Protocol, block_s: float) -> float:
    """When IT starts under the fixed baseline; 0 under any other protocol."""
    return protocol.eh_fraction * block_s if isinstance(protocol, AfFixed) else 0.0
