"""Checks a trace's records against the model and against each other, a part at a time."""

from __future__ import annotations

import numpy as np

from ...model.system import System, name_of
from ..expected import RESTATED_SELECTIONS, Expected
from ..hops import RESTATED_PROTOCOLS
from ..meters import sound_rows
from ..reader import RunTrace
from ..rows import numbers_of
from . import batteries, energy, packets, radio, scheme, slots
from .air import Air
from .events import Noted
from .findings import RULES, Audit, Findings, Rule
from .followed import FollowedPackets
from .receptions import Receptions
from .sequence import Sequence
from .verdicts import Verdicts

__all__ = ["RULES", "Audit", "audit"]
_OF_BLOCK_PROTOCOLS = Rule.START_BIT, Rule.ONE_TRANSMITTER, Rule.ALPHA, Rule.SELECTION


def audit(trace: RunTrace) -> Audit:
    """The first block that breaks each rule."""
    system, findings = trace.system, Findings()
    sequence, verdicts = Sequence(trace, findings), Verdicts(trace)
    followed = FollowedPackets(trace, findings)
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
            if not system.told_by_events:
                radio.check(model, findings, sequence.previous_routes(model))
            if trace.records("events"):
                _check_events(trace, number, model, findings, verdicts, followed)
            if trace.records("packets") and not system.follows_packets:
                packets.check(model, trace.stream_part("packets", number), findings)
            if trace.records("meters"):
                _check_meters(trace, number, findings)
    sequence.check_end()
    rules = _rules_for(trace)
    return Audit(
        folder=str(trace.folder),
        finished=trace.manifest.finished,
        blocks=len(trace.span),
        violations=findings.in_order(),
        left_out={str(rule): why for rule, why in _left_out(trace).items() if rule in rules},
        rules=list(map(str, rules)),
    )


def _check_events(
    trace: RunTrace,
    part: int,
    model: Expected,
    findings: Findings,
    verdicts: Verdicts,
    followed: FollowedPackets,
) -> None:
    """The events say what each node sent and when it listened. The rest is physics."""
    system, table = trace.system, trace.stream_part("events", part).read_all()
    noted = Noted(model, trace.completed(table, model.blocks), findings)
    noted.check_order()
    if trace.manifest.has_sequence:
        noted.check_sequence(trace.manifest.events_before(part))
    if system.scheme is not None:
        scheme.check(model, trace.rows.events_in(noted.table), findings)
        return
    if system.access.counts_blocks and not system.has_users_programs:
        slots.check(noted)
    air = Air(noted)
    receptions = Receptions(air, batteries.check(air))
    verdicts.check(noted)
    if system.follows_packets:
        rows = (row for batch in trace.stream_part("packets", part) for row in batch.to_pylist())
        followed.check(noted, receptions, rows)


def _check_meters(trace: RunTrace, part: int, findings: Findings) -> None:
    """Only their plug-ins know what they should hold."""
    table, manifest = trace.stream_part("meters", part).read_all(), trace.manifest
    sound = sound_rows(table, manifest.meter_kinds, manifest.parts[part].span)
    findings.require(Rule.AGREE, sound, numbers_of(table, "block"), "no meter can have these sums")


def _rules_for(trace: RunTrace) -> list[Rule]:
    """Without `reception`, the rule `outage` covers each hop's SNR."""
    system = trace.system
    applies = dict.fromkeys(_OF_BLOCK_PROTOCOLS, system.access.counts_blocks)
    applies[Rule.RECEPTION] = system.told_by_events or trace.records("events")
    applies[Rule.LITTLE] = system.follows_packets
    return [rule for rule in Rule if applies.get(rule, True)]


def _left_out(trace: RunTrace) -> dict[Rule, str]:
    """The rules that the trace does not allow to be checked, or not in full, and why."""
    system = trace.system
    if system.scheme is not None:
        return _left_to_the_scheme(trace)
    need_events = [Rule.START_BIT, Rule.ONE_TRANSMITTER]
    if system.told_by_events:
        need_events += Rule.FLOWS, Rule.OUTAGE, Rule.RECEPTION, Rule.LITTLE
        why = "left out: it is not worked out again with queues, capture, or bits that cost"
        left_out = dict.fromkeys((Rule.ALPHA, Rule.SELECTION), why)
    else:
        left_out = _unknown_code(system)
    if system.follows_packets:
        need_events.append(Rule.PACKETS)
    elif system.has_users_programs:
        left_out[Rule.PACKETS] = "counts only: a program may hold a packet, or send it again"
    elif not trace.records("packets"):
        left_out[Rule.PACKETS] = "counts only: the trace has no row for each packet"
    if not trace.records("events"):
        left_out |= dict.fromkeys(need_events, "left out: the trace has no events")
    if system.has_users_programs:
        why = "left out: that is for the nodes' programs to decide"
        left_out |= dict.fromkeys(_OF_BLOCK_PROTOCOLS, why)
    return left_out


def _left_to_the_scheme(trace: RunTrace) -> dict[Rule, str]:
    left_out = {
        Rule.START_BIT: "left out: a scheme's orders need no start bit",
        Rule.ONE_TRANSMITTER: "left out: a scheme may let several nodes send at once",
        Rule.SELECTION: "left out: a scheme has no routes",
        Rule.ALPHA: "sums only: it is checked against the slots, which the scheme chose",
        Rule.OUTAGE: "sums only: it is checked against the deliveries, which the scheme judged",
    }
    for role, part in trace.system.plug_in_parts:
        if role == "harvester":
            why = f"the rest depends on the plug-in harvester {name_of(part)!r}"
            left_out[Rule.FLOWS] = f"spending only: {why}"
    if not trace.records("events"):
        need_events = Rule.FLOWS, Rule.ALPHA, Rule.OUTAGE, Rule.RECEPTION, Rule.PACKETS
        left_out |= dict.fromkeys(need_events, "left out: the trace has no events")
    return left_out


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
