"""What each node sent and heard in one block, rebuilt from the events and the gains.

A transmission is visited once for each link from its sender, so the work is linear in the events.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from ...model.history import Event, Kind
from ...model.system import System

# An end this close to an event, as a share of the block, is that event's instant.
_SAME_INSTANT = 1e-12
# What each kind of event cuts short at its node.
_CUTS = {
    Kind.RADIATE: Kind.RADIATE,
    Kind.TRANSMIT: Kind.RADIATE,
    Kind.HARVEST: Kind.LISTEN,
    Kind.IDLE: Kind.LISTEN,
}


@dataclass(eq=False, slots=True)
class _Activity:
    """A node sends, or listens, for a part of the block."""

    event: Event
    end_s: float


@dataclass(slots=True)
class State:
    """A node from one change to the next. Times count from the block's start."""

    begin_s: float
    end_s: float
    # Its own events at `begin_s`.
    events: list[Event]
    # By sender, the power that reaches it.
    arriving_w: dict[str, float]
    sending: Event | None
    sends_bit: bool
    # Whom it listens to, what it draws for that by its own events, and its harvester's share.
    senders: set[str | None]
    listening_w: float
    split: float
    # Whether its battery is empty at `begin_s`. The check of its battery fills this in.
    empty: bool = False


def states_in(system: System, gains: list[float], events: list[Event]) -> dict[str, list[State]]:
    """For each node that receives or has a battery. Its last state is the block's last instant."""
    own: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        own[event.node].append(event)
    # For each node, the activities that it meets, with the power of those that are another's.
    met: dict[str, dict[_Activity, float]] = defaultdict(dict)
    for each in _activities(events, system.block_s):
        event = each.event
        met[event.node][each] = 0.0
        sends = event.kind in (Kind.TRANSMIT, Kind.RADIATE)
        for at in system.links_from[event.node] if sends else ():
            link = system.links[at]
            met[link.receiver][each] = (event.power_w or 0.0) * link.path_gain * gains[at]
    names = system.noise_w.keys() | system.battery_index.keys()
    return {name: _states(name, own[name], met[name], system.block_s) for name in names}


def _activities(events: list[Event], block_s: float) -> list[_Activity]:
    instants_s, slack_s = sorted({e.offset_s for e in events} | {block_s}), _SAME_INSTANT * block_s
    found, running = [], defaultdict[tuple[str, Kind | None], list[_Activity]](list)
    for event in events:
        for each in running.pop((event.node, _CUTS.get(event.kind)), ()):
            each.end_s = min(each.end_s, event.offset_s)
        lasts = event.kind in (Kind.TRANSMIT, Kind.LISTEN, Kind.BIT_SENT)
        if lasts or (event.kind == Kind.RADIATE and event.power_w):
            length_s = math.inf if event.duration_s is None else event.duration_s
            end_s = min(block_s, event.offset_s + length_s)
            near_s = instants_s[bisect_left(instants_s, end_s - slack_s)]
            found.append(_Activity(event, near_s if near_s <= end_s + slack_s else end_s))
            running[event.node, event.kind].append(found[-1])
    return [each for each in found if each.end_s > each.event.offset_s]


def _states(
    name: str, events: list[Event], met: dict[_Activity, float], block_s: float
) -> list[State]:
    beginning, noted = defaultdict(list), defaultdict(list)
    for each in met:
        beginning[each.event.offset_s].append(each)
    for event in events:
        noted[event.offset_s].append(event)
    edges_s = sorted({0.0, block_s, *beginning, *noted, *(each.end_s for each in met)})
    states, listening_w, split = [], 0.0, 0.0
    active: list[_Activity] = []
    for begin_s, end_s in pairwise([*edges_s, edges_s[-1]]):
        active = [each for each in active if each.end_s > begin_s] + beginning[begin_s]
        arriving_w = {each.event.node: met[each] for each in active if each.event.node != name}
        doing = [each.event for each in active if each.event.node == name]
        senders = {each.peer for each in doing if each.kind == Kind.LISTEN}
        for event in noted[begin_s]:
            if event.kind == Kind.LISTEN:
                listening_w = event.power_w or 0.0
            elif event.kind == Kind.SPLIT:
                split = min((event.power_w or 0.0) / (sum(arriving_w.values()) or math.inf), 1.0)
            elif event.kind in (Kind.HARVEST, Kind.IDLE):
                split = 0.0
        if not senders:
            listening_w = split = 0.0
        sending = next((e for e in doing if e.kind in (Kind.TRANSMIT, Kind.RADIATE)), None)
        sends_bit = any(each.kind == Kind.BIT_SENT for each in doing)
        radio = arriving_w, sending, sends_bit, senders, listening_w, split
        states.append(State(begin_s, end_s, noted[begin_s], *radio))
    return states
