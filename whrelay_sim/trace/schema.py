"""The tables of a trace. docs/trace-format.md explains each column."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from ..model.flow_meter import Fate
from ..model.history import ENERGIES, Event
from ..model.outcomes import Outcome
from ..model.system import System
from ..text.words import distinct_names

# Only a run that has meters has their table, and then at every level.
TABLES = ("blocks", "patterns", "events", "packets", "meters")
# Each level records the tables of the one before it, and its own.
LEVELS = {"blocks": TABLES[:2], "events": TABLES[:3], "packets": TABLES[:4]}
OUTCOMES = tuple(outcome.name.lower() for outcome in Outcome)
FATES = tuple(fate.name.lower() for fate in Fate)

SEQUENCE = "sequence"

_INT, _FLOAT, _TEXT, _FLAG = pa.int64(), pa.float64(), pa.string(), pa.bool_()
_FIXED = {
    "blocks": {
        "block": _INT,
        "time_s": _FLOAT,
        "outcome": _TEXT,
        "route": _TEXT,
        "alpha": _FLOAT,
        "throughput": _FLOAT,
        "snr": _FLOAT,
        "pattern": _INT,
        "first_packet": _INT,
        "packets": _INT,
        "lost_at_source": _FLAG,
        "lost_at_destination": _FLAG,
    },
    "patterns": {
        "pattern": _INT,
        "first_block": _INT,
        "last_block": _INT,
        "kind": _TEXT,
        "route": _TEXT,
        "throughput": _FLOAT,
        "e_o_j": _FLOAT,
        "length": _INT,
        "x": _INT,
        "y": _INT,
        "n": _INT,
    },
    "events": {
        "block": _INT,
        "time_s": _FLOAT,
        "offset_s": _FLOAT,
        "node": _TEXT,
        "kind": _TEXT,
        "peer": _TEXT,
        "energy_j": _FLOAT,
        "power_w": _FLOAT,
        "duration_s": _FLOAT,
        "snr": _FLOAT,
        "first_packet": _INT,
        "packets": _INT,
        "route": _TEXT,
    },
    "packets": {
        "packet": _INT,
        "block": _INT,
        "route": _TEXT,
        "fate": _TEXT,
        "sent_s": _FLOAT,
        "ended_s": _FLOAT,
    },
    "meters": {
        "block": _INT,
        "meter": _TEXT,
        "value": _FLOAT,
        "per": _FLOAT,
        "pairs": _INT,
        "binary_pairs": _INT,
    },
}
# The further columns where each packet is followed.
_FOLLOWED = {
    "events": {"queue": _INT, "cause": _TEXT},
    "packets": {
        "flow": _TEXT,
        "attempts": _INT,
        "arrived_s": _FLOAT,
        "delivered_s": _FLOAT,
        "delay_s": _FLOAT,
    },
}
# The further columns under a scheme.
_OF_A_SCHEME = {"events": dict.fromkeys(("split", "gain", "paid_j", "rate"), _FLOAT)}


def block_column(table: str) -> str:
    """The column that says to which block a row belongs."""
    return "last_block" if table == "patterns" else "block"


def part_name(number: int) -> str:
    return f"part-{number:06d}.parquet"


@dataclass(frozen=True)
class Columns:
    """The columns that depend on the system, such as a gain a link and six energies a battery."""

    gains: list[str]
    # What each battery's columns begin with.
    relays: list[str]
    # Under users' programs or with queues, a block's packets need not share one fate.
    counts_delivered: bool = False
    follows_packets: bool = False
    ambient: bool = False
    splits: bool = False
    many_rates: bool = False
    of_a_scheme: bool = False
    # The files of the first two releases lack that column.
    sequence: bool = True

    @classmethod
    def of(cls, system: System) -> Columns:
        gains = distinct_names(f"gain {link.sender} {link.receiver}" for link in system.links)
        # The prefix keeps a relay's columns apart from the gains, whatever it is called.
        names = (node.name[:40] for node in system.batteries)
        relays = distinct_names(f"relay {n}" if n.lower().startswith("gain") else n for n in names)
        ambient = any(node.has_ambient for node in system.batteries)
        follows = system.follows_packets
        counts = follows or system.has_users_programs
        more = system.splits, system.has_many_rates, system.scheme is not None
        return cls(gains, relays, counts, follows, ambient, *more)

    @property
    def event_fields(self) -> list[str]:
        """The fields of an Event that `events` has."""
        names = self.schema("events").names
        return [name for name in Event._fields if name in names]

    @property
    def energies(self) -> list[str]:
        return [f"{relay}_{energy}" for relay in self.relays for energy in ENERGIES]

    @property
    def ambients(self) -> list[str]:
        return [f"{relay}_ambient_w" for relay in self.relays if self.ambient]

    @property
    def shares(self) -> list[str]:
        return [f"{relay}_split" for relay in self.relays if self.splits]

    def schema(self, table: str) -> pa.Schema:
        if table != "blocks":
            followed = _FOLLOWED.get(table, {}) if self.follows_packets else {}
            order = {SEQUENCE: _INT} if table == "events" and self.sequence else {}
            ordered = _OF_A_SCHEME.get(table, {}) if self.of_a_scheme else {}
            return pa.schema(_FIXED[table] | followed | ordered | order)
        own = {"packets_delivered": _INT} if self.counts_delivered else {}
        own |= {"spectral_efficiency": _FLOAT} if self.many_rates else {}
        own |= dict.fromkeys(self.gains + self.energies + self.ambients + self.shares, _FLOAT)
        return pa.schema(_FIXED[table] | own)
