"""A trace's summary, its audit and the answer to a query, for a terminal."""

from __future__ import annotations

import itertools
from statistics import fmean

import pyarrow as pa

from ..collection import points_as_json
from ..host.table_files import json_rows
from ..model.system import System, name_of
from ..text.units import in_db, in_dbm, readable
from ..text.words import counted, listed, natural_order
from ..trace.audit import RULES, Audit
from ..trace.lanes import lanes_of
from ..trace.opened import Trace, runs_in
from ..trace.reader import RunTrace
from ..trace.relay_use import Reason, RelayUse, relay_use
from ..trace.spans import STATES
from ..trace.sums import time_in_state_s
from .results_text import show_details, show_results
from .terminal import NOTHING, Screen, percent

_MOST_DETAILED_RUNS = 8
_WORDS = {
    Reason.CARRIED: "carried",
    Reason.SHORT: "short of energy",
    Reason.UNDECODED: "could not decode",
    Reason.LOST_SELECTION: "lost the selection",
    Reason.COLLIDED: "collided",
    Reason.OUTSIDE_WINDOW: "outside the window",
    Reason.OTHERS_SHORT: "another node was short",
    Reason.EARLIER_OUTAGE: "an earlier hop failed",
    Reason.BUSY: "was sending",
    Reason.QUEUE_FULL: "queue full",
    Reason.LOST_ONWARD: "lost on the next hop",
    Reason.STILL_QUEUED: "still queued",
    Reason.NO_ROOM: "no packet fitted",
    Reason.NO_DATA: "no data",
    Reason.UNKNOWN: "a plug-in decided",
}


def show_summary(screen: Screen, trace: Trace) -> None:
    results, runs = trace.summary(), [run for run in runs_in(trace) if run.span]
    show_results(screen, results, details=False)
    for run in runs_in(trace):
        if not run.span:
            screen.line(f"{run.folder}: unfinished, and it has no whole part yet")
    for run, result in zip(runs, results, strict=True):
        if len(runs) > _MOST_DETAILED_RUNS:
            screen.line(
                f"{run.folder}  {run.label}{'' if run.manifest.finished else ', unfinished'}"
            )
            continue
        screen.heading(f"── {run.folder}  {run.label}".strip())
        for line in what_was_run(run):
            screen.line(line)
        show_details(screen, result)
        _show_time_in_state(screen, run)
        _show_relay_use(screen, run)
        if run.system.follows_packets and not run.records("packets"):
            screen.line("The flows' figures need a trace with --trace-level packets.", "dim")
            if not run.system.access.counts_blocks:
                rough = "Without them, a block's throughput counts for its first delivery's route."
                screen.line(rough, "dim")


def summary_as_json(trace: Trace) -> str:
    """What `run --json` prints, and each run's time in each state."""
    points, runs = trace.summary().to_dict()["results"], (run for run in runs_in(trace) if run.span)
    for point, run in zip(points, runs, strict=True):
        point["time_in_state_s"] = time_in_state_s(run)
    return points_as_json(points)


def what_was_run(run: RunTrace) -> list[str]:
    manifest, system = run.manifest, run.system
    rate = "adaptive rate" if system.adaptive else f"threshold {in_db(system.snr_threshold)}"
    return [
        f"{system.protocol_name}; {_network(system)}, {rate}, T = {readable(system.block_s, 's')}",
        f"Blocks {run.span[0]:,} to {run.span[-1]:,} of {manifest.blocks:,}, seed {manifest.seed}, "
        f"level {manifest.level}, {'finished' if manifest.finished else 'unfinished'}; "
        f"written by whrelay-sim {manifest.version}",
    ]


def _network(system: System) -> str:
    if not system.routes:  # a scheme chooses the powers, whatever the nodes' roles are
        return f"{counted(len(system.everyone), 'node')}, {counted(len(system.links), 'link')}"
    network = f"{counted(len(system.relays), 'relay')}, {counted(len(system.links), 'link')}"
    if len(system.flows) > 1:
        network = f"{len(system.flows):,} flows, {network}"
    if len(system.routes) > 1 and system.access.counts_blocks:
        network += f", {len(system.routes):,} routes, {name_of(system.selection)}"
    powers = {relay.power_w for relay in system.relays}
    relay = f", relay {in_dbm(min(powers))}" if len(powers) == 1 and min(powers) else ""
    sent_w = {source.power_w for source in system.sources}
    source = f"source {in_dbm(min(sent_w)) if min(sent_w) else 'harvests'}"
    source = source if len(sent_w) == 1 else "sources of several powers"
    return f"{network}; {source}{relay}"


