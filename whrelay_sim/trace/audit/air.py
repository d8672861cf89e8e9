"""What each node sent and heard, rebuilt from the events and the gains. It knows no protocol."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ...model.history import OF_ONE_PACKET, Kind
from .events import Noted

# An end this close to an event, as a share of the block, is that event's instant.
_SAME_INSTANT = 1e-12
# The kinds of event that last for a while, each with the kinds that cut it short at its node.
_CUT_BY = {
    Kind.TRANSMIT: (Kind.BROWN_OUT,),
    Kind.RADIATE: (Kind.BROWN_OUT, Kind.RADIATE, Kind.TRANSMIT),
    Kind.SPEND: (Kind.BROWN_OUT,),
    Kind.LISTEN: (Kind.HARVEST, Kind.IDLE),
    Kind.BIT_SENT: (),
}


def spread(begins: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Each number in each of these ranges, after the place of its range."""
    counts = np.maximum(ends - begins, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (begins - counts.cumsum() + counts)[which]


class Air:
    """The states of the batteries and the destinations: node after node, each in the order of time.

    A state lasts from one change to the next, and a block's last one is its last instant.
    """

    def __init__(self, noted: Noted) -> None:
        system, self.noted = noted.model.system, noted
        self._followed = len(system.batteries) + len(system.destinations)
        rims = self._number_instants()
        own = np.flatnonzero((noted.node < self._followed) & ~noted.of(*OF_ONE_PACKET))
        sent, hearer, power_w = self._arriving()
        changes = [
            self.key(np.arange(self._followed)[:, None], rims).ravel(),
            *(self.key(noted.node[own], edge[own]) for edge in (self.begin, self.end)),
            *(self.key(hearer, edge[sent]) for edge in (self.begin, self.end)),
        ]
        self.keys: Ints = _distinct(np.concatenate(changes))
        self.node, instant = np.divmod(self.keys, len(self.instants))
        self.at: Ints = self.instants.real[instant].astype(np.int64)
        begin_s = self.instants.imag[instant]
        self.opens: Flags = begin_s == 0.0
        self.span_s: Floats = np.maximum(np.diff(begin_s, append=0.0), 0.0)
        # Each event's state at its own node, or -1.
        self.state = np.full(len(noted.at), -1)
        self.state[own] = self._states(noted.node[own], self.begin[own])

        cancelled = [noted.nodes.index(each.name) for each in system.beacons if not each.disturbs]
        disturbing_w = power_w * ~np.isin(noted.node[sent], cancelled)
        background_w = disturbing_w * noted.of(Kind.RADIATE)[sent]
        self.arriving_w, self.disturbing_w, self.background_w = self._sums(
            sent, hearer, power_w, disturbing_w, background_w
        )
        self.sends, self.sending_w = self._own(Kind.TRANSMIT, Kind.RADIATE)
        self.sends_bit, self.listens = self._own(Kind.BIT_SENT)[0], self._own(Kind.LISTEN)[0]
        self.spending_w = self._own(Kind.SPEND)[1]
        self.listening_w = self.last_power_w(Kind.LISTEN) * self.listens
        self.split = self._splits()

    def key(self, node: Any, instant: Any) -> Any:
        """A number that sorts by node, and then by time."""
        return node * len(self.instants) + instant

    def last_power_w(self, *kinds: Kind) -> Floats:
        """For each state, the power in its node's last event of these kinds within the block."""
        rows = self._own_rows(*kinds)
        return self._held(self.state[rows], np.nan_to_num(self.noted.power_w[rows]), self.opens)

    def _number_instants(self) -> Ints:
        """Find the instants at which each event begins and ends. Gives those of the blocks."""
        noted, block_s = self.noted, self.noted.model.system.block_s
        # NumPy sorts a complex number by its real part first, so a time can keep every digit.
        begins = noted.at + 1j * np.minimum(noted.offset_s, block_s)
        rims = (np.arange(len(noted.model.blocks))[:, None] + [0j, 1j * block_s]).ravel()
        instants = _distinct(np.append(begins[~noted.of(*OF_ONE_PACKET)], rims))
        lasts = noted.of(*_CUT_BY) & ~(noted.of(Kind.RADIATE) & (noted.power_w == 0.0))
        ends_s = np.fmin(noted.offset_s + np.maximum(noted.duration_s, 0.0), block_s)[lasts]
        ends, slack_s = noted.at[lasts] + 1j * ends_s, _SAME_INSTANT * block_s
        near = instants[np.searchsorted(instants, ends - 1j * slack_s)]
        ends = np.where(near.imag <= ends_s + slack_s, near, ends)
        self.instants = _distinct(np.append(instants, ends))
        self.begin: Ints = np.searchsorted(self.instants, begins)
        self.end: Ints = self.begin.copy()
        self.end[lasts] = np.searchsorted(self.instants, ends)
        for kind, cutters in _CUT_BY.items():
            self._cut(noted.rows(kind), noted.rows(*cutters), noted.node)
        # A burst ends early if its sender browns out.
        pairs = noted.node * (len(noted.nodes) + 1) + noted.peer
        self._cut(noted.rows(Kind.LISTEN), noted.rows(Kind.RECEIVE), pairs)
        return np.searchsorted(self.instants, rims)

    def _cut(self, rows: Ints, cutters: Ints, group: Ints) -> None:
        """End each of these rows at the next of the `cutters` in its group, if that is sooner."""
        count = len(group)
        keys = np.append(np.sort(group[cutters] * count + cutters), -1)
        of_group, cutter = np.divmod(
            keys[np.searchsorted(keys[:-1], group[rows] * count + rows, "right")], max(count, 1)
        )
        rows, cutter = (each[of_group == group[rows]] for each in (rows, cutter))
        self.end[rows] = np.minimum(self.end[rows], self.begin[cutter])

    def _arriving(self) -> tuple[Ints, Ints, Floats]:
        """For each transmission and each link from its sender: its row, who hears it, how well."""
        noted, system = self.noted, self.noted.model.system
        place = {name: at for at, name in enumerate(noted.nodes)}
        ends = [(place[each.sender], place[each.receiver]) for each in system.links]
        self.senders, self.receivers = np.array(ends).T
        links = np.flatnonzero(self.receivers < self._followed)
        links = links[np.argsort(self.senders[links])]
        rows = np.flatnonzero(noted.of(Kind.TRANSMIT, Kind.RADIATE) & (self.end > self.begin))
        bounds = np.searchsorted(self.senders[links], noted.node[rows] + [[0], [1]])
        which, at = spread(*bounds)
        rows, links = rows[which], links[at]
        return rows, self.receivers[links], self.received_w(rows, links, noted.at[rows])

    def received_w(self, rows: Ints, links: Ints, at: Ints) -> Floats:
        """What these transmissions give over these links in these blocks."""
        model = self.noted.model
        path_gains = np.array([link.path_gain for link in model.system.links])
        power_w: Floats = self.noted.power_w[rows] * path_gains[links]
        return power_w * model.blocks.gains[links, at]

    def _states(self, node: Ints, instant: Ints) -> Any:
        return np.searchsorted(self.keys, self.key(node, instant))

    def _sums(self, rows: Ints, node: Ints, *values: Any) -> list[Any]:
        """For each state, the sums of some values over the rows that last through it."""
        which, state = spread(*(self._states(node, edge[rows]) for edge in (self.begin, self.end)))
        return [np.bincount(state, each[which], len(self.keys)) for each in values]

    def _own_rows(self, *kinds: Kind) -> Ints:
        return np.flatnonzero(self.noted.of(*kinds) & (self.state >= 0))

    def _own(self, *kinds: Kind) -> tuple[Flags, Floats]:
        """Whether each state's node is doing such a thing, and the sum of their powers."""
        rows, noted = self._own_rows(*kinds), self.noted
        count, power_w = self._sums(rows, noted.node[rows], np.ones(len(rows)), noted.power_w[rows])
        return count > 0.0, power_w

    def _splits(self) -> Floats:
        """The harvester's share while a node listens."""
        rows = self._own_rows(Kind.SPLIT)
        states = self.state[rows]
        shares = np.nan_to_num(self.noted.power_w[rows] / self.arriving_w[states], posinf=0.0)
        return self._held(states, np.minimum(shares, 1.0), self.opens | ~self.listens)

    def _held(self, states: Ints, values: Floats, resets: Flags) -> Floats:
        """Each value from its state on, until the next one or until a reset to 0."""
        held, changes = np.zeros(len(self.keys)), resets.copy()
        held[states], changes[states] = values, True
        return held[np.maximum.accumulate(np.arange(len(held)) * changes)]


def _distinct(values: Any) -> Any:
    """Like np.unique, and much quicker where the values come in a few sorted runs."""
    values = np.sort(values, kind="stable")
    return values[np.append(True, values[1:] != values[:-1])]
