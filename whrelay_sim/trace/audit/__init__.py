"""Checks a trace's records against the model and against each other, a part at a time."""

from __future__ import annotations

import numpy as np

from ...model.system import System, name_of
from ..expected import RESTATED_SELECTIONS, Expected
from ..hops import RESTATED_PROTOCOLS
from ..reader import RunTrace
from . import energy, events, packets, programs, radio
from .findings import RULES, Audit, Findings, Rule
from .sequence import Sequence

__all__ = ["RULES", "Audit", "audit"]


def audit(trace: RunTrace) -> Audit:
    """The first block that breaks each rule."""
    findings = Findings()
    sequence = Sequence(trace, findings)
    # An altered trace may hold any number at all; each check is written to fail on NaN.
    with np.errstate(all="ignore"):
        for number, part in enumerate(trace.manifest.parts):
            table = trace.stream_part("blocks", number).read_all()
            if not sequence.check_numbers(table, part):
                continue
            model = Expected(trace.system, trace.rows.records(table))
            sequence.check_blocks(model, table)
            sequence.check_patterns(model, table, trace.stream_part("patterns", number).read_all())
            energy.check(model, findings)
            if trace.system.programs:
                if trace.records("events"):
                    recorded = trace.stream_part("events", number).read_all()
                    events.check_time(model, recorded, findings)
                    programs.check(model, recorded, findings)
                continue
            radio.check(model, findings, sequence.previous_routes(model))
            if trace.records("events"):
                events.check(model, trace.stream_part("events", number).read_all(), findings)
            if trace.records("packets"):
                packets.check(model, trace.stream_part("packets", number), findings)
    sequence.check_end()
    return Audit(
        folder=str(trace.folder),
        finished=trace.manifest.finished,
        blocks=len(trace.span),
        violations=findings.in_order(),
        left_out=_left_out(trace),
    )


def _left_out(trace: RunTrace) -> dict[str, str]:
    """The rules that the trace does not allow to be checked, or not in full, and why."""
    if trace.system.programs:
        return _left_out_of_programs(trace)
    left_out = _unknown_code(trace.system)
    if not trace.records("events"):
        why = "left out: the trace has no events"
        left_out |= {Rule.START_BIT: why, Rule.ONE_TRANSMITTER: why}
    if not trace.records("packets"):
        left_out[Rule.PACKETS] = "counts only: the trace has no row for each packet"
    return {str(rule): why for rule, why in left_out.items()}


def _left_out_of_programs(trace: RunTrace) -> dict[str, str]:
    theirs = Rule.START_BIT, Rule.ONE_TRANSMITTER, Rule.ALPHA, Rule.SELECTION
    left_out = dict.fromkeys(theirs, "left out: that is for the nodes' programs to decide")
    left_out[Rule.PACKETS] = "counts only: a program may hold a packet, or send it again"
    if not trace.records("events"):
        left_out |= dict.fromkeys((Rule.FLOWS, Rule.OUTAGE), "left out: the trace has no events")
    return {str(rule): why for rule, why in left_out.items()}


def _unknown_code(system: System) -> dict[Rule, str]:
    unknown = [(role, part) for role, part in system.plug_in_parts if role == "harvester"]
    if type(system.protocol) not in RESTATED_PROTOCOLS:
        unknown.insert(0, ("protocol", system.protocol))
    if type(system.selection) not in RESTATED_SELECTIONS:
        unknown.insert(0, ("selection rule", system.selection))
    rules = {
        "selection rule": [Rule.SELECTION],
        "protocol": [Rule.ALPHA, Rule.SELECTION],
        "harvester": [Rule.FLOWS, Rule.ALPHA, Rule.SELECTION],
    }
    return {
        rule: f"left out: it depends on the plug-in {role} {name_of(part)!r}"
        for role, part in unknown
        for rule in rules[role]
    }
