"""The results of a study. Their fields are the keys of `--json`, and of saved results."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from . import states

FORMAT = 1
# The fields of a battery's ledger.
ENERGIES = ("initial_j", "harvested_j", "spent_j", "leaked_j", "spilled_j", "stored_j")
# By a plug-in's name: its attributes that hold data.
States = Annotated[
    dict[str, dict[str, Any]],
    BeforeValidator(states.from_json),
    PlainSerializer(states.to_json, when_used="json"),
]


class Record(BaseModel):
    """A field added in a later release needs a default, so that saved results still open."""

    model_config = ConfigDict(frozen=True)


class Theory(Record):
    """The long run by formula. A figure that the formula does not give is None."""

    throughput: float | None
    outage_probability: float | None = None
    spectral_efficiency: float | None = None
    bit_rate_bps: float | None = None
    # Of all flows together.
    delivery_ratio: float | None = None
    mean_delay_s: float | None = None
    mean_age_s: float | None = None
    mean_queue: float | None = None
    # The share of blocks in which start bits collide.
    collision_share: float | None = None
    # The paper's own value or lower bound of the throughput, where it has one.
    paper: float | None
    # On the result's metric, once a simulation is compared with it.
    verdict: str | None = None
    method: str
    # Of the throughput, absolute; 0 for an exact form.
    error: float = 0.0
    # What the best rule that knows the first hop's gain reaches at this relay power.
    ceiling: float | None = None
    # The least and the most that a figure can be, where the formula gives no more than that.
    bounds: tuple[float, float] | None = None
    outage_bounds: tuple[float, float] | None = None
    spectral_efficiency_bounds: tuple[float, float] | None = None
    bit_rate_bps_bounds: tuple[float, float] | None = None
    # Of several relays: each one's share of the blocks, and the one that sets a chain's pace.
    shares: dict[str, float] | None = None
    bottleneck: str | None = None


class Estimate(Record):
    """What a metric's interval and verdict rest on, besides its mean."""

    standard_error: float
    degrees_of_freedom: int
    # The blocks that count as evidence, and those of them that delivered.
    blocks: int
    successes: float
    # What the successes are counted among, if not all those blocks: blocks with data, or packets.
    trials: float | None = None
    # The most that the energy left at the end, or given at the start, can improve the mean.
    unspent: float = 0.0
    head_start: float = 0.0
    # No block yields more. None where there is no such limit.
    most: float | None = 0.5
    # The mean of each batch, over all replications. Two points are compared batch by batch.
    batch_means: list[float] = Field(default_factory=list, repr=False)
    # Whether the error is that between whole replications, as something is drawn once for each.
    by_replication: bool = False
    # Whether chance has no part in the mean. The error then only shows the run's start and end.
    certain: bool = False
    # Of a meter's value, from -1 to 1. Its interval reaches further that way.
    skewness: float = 0.0

    @property
    def tries(self) -> float:
        return self.blocks if self.trials is None else self.trials


Measured = tuple[float, Estimate]


class MeterResult(Record):
    """The sum of a meter's values over the sum of their `per`. None if that is 0."""

    value: float | None = None
    # None if the run says too little.
    ci95: tuple[float, float] | None = None
    unit: str
    better: str
    # How many pairs it took, and whether each was a 0 or a 1 per 1.
    pairs: int
    is_probability: bool
    estimate: Estimate | None = Field(default=None, repr=False)


class Share(Record):
    """A route's or a relay's part: the share of blocks that used it, and the throughput."""

    # None unless the medium access counts blocks and has routes.
    share: float | None
    # None if it cannot be told which way the packets went.
    throughput: float | None


class RelayResult(Share):
    """Of a relay, or another node that harvests.

    initial + harvested = spent + leaked + spilled + stored.
    """

    initial_j: float
    harvested_j: float
    spent_j: float
    leaked_j: float
    spilled_j: float
    stored_j: float
    # Its lifetime, from the start of the warm-up, in the replication where that was shortest. None
    # if it never ran short. Only a node that follows a block protocol counts it in blocks too.
    blocks_until_short: int | None = None
    time_until_short_s: float | None = None
    # How many replications it ran short in, or None if it has no lifetime.
    replications_short: int | None = None
    # Its mean lifetime, if it ran short in all of them.
    mean_time_until_short_s: float | None = None


