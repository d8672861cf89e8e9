"""The figures that a study can be about. Each is described here, and nowhere else."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..words import choices, quoted
from . import estimates, statistics
from .pooling import Pooled
from .records import Estimate, Result, TheoryResult
from .statistics import Interval


@dataclass(frozen=True)
class Metric:
    """A mean with an interval. A result that lacks it gives None for each of its parts."""

    # Its field in a Result and in a Theory, and the Result's fields that go with it.
    name: str
    ci95_field: str
    estimate_field: str
    # How a sentence names it, and how an axis does.
    words: str
    label: str
    measure: Callable[[Pooled], estimates.Measured]
    # Takes the mean, its estimate and the risk of a miss.
    interval: Callable[[float, Estimate, float], Interval | None]
    minimised: bool = False
    # Whether it is the share of blocks that failed, whose precision rests on how many did.
    counts_failures: bool = False
    # Whether it spans decades: it is then plotted on a log axis, and printed to three digits.
    logarithmic: bool = False

    def value(self, result: Result | TheoryResult) -> float | None:
        """The simulated mean."""
        return getattr(result, self.name, None)

    def ci95(self, result: Result | TheoryResult) -> Interval | None:
        return getattr(result, self.ci95_field, None)

    def estimate(self, result: Result) -> Estimate | None:
        return getattr(result, self.estimate_field, None)

    def theory(self, result: Result | TheoryResult) -> float | None:
        return getattr(result.theory, self.name, None)

    def score(self, value: float) -> float:
        """Higher is better. Only the sign changes, so an outage of 1e-12 keeps its digits."""
        return -value if self.minimised else value

    def delivered(self, value: float) -> float:
        """The part of the figure that grows in step with the blocks that deliver."""
        return 1.0 - value if self.counts_failures else value


THROUGHPUT = Metric(
    name="throughput",
    ci95_field="ci95",
    estimate_field="estimate",
    words="throughput",
    label="throughput τ",
    measure=estimates.throughput,
    interval=statistics.interval,
)
OUTAGE = Metric(
    name="outage_probability",
    ci95_field="outage_ci95",
    estimate_field="outage_estimate",
    words="outage",
    label="outage probability",
    measure=estimates.outage_probability,
    interval=statistics.outage_interval,
    minimised=True,
    counts_failures=True,
    logarithmic=True,
)
SPECTRAL_EFFICIENCY = Metric(
    name="spectral_efficiency",
    ci95_field="spectral_efficiency_ci95",
    estimate_field="spectral_efficiency_estimate",
    words="spectral efficiency",
    label="spectral efficiency (bit/s/Hz)",
    measure=estimates.spectral_efficiency,
    interval=statistics.interval,
)
METRICS = {each.name: each for each in (THROUGHPUT, OUTAGE, SPECTRAL_EFFICIENCY)}


def metric_for(results: Sequence[Result | TheoryResult], name: str | None = None) -> Metric:
    """The metric of that name, or else the one that the results are about.

    A sweep from fixed rates to the adaptive one has two, and only spectral efficiency suits both.
    """
    if name is None:
        own = (each.metric for each in results if each.metric != THROUGHPUT.name)
        name = next(own, THROUGHPUT.name)
    if name not in METRICS:
        raise InputError(f"metric: unknown metric {quoted(name)}. {choices(name, METRICS)}")
    return METRICS[name]
