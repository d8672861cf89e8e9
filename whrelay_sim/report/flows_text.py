"""A result's flows as tables for a terminal."""

from __future__ import annotations

from ..results.records import FlowResult, Result
from ..text.words import natural_order
from .terminal import NOTHING, Screen, decimal, quantity

CAUSE_WORDS = {
    "queue_full": "found a queue full",
    "outage": "were too weak",
    "collision": "collided",
    "busy": "found the addressee sending or not listening",
    "no_energy": "were cut off by a brown-out",
    "lost_bit": "followed a lost start bit",
    "discarded": "were discarded by a program",
}
ENERGY_NOTE = "A packet's energy counts transmissions only: no charging, start bits or leakage."
# Of more flows than this, the table shows the best and the worst.
_MOST_FLOWS = 20
_AT_EACH_END = 5


def show_flows(screen: Screen, result: Result) -> None:
    """Two tables, so that each fits 80 columns: the packets, and the time that they take."""
    if (whole := result.all_flows) is None:
        return
    names = natural_order(result.flows)
    heading = "Flows"
    if len(names) > _MOST_FLOWS:
        names.sort(key=lambda name: _merit(result.flows[name]))
        heading = f"The {_AT_EACH_END} worst and best of {len(names)} flows, by delivery ratio"
        names = names[:_AT_EACH_END] + names[-_AT_EACH_END:]
    flows = [(name, result.flows[name]) for name in names]
    if len(names) > 1:
        flows.append(("all flows", whole))
    screen.heading(heading)
    screen.table(
        ["flow", "offered", "delivered", "queued", "dropped", "ratio", "hops tried", "energy each"],
        [[name, *_packet_cells(flow)] for name, flow in flows],
    )
    screen.line(ENERGY_NOTE, "dim")
    screen.line()
    screen.table(
        ["flow", "mean delay", "median", "95%", "99%", "mean age", "queue", "longest"],
        [[name, *_time_cells(flow)] for name, flow in flows],
    )
    causes = [f"{n:,} {CAUSE_WORDS[cause]}" for cause, n in whole.dropped_by_cause.items() if n]
    if causes:
        screen.line(f"Dropped packets: {', '.join(causes)}")
    if len(names) > 1:
        screen.line(f"Jain's fairness of the flows' throughput: {decimal(result.flow_fairness, 3)}")
    if len(names) < len(result.flows):
        screen.line("--json, and flows.csv under --out, have every flow.", "dim")


def _merit(flow: FlowResult) -> tuple[float, float]:
    """A flow that was offered nothing has lost nothing."""
    ratio = 1.0 if flow.delivery_ratio is None else flow.delivery_ratio
    return ratio, -(flow.mean_delay_s or 0.0)


def _packet_cells(flow: FlowResult) -> list[str]:
    counts = (f"{count:,}" for count in (flow.offered, flow.delivered, flow.queued, flow.dropped))
    energy = quantity(flow.energy_per_packet_j, "J")
    return [*counts, decimal(flow.delivery_ratio), f"{flow.attempts:,}", energy]


def _time_cells(flow: FlowResult) -> list[str]:
    times_s = flow.median_delay_s, flow.p95_delay_s, flow.p99_delay_s, flow.mean_age_s
    return [
        "grows" if flow.queue_grows else quantity(flow.mean_delay_s, "s"),
        *(quantity(each, "s") for each in times_s),
        decimal(flow.mean_queue, 3),
        NOTHING if flow.max_queue is None else f"{flow.max_queue:,}",
    ]
