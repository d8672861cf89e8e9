"""A system as the flat tables that the network kernel reads and works in."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Floats
from ...model.nodes import DESTINATION, OPEN_WINDOW, SOURCE
from ...model.protocols import Opportunistic, avoids_outage
from ...model.selection import BUILT_IN_SELECTIONS
from ...model.system import System
from . import curves
from .timing import fixed_start_s, timing_of

Records = NDArray[np.void]


def _record(floats: str = "", places: str = "") -> np.dtype[np.void]:
    # Places are unsigned, which spares each look-up the test for a negative index.
    fields = [(name, "f8") for name in floats.split()] + [(name, "u4") for name in places.split()]
    return np.dtype(fields, align=True)


RULES = _record(
    "block_s packet_s threshold least_snr loss fixed_start_s direct_snr_per_gain",
    "timing decodes selection direct_link next_route",
)
RELAY = _record(
    "power_w capacity_j leakage_w circuit_w least_gain most_gain input_w_per_gain snr_per_gain "
    # In the current block: the link from the source, and the battery as of `since_s`.
    "gain snr stored_j since_s harvest_w load_w "
    # In the current chunk.
    "harvested_j spent_j leaked_j spilled_j",
    "hears_source source_link curve curve_begin curve_end",
)
# A relay's place on the routes of one length.
SEAT = _record("need_w ready_s power_w", "relay hops")
ROUTE = _record("start_s", "first_relay legs_begin legs_end")
# A relay's turn on a route: its seat, the link on which it sends, and all that hear it.
LEG = _record("snr_per_w", "relay seat link hearers_begin hearers_end")
HEARER = _record("path_gain", "relay link")


class Tables(NamedTuple):
    """Fields named `x_begin` and `x_end` delimit a slice of the table `x`."""

    # One record.
    rules: Records
    relays: Records
    seats: Records
    routes: Records
    legs: Records
    hearers: Records
    curves: Floats
    # Room for the current block's eligible routes.
    eligible: NDArray[np.uint32]


def tables_of(system: System) -> Tables:
    """The tables of a run that has not begun."""
    relays, curve_numbers = _relays(system)
    seats = sorted({(at, route.hops) for route in system.routes for at in route.relays})
    heard = _hearers(system)
    ends = list(accumulate((len(route.relays) for route in system.routes), initial=0))
    return Tables(
        rules=_table(RULES, [_rules(system)]),
        relays=relays,
        seats=_table(SEAT, (_seat(system, at, hops) for at, hops in seats)),
        routes=_table(
            ROUTE,
            (
                {"first_relay": route.relays[0], "legs_begin": ends[at], "legs_end": ends[at + 1]}
                for at, route in enumerate(system.routes)
            ),
        ),
        legs=_legs(system, seats, heard),
        hearers=_table(HEARER, (hearer for hearers in heard for hearer in hearers)),
        curves=curve_numbers,
        eligible=np.zeros(len(system.routes), dtype=np.uint32),
    )


def _table(record: np.dtype[np.void], rows: Iterable[dict[str, Any]]) -> Records:
    """Fields that a row does not name start at zero."""
    names = record.names or ()
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], dtype=record)


def _rules(system: System) -> dict[str, Any]:
    protocol, direct = system.protocol, system.direct_link
    return {
        "block_s": system.block_s,
        "packet_s": system.packet_s,
        "threshold": system.snr_threshold,
        "least_snr": system.snr_threshold if avoids_outage(protocol) else 0.0,
        "loss": system.control_loss,
        "fixed_start_s": fixed_start_s(protocol, system.block_s),
        "direct_snr_per_gain": source_snr_per_gain(system, direct),
        "timing": timing_of(protocol),
        "decodes": protocol.decodes,
        "selection": BUILT_IN_SELECTIONS.index(type(system.selection)),
        "direct_link": direct or 0,
    }


def source_snr_per_gain(system: System, link: int | None) -> float:
    """The SNR at unit gain on a link from the source. A missing link is one that carries 0."""
    return 0.0 if link is None else system.source_power_w * system.snr_per_w[link]


def _relays(system: System) -> tuple[Records, Floats]:
    rows, numbers, begin = [], [], 0
    for relay in system.relays:
        link = system.link_index.get((SOURCE, relay.name))
        path_gain = 0.0 if link is None else system.links[link].path_gain
        window = relay.window if isinstance(system.protocol, Opportunistic) else OPEN_WINDOW
        curve, own = curves.encode(relay.harvester)
        numbers.append(own)
        rows.append(
            {
                "power_w": relay.power_w,
                "capacity_j": relay.capacity_j,
                "leakage_w": relay.leakage_w,
                "circuit_w": relay.circuit_w,
                "least_gain": window[0],
                "most_gain": window[1],
                "input_w_per_gain": system.source_power_w * path_gain,
                "snr_per_gain": source_snr_per_gain(system, link),
                "hears_source": link is not None,
                "source_link": link or 0,
                "curve": curve,
                "curve_begin": begin,
                "curve_end": begin + own.shape[1],
            }
        )
        begin += own.shape[1]
    return _table(RELAY, rows), np.ascontiguousarray(np.hstack(numbers))


def _seat(system: System, at: int, hops: int) -> dict[str, Any]:
    relay = system.relays[at]
    return {"need_w": relay.need_rate_w(hops), "power_w": relay.power_w, "relay": at, "hops": hops}


def _hearers(system: System) -> list[list[dict[str, Any]]]:
    """For each relay, the relays that its links reach."""
    place = {relay.name: at for at, relay in enumerate(system.relays)}
    heard: list[list[dict[str, Any]]] = [[] for _ in system.relays]
    for at, link in enumerate(system.links):
        if link.sender in place and link.receiver != DESTINATION:
            hearer = {"path_gain": link.path_gain, "relay": place[link.receiver], "link": at}
            heard[place[link.sender]].append(hearer)
    return heard


def _legs(system: System, seats: list[tuple[int, int]], heard: Sequence[Sequence[Any]]) -> Records:
    seat_at = {seat: at for at, seat in enumerate(seats)}
    ends = list(accumulate(map(len, heard), initial=0))
    return _table(
        LEG,
        (
            {
                "snr_per_w": system.snr_per_w[link],
                "relay": relay,
                "seat": seat_at[relay, route.hops],
                "link": link,
                "hearers_begin": ends[relay],
                "hearers_end": ends[relay + 1],
            }
            for route in system.routes
            for relay, link in zip(route.relays, route.links[1:], strict=True)
        ),
    )
