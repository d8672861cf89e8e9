"""The results of a study. Their fields are the keys of `--json`, and of saved results."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

FORMAT = 1


class Record(BaseModel):
    """A field added in a later release needs a default, so that saved results still open."""

    model_config = ConfigDict(frozen=True)


class Theory(Record):
    """The long run by formula. A figure that the formula does not give is None."""

    throughput: float
    outage_probability: float | None = None
    spectral_efficiency: float | None = None
    # The paper's own value or lower bound of the throughput, where it has one.
    paper: float | None
    # On the result's metric, once a simulation is compared with it.
    verdict: str | None = None
    method: str
    # Of the throughput, absolute; 0 for an exact form.
    error: float = 0.0
    # What the best rule that knows the first hop's gain reaches at this relay power.
    ceiling: float | None = None


class Estimate(Record):
    """What a metric's interval and verdict rest on, besides its mean."""

    standard_error: float
    degrees_of_freedom: int
    # The blocks that count as evidence, and those of them that delivered.
    blocks: int
    successes: float
    # The most that the energy left at the end, or given at the start, can improve the mean.
    unspent: float = 0.0
    head_start: float = 0.0
    # No block yields more. None where there is no such limit.
    most: float | None = 0.5
    # The mean of each batch, over all replications. Two points are compared batch by batch.
    batch_means: list[float] = Field(default_factory=list, repr=False)


class Share(Record):
    """A route's or a relay's part: the share of blocks that used it, and the throughput."""

    share: float
    throughput: float


class RelayResult(Share):
    """Of a relay, or a source that harvests.

    initial + harvested = spent + leaked + spilled + stored.
    """

    initial_j: float
    harvested_j: float
    spent_j: float
    leaked_j: float
    spilled_j: float
    stored_j: float
    # From the start of the warm-up until it first began a block without the energy for a block of
    # IT, in the replication where that came soonest. None if it never did.
    blocks_until_short: int | None = None
    time_until_short_s: float | None = None


class Outage(Record):
    """Relay outage as a share of all blocks; the others as shares of the blocks with IT."""

    relay: float
    later_hop: float | None
    destination: float | None


class Packets(Record):
    sent: int
    delivered: int
    lost: int


class PatternKind(Record):
    """The patterns of one kind: their share of all patterns, and their throughput per block."""

    count: int
    share: float
    blocks: int
    throughput: float | None


class Lemma(Record):
    mean: float
    shares: list[float]
    source: str
    exact: bool


class Distribution(Record):
    """`counts[i]` patterns had a value from i to i + 1 bin widths; a last bin may be open."""

    mean: float | None
    bin_width: float
    counts: list[int]
    last_bin_open: bool
    lemma: Lemma | None


class Patterns(Record):
    count: int
    kinds: dict[str, PatternKind]
    # e_o_j and length, and x, y and n where the protocol has them. Empty without histograms.
    distributions: dict[str, Distribution]


class Result(Record):
    """One point of a study."""

    parameters: dict[str, Any]
    engine: str
    protocol: str
    blocks: int
    warmup_blocks: int
    replications: int
    seed: int
    # What the precision, the search and the verdict were about.
    metric: str = "throughput"
    throughput: float
    ci95: tuple[float, float]
    outage_probability: float | None = None
    outage_ci95: tuple[float, float] | None = None
    spectral_efficiency: float | None = None
    spectral_efficiency_ci95: tuple[float, float] | None = None
    # The spectral efficiency times the bandwidth, where that is given.
    bit_rate_bps: float | None = None
    packet_throughput: float
    theory: Theory | None
    no_theory: str | None
    estimate: Estimate
    outage_estimate: Estimate | None = None
    spectral_efficiency_estimate: Estimate | None = None
    outcomes: dict[str, float]
    outage: Outage
    packets: Packets
    relays: dict[str, RelayResult]
    sources: dict[str, RelayResult] = {}
    routes: dict[str, Share]
    fairness: float | None
    patterns: Patterns
    warnings: list[str]


class TheoryResult(Record):
    """One point by formula alone."""

    parameters: dict[str, Any]
    metric: str = "throughput"
    theory: Theory | None
    no_theory: str | None
    warnings: list[str]


class Failure(Record):
    """A point that could not be finished."""

    parameters: dict[str, Any]
    error: str