class Radiated(Record):
    """What a node with mains power sent out: to charge others, and as data."""

    energy_j: float
    mean_power_w: float


class Outage(Record):
    """Relay outage as a share of all blocks; the others as shares of the blocks with IT."""

    relay: float
    later_hop: float | None
    destination: float | None


class Packets(Record):
    """A scheme tells only what it delivered."""

    sent: int | None
    delivered: int
    lost: int | None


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


class Delays(Record):
    """`counts[i]` packets had a delay within 2% of `delays_s[i]`, which is their mean."""

    delays_s: list[float]
    counts: list[int]


class FlowMeans(Record):
    """The means that can be a study's metric. One that cannot be measured is None."""

    delivery_ratio: float | None = None
    delivery_ratio_ci95: tuple[float, float] | None = None
    mean_delay_s: float | None = None
    mean_delay_s_ci95: tuple[float, float] | None = None
    mean_age_s: float | None = None
    mean_age_s_ci95: tuple[float, float] | None = None
    mean_queue: float | None = None
    mean_queue_ci95: tuple[float, float] | None = None
    energy_per_packet_j: float | None = None
    energy_per_packet_j_ci95: tuple[float, float] | None = None


class FlowResult(FlowMeans):
    """Of one flow, or of all together. offered = delivered + queued + dropped."""

    offered: int
    delivered: int
    queued: int
    dropped: int
    dropped_by_cause: dict[str, int]
    # Transmissions of single packets, on all hops.
    attempts: int
    throughput: float
    median_delay_s: float | None = None
    p95_delay_s: float | None = None
    p99_delay_s: float | None = None
    delays: Delays | None = Field(default=None, repr=False)
    # None for several flows together.
    max_queue: int | None
    # If so, the delay, the age and the queue have no long-run value.
    queue_grows: bool


class Result(FlowMeans):
    """One point of a study. Its means of flows are those of all flows together."""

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
    bit_rate_bps_ci95: tuple[float, float] | None = None
    packet_throughput: float
    theory: Theory | None
    no_theory: str | None
    estimate: Estimate
    outage_estimate: Estimate | None = None
    spectral_efficiency_estimate: Estimate | None = None
    flow_estimates: dict[str, Estimate] = {}
    # Empty, and None, unless the medium access counts blocks. A scheme has no kinds of outage.
    outcomes: dict[str, float]
    outage: Outage | None
    packets: Packets
    relays: dict[str, RelayResult]
    sources: dict[str, RelayResult] = {}
    # Those of `[nodes.NAME]` that have a battery.
    nodes: dict[str, RelayResult] = {}
    # By the node's name. None where a saved result or a trace does not hold it.
    radiated: dict[str, Radiated] | None = None
    # Their mean powers together, over the packets delivered in a second.
    radiated_per_packet_j: float | None = None
    routes: dict[str, Share]
    fairness: float | None
    # By the source's name. Empty unless the run followed its packets.
    flows: dict[str, FlowResult] = {}
    all_flows: FlowResult | None = None
    flow_fairness: float | None = None
    patterns: Patterns
    meters: dict[str, MeterResult] = {}
    # As the first replication left them, and as each of the others did.
    states: States = Field(default={}, repr=False)
    other_states: list[States] = Field(default=[], repr=False)
    # The attributes that were too large to keep, each after its plug-in's name.
    states_left_out: list[str] = []
    warnings: list[str]

    def __eq__(self, other: object) -> bool:
        """The states do not count: a trace does not hold them, and arrays have no plain `==`."""
        if not isinstance(other, Result):
            return NotImplemented
        compared = Result.model_fields.keys() - {"states", "other_states", "states_left_out"}
        return all(getattr(self, name) == getattr(other, name) for name in compared)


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
