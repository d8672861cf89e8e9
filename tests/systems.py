"""Systems built straight from the model, for tests that need no scenario file."""

from dataclasses import replace

from whrelay_sim.access import Blocks
from whrelay_sim.model.fading import Rayleigh
from whrelay_sim.model.nodes import (
    DESTINATION,
    SOURCE,
    BatteryNode,
    Destination,
    Direct,
    Link,
    MainsNode,
)
from whrelay_sim.model.protocols import BUILT_IN_PROTOCOLS, Fixed
from whrelay_sim.model.routes import find_routes
from whrelay_sim.model.selection import BUILT_IN_SELECTIONS
from whrelay_sim.model.system import System
from whrelay_sim.model.traffic import Flow, Traffic

PROTOCOLS = {each.name: each for each in BUILT_IN_PROTOCOLS}
SELECTIONS = {each.name: each for each in BUILT_IN_SELECTIONS}


def watts(dbm):
    return 10 ** (dbm / 10 - 3)


def network(protocol, relays, links, *, selection="first-ready", eh_fraction=0.3, **changes):
    relays = tuple(sorted(relays, key=lambda relay: relay.name))
    links = tuple(sorted(links, key=lambda link: (link.sender, link.receiver)))
    kind = PROTOCOLS[protocol]
    settings = {"block_s": 1.0, "snr_threshold": 1e6, "packet_s": changes.get("block_s", 1.0) / 100}
    source = MainsNode(SOURCE, changes.pop("source_power_w", watts(46)))
    if (harvesting := changes.pop("harvesting_source", None)) is not None:
        source = replace(harvesting, is_source=True)
    destination = Destination(
        DESTINATION,
        noise_w=changes.pop("destination_noise_w", watts(-100)),
        conversion_noise_w=changes.pop("destination_conversion_noise_w", 0.0),
        adds_copies=changes.pop("adds_copies", True),
        direct=Direct(changes.pop("direct", "never")),
    )
    ends = SOURCE, DESTINATION, destination.direct is not Direct.NEVER
    return System(
        access=Blocks(),
        protocol=kind(eh_fraction) if issubclass(kind, Fixed) else kind(),
        selection=SELECTIONS[selection](),
        flows=(Flow(source, traffic=changes.pop("traffic", Traffic())),),
        destinations=(destination,),
        relays=relays,
        links=links,
        routes=find_routes(relays, links, 10_000, [ends]),
        **settings | changes,
    )


def one_relay(protocol, power_dbm=-4.0, *, noise_dbm=-70.0, fading=None, relay=None, **changes):
    """The paper's system. `relay` holds further fields of the BatteryNode."""
    fading = fading or Rayleigh()
    return network(
        protocol,
        [BatteryNode("relay", watts(power_dbm), watts(noise_dbm), **relay or {})],
        [Link("source", "relay", 35.0**-3, fading), Link("relay", "destination", 1e-3, fading)],
        **changes,
    )
