"""What a scheme cannot go with. Keys that it merely does not use are left to other protocols."""

from __future__ import annotations

import math

from ...model.meters import FLOW_METRICS
from ...model.nodes import SOURCE
from ...model.traffic import Arrivals
from ..network.flows import traffic_key, traffic_table
from ..network.network import Network
from ..schema.problems import Problems

_NO_TRAFFIC = {"model": Arrivals.SATURATED, "queue": math.inf, "retries": 0}


def check_scheme(name: str, network: Network, problems: Problems) -> None:
    """It would ignore these settings, and its results would be taken to include them."""
    settings, scheme = network.settings, f"the scheme {name!r}"
    if network.wiring.complete and not network.links and not problems.explains(("links",)):
        problems.add(("links",), 'there are none. Give one as FROM.TO = { distance = "10 m" }')
    for source in [flow.name for flow in network.flows] or [SOURCE]:
        table = traffic_table(settings, source)
        given = (key for key, plain in _NO_TRAFFIC.items() if getattr(table, key, plain) != plain)
        if key := next(given, None):
            problems.add(
                traffic_key(settings, source, key),
                f"{scheme} has no arrivals, queues or retries but those that it keeps itself. "
                "Leave out the traffic, and draw arrivals with block.chance()",
            )
    for key in ("duration", "energy", "backoff"):
        if getattr(settings.control, key):
            problems.add(
                ("control", key),
                f"{scheme} sends no start bits, and its orders cost nothing. Leave this out, and "
                "charge for them with block.slot or node.pay",
            )
    for node in network.programs:
        why = f"{scheme} gives all nodes their orders, so none can run a program"
        problems.add(network.key_of(node, "program"), why)
    if settings.metric in FLOW_METRICS:
        why = f"{scheme} follows no packets, so it has no {settings.metric}"
        problems.add(("metric",), f"{why}. Measure yours with a meter, and name that")
    if settings.target_rate is not None:
        why = f"{scheme} chooses its slots' lengths, so no rate follows from a target"
        problems.add(("target_rate",), f"{why}. Give `rate`, the rate within a slot")
