"""The least SNR that can be decoded, from `snr_threshold`, `rate` or `target_rate`."""

from __future__ import annotations

from ..errors import InputError
from ..model.nodes import BatteryNode, Route
from ..model.protocols import Discrete, Fixed, NoProtocol, Protocol, defines
from ..model.selection import FirstReady
from ..model.system import name_of
from ..text.words import counted, quoted
from .network.network import Network
from .schema.problems import Problems

# In bit/s/Hz. As α nears 1 a slot's rate has no bound. No link comes near this one, and its
# threshold can still be multiplied without overflow.
_HIGHEST_RATE = 256.0


def threshold_of(
    network: Network, protocol: Protocol, selection: object, problems: Problems
) -> float:
    """0 at the adaptive rate. What is wrong goes to `problems`."""
    settings = network.settings
    rate = settings.rate
    if settings.target_rate is not None and network.access and network.routes:
        with problems.at(("target_rate",)):
            _check_steady(network, protocol, selection)
            share = _throughput_of_a_block(network, protocol)
            rate = min(settings.target_rate / share, _HIGHEST_RATE) if share else _HIGHEST_RATE
    return float(settings.snr_threshold) if rate is None else 2.0**rate - 1.0


def _check_steady(network: Network, protocol: Protocol, selection: object) -> None:
    """Raises an InputError unless the protocol starts IT at the same time in every block."""
    instead = "Give `rate`, the rate within a slot"
    if network.access and not network.access.counts_blocks:
        raise InputError(f"{name_of(network.access)} has no blocks to share out. {instead}")
    if not isinstance(protocol, Fixed | Discrete):
        who = "the programs" if isinstance(protocol, NoProtocol) else name_of(protocol)
        raise InputError(
            f"needs a fixed or a discrete protocol: under {who}, α can differ from block to "
            f"block. {instead}"
        )
    waits = network.settings.control.backoff or defines(protocol, "backoff_s")
    races = type(selection) is FirstReady and network.routes[0].relays
    if waits and races and not protocol.spends_all:
        raise InputError(
            f"the backoff before a start bit makes α differ from block to block. {instead}"
        )


def _throughput_of_a_block(network: Network, protocol: Protocol) -> float:
    """(1 − α)/H, of a block that delivers. Raises an InputError if that depends on the route."""
    settings = network.settings
    harvesting = {each.name for each in network.sources if isinstance(each, BatteryNode)}

    def alpha(route: Route) -> float:
        if isinstance(protocol, Fixed) and (route.relays or route.nodes[0] in harvesting):
            return protocol.eh_fraction  # its start bit ends with the EH time
        return min((settings.control.duration or 0.0) / settings.block_time, 1.0)

    first = network.routes[0]
    for other in network.routes:
        if other.hops != first.hops:
            mend = "Choose them with routes.spare_hops = 0 or routes.only"
            if other.hops == 1:
                mend = 'Set destination.direct = "never"'
            raise InputError(
                f"needs routes of one length, but {quoted(first.name)} has "
                f"{counted(first.hops, 'hop')} and {quoted(other.name)} has {other.hops}. "
                f"{mend}, or give `rate`"
            )
        if alpha(other) != alpha(first):
            raise InputError(
                f"needs one α, but {quoted(first.name)} has {alpha(first):g} and "
                f"{quoted(other.name)} has {alpha(other):g}: a source with mains power does not "
                "wait for the EH time. Give `rate`"
            )
    return (1.0 - alpha(first)) / first.hops
