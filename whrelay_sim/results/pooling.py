"""The tallies of a point's replications, added up."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..model.arrays import Floats
from ..model.outcomes import Outcome
from ..model.protocols import Fixed
from ..model.records import LEDGER, Run, Tally
from . import statistics
from .evidence import Evidence
from .flows import PooledFlow, pool_flows
from .meters import pool_meters

Found = TypeVar("Found")


class Pooled:
    """`run` is any of the replications. Each sum is taken once, when it is first needed."""

    def __init__(self, run: Run, tallies: Sequence[Tally]) -> None:
        self.run, self.tallies = run, tallies
        # The measured blocks of all replications, and all the blocks of one.
        self.blocks = run.blocks * len(tallies)
        self.blocks_run = run.warmup_blocks + run.blocks
        self.evidence = Evidence(run, len(tallies))
        self.meters = pool_meters(self.evidence, tallies)
        self.flows: dict[str, PooledFlow] = {}
        self.all_flows: PooledFlow | None = None
        self._measured: dict[object, Any] = {}
        if all(each.flows for each in tallies):
            self.flows, self.all_flows = pool_flows(
                run, self.evidence, [each.flows for each in tallies]
            )

    def once(self, measure: Callable[[Pooled], Found]) -> Found:
        """What `measure` finds in these runs, which is worked out only the first time."""
        if measure not in self._measured:
            self._measured[measure] = measure(self)
        found: Found = self._measured[measure]
        return found

    def total(self, field: str) -> Any:
        """One field of the tallies, summed over the replications."""
        first, *others = (getattr(tally, field) for tally in self.tallies)
        return sum(others, first)

    @cached_property
    def throughput(self) -> float:
        routed = float(self.total("route_throughput").sum())
        return (routed + float(self.total("unrouted_throughput"))) / self.blocks

    @cached_property
    def outcomes(self) -> list[int]:
        """Blocks by Outcome."""
        return list(self.total("outcomes").tolist())

    @property
    def blocks_with_data(self) -> int:
        return self.blocks - self.outcomes[Outcome.NO_DATA]

    @cached_property
    def energies(self) -> list[dict[str, float]]:
        """Each battery's ledger, as a mean over the replications."""
        rows = (self.total("ledger") / len(self.tallies)).tolist()
        return [dict(zip(LEDGER, row, strict=True)) for row in rows]

    @cached_property
    def knows_routes(self) -> bool:
        """Whether the throughput can be told by route."""
        system = self.run.system
        if system.access.counts_blocks:
            return bool(system.routes)
        # A flow's packets count for its one route, but a user's program may send them another way.
        aside = (at for at in range(len(system.relays)) if at not in system.fewest_hops)
        if system.has_users_programs and any(self.energies[at]["spent_j"] for at in aside):
            return False
        return len(system.routes) == 1 or bool(self.flows)

    @cached_property
    def by_route(self) -> list[tuple[float, float]]:
        """Each route's share of the blocks, and its throughput."""
        system = self.run.system
        shares, yields = (
            self.total(each) / self.blocks for each in ("route_blocks", "route_throughput")
        )
        if system.programs and len(self.flows) > 1:
            # A block counts for one route, but programs can deliver several flows in it.
            sources = np.array([route.nodes[0] for route in system.routes])
            for name, flow in self.flows.items():
                own = np.flatnonzero(sources == name)
                if yields[own].any():
                    yields[own] *= flow.throughput / yields[own].sum()
                else:
                    yields[own[:1]] = flow.throughput
        return list(zip(shares.tolist(), yields.tolist(), strict=True))

    @cached_property
    def by_battery(self) -> list[tuple[float, float]]:
        """The same for each node with a battery, over all the routes that it is on."""
        system = self.run.system
        served = [(0.0, 0.0)] * len(system.batteries)
        for route, (share, throughput) in zip(system.routes, self.by_route, strict=True):
            for at in system.batteries_on(route):
                served[at] = served[at][0] + share, served[at][1] + throughput
        return served

    @cached_property
    def batch_failures(self) -> Floats:
        """The share of all blocks that had data, and delivered nothing."""
        return self._batch_with_data - self.batch_means("batch_delivered")

    @cached_property
    def batch_outage(self) -> Floats:
        """A block without data counts neither way."""
        with_data = self._batch_with_data
        if isinstance(with_data, float) or not with_data.any():
            return self.batch_failures
        return statistics.batch_ratios(self.batch_failures, with_data)

    @cached_property
    def _batch_with_data(self) -> Floats | float:
        return 1.0 - self.batch_means("batch_no_data") if self.outcomes[Outcome.NO_DATA] else 1.0

    def batch_means(self, field: str) -> Floats:
        """A field of sums by batch as means per block, in a row for each replication."""
        sums = np.array([getattr(each, field) for each in self.tallies])
        means: Floats = sums / np.diff(self.run.batch_edges)
        return means

    def lifetimes_s(self, battery: int) -> list[float] | None:
        """In each replication, when a battery first lacked energy. Infinite if it never did.

        None for a battery that has no lifetime.
        """
        system, node = self.run.system, self.run.system.batteries[battery]
        if system.access.counts_blocks and node.name not in system.programs:
            # It lacks energy if it cannot pay for a block of IT, which must have a set cost.
            if (
                isinstance(system.protocol, Fixed)
                or not node.power_w
                or battery not in system.fewest_hops
            ):
                return None
            counts = (int(tally.blocks_until_short[battery]) for tally in self.tallies)
            return [count * system.block_s if count >= 0 else math.inf for count in counts]
        watched = [each.short_after_s for each in self.tallies if each.short_after_s is not None]
        return [float(each[battery]) for each in watched] if watched and node.initial_j else None