def _show_time_in_state(screen: Screen, trace: RunTrace) -> None:
    if (times_s := time_in_state_s(trace)) is None:
        screen.line("Each node's time in each state needs --trace-level events.", "dim")
        return
    lanes = lanes_of(trace.system, {name: own["sending"] for name, own in times_s.items()})
    states, rows = [*STATES, "idle"], []
    for label, nodes in lanes:
        means_s = [fmean(times_s[name][state] for name in nodes) for state in states]
        cells = [_seconds(each) if each else NOTHING for each in means_s]
        rows.append([label, *cells, percent(means_s[0] / sum(means_s))])
    screen.heading("Each node's time")
    screen.table(["node", *states, "duty cycle"], rows)
    note = "The duty cycle is the share of the time in which a node sends, data or only energy."
    shared = " A row of several nodes has their mean, and --json has each."
    screen.line(note + (shared if len(lanes) < len(times_s) else ""), "dim")


def _seconds(time_s: float) -> str:
    return readable(time_s, "s") if time_s < 1000.0 else f"{time_s:,.0f} s"


def _show_relay_use(screen: Screen, trace: RunTrace) -> None:
    in_blocks = trace.system.access.counts_blocks
    if not (trace.system.relays and trace.system.routes and (in_blocks or trace.records("events"))):
        return
    uses, whole = relay_use(trace), "blocks" if in_blocks else "packets sent to it"
    screen.heading(f"Why each relay did not carry more, in shares of the {whole}")
    unrouted = [name for name in natural_order(uses) if not uses[name].on_a_route]
    rows = []
    for name in natural_order(uses.keys() - unrouted):
        counts = uses[name].counts
        shares = [
            percent(counts[each] / counts.total()) if counts[each] else NOTHING for each in _WORDS
        ]
        rows.append([name, _main_reason(uses[name]), *shares])
    screen.table(["relay", "main reason", *_WORDS.values()], rows)
    if unrouted:
        screen.line(f"On no route: {listed(unrouted)}")


def _main_reason(use: RelayUse) -> str:
    if not use.charged:
        return "never charged"
    hindrances = [each for each in _WORDS if each is not Reason.CARRIED and use.counts[each]]
    if not hindrances:
        return "none" if use.counts.total() else "nothing was sent to it"
    return _WORDS[max(hindrances, key=use.counts.__getitem__)]


def show_audit(screen: Screen, audit: Audit, every_rule: bool) -> None:
    """The verdict, and the rules that failed or were left out, or else all of them."""
    verdict = "passed" if audit.passed else f"{counted(len(audit.violations), 'rule')} broken"
    state = "" if audit.finished else ", unfinished"
    screen.line(f"{audit.folder}: {verdict} ({counted(audit.blocks, 'block')}{state})", "bold")
    broken = {each.rule: each for each in audit.violations}
    for rule, meaning in RULES.items():
        if rule in broken:
            first = broken[rule]
            screen.line(f"  FAILED  {rule:<17} block {first.block}: {first.message}", "red")
        elif rule in audit.left_out:
            screen.line(f"  note    {rule:<17} {audit.left_out[rule]}", "dim")
        elif every_rule and rule in audit.rules:
            screen.line(f"  ok      {rule:<17} {meaning}")


MOST_ROWS = 1000


def show_answer(batches: pa.RecordBatchReader) -> None:
    """The first rows as a table."""
    every = (
        row
        for batch in batches
        for row in zip(*(each[: MOST_ROWS + 1].to_pylist() for each in batch.columns), strict=True)
    )
    rows = [[_cell(value) for value in row] for row in itertools.islice(every, MOST_ROWS + 1)]
    screen = Screen()
    screen.table(batches.schema.names, rows[:MOST_ROWS], keep_empty=True)
    if len(rows) > MOST_ROWS:
        screen.line(f"These are the first {MOST_ROWS:,} rows. --csv and --json print them all.")


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def print_json(batches: pa.RecordBatchReader) -> None:
    """Every row, as a list of objects."""
    print("[", end="")
    for number, row in enumerate(json_rows(batches)):
        print(",\n" if number else "\n", row, sep="", end="")
    print("\n]")
