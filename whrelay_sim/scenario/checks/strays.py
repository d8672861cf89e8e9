"""Nodes that may be there by mistake: those on no link, and relays that look misspelt."""

from __future__ import annotations

from functools import lru_cache
from itertools import islice

from ...model.nodes import DESTINATION, SOURCE
from ...text.words import listed, nearest, quoted
from ..keys import dotted
from ..network.network import Network
from ..network.roles import BYSTANDER, NAMED_IN, RELAY
from ..schema.problems import Problems

_MOST_HINTS = 3


def check_strays(network: Network, problems: Problems) -> list[str]:
    """Where there are routes, those already show what is wrong with a source or a destination.

    Gives the warnings of misspelt names, which may explain why a `setup` fails.
    """
    wiring = network.wiring
    ends = [] if wiring.has_routes else [SOURCE, DESTINATION]
    linked = {name for link in wiring.links for name in link}
    known = set(ends)
    for kind in (*ends, BYSTANDER):
        known.update(wiring.nodes[kind])
        if alone := [name for name in wiring.nodes[kind] if name not in linked]:
            table = NAMED_IN[kind] if getattr(network.settings, NAMED_IN[kind]) else kind
            problems.warn((table,), f"on no link: {listed(map(quoted, alone))}")
    undeclared = (n for n in wiring.nodes[RELAY] if n != RELAY and n not in network.settings.relays)
    misspelt = [
        f"{quoted(name)} is taken for a relay: did you mean {quoted(close)}? If it is a relay, "
        f"declare [{dotted(('relays', name))}]"
        for name, close in _alike(tuple(undeclared), tuple(sorted(known)))
    ]
    for warning in misspelt:
        problems.warn(("links",), warning)
    return misspelt


# The points of a sweep ask the same over and over.
@lru_cache(maxsize=16)
def _alike(names: tuple[str, ...], known: tuple[str, ...]) -> list[tuple[str, str]]:
    """The first few names that resemble a known one, each with that one."""
    pairs = ((name, close) for name in names if (close := nearest(name, known)))
    return list(islice(pairs, _MOST_HINTS))
