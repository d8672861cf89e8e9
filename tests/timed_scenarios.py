"""Scenarios in time that have a closed form, as a user writes them."""

import math

import whrelay_sim

# The chance that a block of the paper's system delivers under DF, at a relay power of -4 dBm.
P = math.exp(-1e6 * (35**3 * 1e-10 / 10**1.6 + 1e3 * 1e-13 / 10**-3.4))
SUNLIT = {
    "protocol": "df-discrete",
    "blocks": 2000,
    "relay": {"power": "-4 dBm", "ambient": "1 mW"},
    "packets": {"duration": "0.5 s"},
}
STAR = {
    "protocol": "aloha",
    "blocks": 64,
    "snr_threshold": "10 dB",
    "source": {"power": "0 dBm"},
    "channel": {"fading": {"model": "none"}},
    "topology": {"model": "star", "sources": 4},
    "traffic": {"model": "poisson", "interval": "0.1 s"},
}
LONE = {
    "protocol": "aloha",
    "blocks": 64,
    "snr_threshold": "10 dB",
    "source": {"power": "1 mW", "harvester": {"model": "linear", "efficiency": 0.5}},
    "beacons": {"pb": {"power": "0.5 W"}},
    "channel": {"fading": {"model": "none"}},
    "links": {
        "pb": {"source": {"distance": "10 m"}},
        "source": {"destination": {"distance": "10 m"}},
    },
}


def made(tables, overrides=None):
    return whrelay_sim.Scenario(tables).override(overrides or {})


def at_load(load):
    """The tables of a queue whose packets take this share of what the relay can deliver."""
    interval = f"{1 / (load * P)} s"
    return SUNLIT | {"traffic": {"model": "poisson", "interval": interval, "retries": "unlimited"}}
