"""Each reception follows from what was on the air while it lasted."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ...model.history import Kind
from ...model.nodes import Splitting
from .air import Air, spread
from .findings import TOLERANCE, Rule
from .radio import SNR_TOLERANCE

# What may have spoilt a reception.
CAUSES = "busy", "no_energy", "collision", "outage"
# The rounding of a sum of powers, as a share of it.
_BLUR = 1e-14


class Receptions:
    """`rows` are the `receive` events. Times count in blocks from the part's start."""

    def __init__(self, air: Air, empty: Flags) -> None:
        self._air, self._noted, self._system = air, air.noted, air.noted.model.system
        noted, block_s = air.noted, self._system.block_s
        self._times = air.instants.real + air.instants.imag / block_s
        self.rows, self._bursts, self._links = self._match(noted.rows(Kind.RECEIVE))
        self._node, self._ends = noted.node[self.rows], self._times[air.begin[self.rows]]
        self._begins = self._ends - np.nan_to_num(noted.duration_s[self.rows]) / block_s
        # For each of `rows`, whether each of CAUSES may be given if the burst is lost.
        self.causes = self._check_sinrs(empty)

    def _match(self, rows: Ints) -> tuple[Ints, Ints, Ints]:
        """The receptions that have a burst, with the last row that tells of it, and their link."""
        air, noted, system = self._air, self._noted, self._system
        sent = np.flatnonzero(noted.of(Kind.TRANSMIT) & (air.end > air.begin))
        keys = air.key(noted.node[sent], air.begin[sent])
        sent = np.append(sent[np.argsort(keys)], 0)
        last = np.searchsorted(np.sort(keys), air.key(noted.peer[rows], air.begin[rows])) - 1
        bursts, count = sent[last], len(noted.nodes)
        pairs, wanted = air.senders * count + air.receivers, noted.peer * count + noted.node
        order = np.argsort(pairs)
        links = order[np.searchsorted(pairs[order], wanted[rows]) % len(order)]
        found = (
            (last >= 0)
            & (noted.node[bursts] == noted.peer[rows])
            & (noted.first_packet[bursts] == noted.first_packet[rows])
            & (np.abs(self._times[air.end[bursts]] - self._times[air.begin[rows]]) <= TOLERANCE)
            & (pairs[links] == wanted[rows])
            & np.isin(noted.node[rows], [noted.nodes.index(name) for name in system.noise_w])
        )
        # One that was lost may have lasted no time, or lie wholly in the last part.
        unseen = (noted.duration_s[rows] <= TOLERANCE * system.block_s) & (noted.snr[rows] == 0.0)
        unseen |= self._times[air.begin[rows]] <= TOLERANCE
        noted.findings.require(
            Rule.RECEPTION,
            found | unseen,
            noted.block[rows],
            lambda at: f"{noted.nodes[noted.node[rows[at]]]!r} received a burst that no one sent",
        )
        rows, bursts, sent = rows[found], bursts[found], sent[:-1]
        if not system.has_users_programs:  # theirs need not listen
            heard = np.isin(sent, bursts[noted.peer[bursts] == noted.node[rows]])
            goes_on = noted.offset_s + noted.duration_s > system.block_s * (1.0 + 1e-13)
            outlasts = self._times[air.end[sent]] == self._times[-1]
            noted.findings.require(
                Rule.RECEPTION,
                heard | goes_on[sent] | outlasts,
                noted.block[sent],
                lambda at: f"a burst of {noted.nodes[noted.node[sent[at]]]!r} has no reception",
            )
        return rows, bursts, links[found]

    def _check_sinrs(self, empty: Flags) -> Flags:
        air, noted, system, count = self._air, self._noted, self._system, len(self.rows)
        which, state = self._states_met()
        node, block = self._node[which], noted.block[self.rows]
        signal_w = air.received_w(self._bursts[which], self._links[which], air.at[state])
        others_w, blur_w = air.disturbing_w[state] - signal_w, _BLUR * air.disturbing_w[state]
        lowest, highest, alone = (
            self._sinrs(node, signal_w, np.maximum(each_w, 0.0), air.split[state])
            for each_w in (others_w + blur_w, others_w - blur_w, air.background_w[state])
        )
        busy = air.sending_w[state] > 0.0
        draws = self._setting("circuit_w", 0.0)[node] > 0.0
        deaf = draws & (air.listening_w[state] == 0.0) & ~air.sends[state]
        ran_out = _first(which, deaf, count)
        message = "a node stopped listening with energy left"
        noted.findings.require(
            Rule.RECEPTION, np.append(empty[state], True)[ran_out], block, message
        )
        # How well a user's program cancels its own signal is unknown.
        lowest[busy | deaf] = 0.0
        highest[deaf if system.has_users_programs else busy | deaf] = 0.0
        highest[air.span_s[state] <= TOLERANCE * system.block_s] = np.inf  # it may be rounding

        least, most = np.full((2, count), np.inf)
        np.minimum.at(least, which, lowest)
        np.minimum.at(most, which, highest)
        # A brown-out in the instant in which a burst begins or ends may come before that, or after.
        browned = self._brown_outs(self._node, TOLERANCE)
        browned |= self._brown_outs(noted.peer[self.rows], TOLERANCE)
        due = (noted.at + (noted.offset_s + noted.duration_s) / system.block_s)[self._bursts]
        most[self._brown_outs(self._node, -TOLERANCE) | (due > self._ends + TOLERANCE)] = 0.0
        whole = (self._begins >= -TOLERANCE) & (least < np.inf)
        least[browned | ~whole] = 0.0
        snr = noted.snr[self.rows]
        noted.findings.require(
            Rule.RECEPTION,
            (least * (1.0 - SNR_TOLERANCE) <= snr) & (snr <= most * (1.0 + SNR_TOLERANCE)),
            block,
            lambda at: (
                f"{noted.nodes[self._node[at]]!r} received at an SINR of {snr[at]:.10g}, "
                f"not {most[at]:.10g}"
            ),
        )

        # The cause is that of the first state to spoil it, or of any until one surely has.
        threshold = system.snr_threshold
        surely = _first(which, highest < threshold * (1.0 - SNR_TOLERANCE), count)[which]
        spoils = (lowest < threshold) & ((surely < 0) | (np.arange(len(which)) <= surely))
        overlapped = (others_w - air.background_w[state] > 0.0) & (alone >= threshold * (1 - _BLUR))
        weak = ~busy & (alone <= threshold * (1.0 + _BLUR))
        reasons = busy, deaf, overlapped & ~busy, weak
        causes: Flags = np.array([np.bincount(which, spoils & e, count) > 0 for e in reasons])
        causes[CAUSES.index("no_energy")] |= browned
        causes[:, ~whole] = True
        return causes.T

    def _states_met(self) -> tuple[Ints, Ints]:
        """Each reception's place, once for each state of its node that it lasted through."""
        air = self._air
        first = np.searchsorted(self._times, self._begins + TOLERANCE, "right") - 1
        stop = np.searchsorted(self._times, self._ends - TOLERANCE)
        which, state = spread(
            np.searchsorted(air.keys, air.key(self._node, np.maximum(first, 0)), "right") - 1,
            np.searchsorted(air.keys, air.key(self._node, stop)),
        )
        lasts = air.span_s[state] > 0.0
        return which[lasts], state[lasts]

    def _brown_outs(self, node: Ints, margin: float) -> Flags:
        """Whether these nodes browned out during each reception, widened by the margin."""
        air, rows = self._air, self._noted.rows(Kind.BROWN_OUT)
        keys = np.sort(air.key(self._noted.node[rows], air.begin[rows]))
        first, stop = np.searchsorted(self._times, [self._begins - margin, self._ends + margin])
        before, until = np.searchsorted(keys, [air.key(node, first), air.key(node, stop)])
        found: Flags = until > before
        return found

    def _setting(self, name: str, default: Any) -> Any:
        """Of each node that has states."""
        nodes = *self._system.batteries, *self._system.destinations
        return np.array([getattr(node, name, default) for node in nodes])

    def _sinrs(self, node: Ints, signal_w: Floats, others_w: Floats, split: Floats) -> Floats:
        splitting = self._setting("splitting", Splitting.SHARE)[node]
        kept = np.where(splitting == Splitting.SHARE, 1.0 - split, 1.0)
        noise_w = kept * (self._setting("noise_w", None)[node] + others_w)
        noise_w += self._setting("conversion_noise_w", None)[node]
        captured = signal_w >= self._setting("capture_margin", None)[node] * others_w
        sinr = np.where(captured & (kept > 0.0), kept * signal_w / noise_w, 0.0)
        surplus = splitting == Splitting.SURPLUS
        return np.where(surplus, np.minimum(sinr, self._system.snr_threshold), sinr)


def _first(which: Ints, holds: Flags, count: int) -> Ints:
    """For each reception, the first of its entries in `which` that holds, or -1."""
    first, places = np.full(count, -1), np.flatnonzero(holds)
    receptions, at = np.unique(which[places], return_index=True)
    first[receptions] = places[at]
    return first
