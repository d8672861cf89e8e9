"""Results as flat tables, with units in the column names."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from ..scenario.labels import as_text
from ..text.units import Unit, try_split
from ..text.words import distinct_names
from .choosing import Swept
from .differences import Difference
from .metrics import BLOCK_METRICS, FLOW_METRICS, Metric, meters_of
from .records import ENERGIES, FlowMeans, FlowResult, Radiated, Result, Share, TheoryResult

Row = dict[str, Any]
_THEORY = {
    **{f"theory_{name}": name for name in BLOCK_METRICS},
    "theory_paper": "paper",
    "theory_ceiling": "ceiling",
    "theory_error": "error",
    "theory_method": "method",
}
_TIMED_THEORY = "delivery_ratio", "mean_delay_s", "mean_age_s", "mean_queue", "collision_share"
_SETTINGS = {"protocol", "blocks", "warmup_blocks", "replications", "seed", "metric"}
# The type of a column that has no value, where that is not a float.
_KINDS = dict.fromkeys(("theory_method", "no_theory", "verdict"), pa.string())
_KINDS |= dict.fromkeys(("blocks_until_short", "replications_short", "max_queue"), pa.int64())
_KINDS |= dict.fromkeys(("packets_sent", "packets_lost"), pa.int64())
_WITH_ENDS = "", "_ci95_low", "_ci95_high"
# So much of a meter's name fits in a column's, with the prefix and those endings.
_LONGEST_METER = 40


@dataclass(frozen=True)
class Parameter:
    """A swept or optimized key's value at each point: numbers in one unit, or else text."""

    key: str
    values: list[Any]
    numeric: bool
    unit: Unit | None = None

    @property
    def column(self) -> str:
        unit = self.unit.name.replace("/", "per_").replace("%", "percent") if self.unit else ""
        # In lower case, mW and MW would be one name.
        return f"{self.key} {re.sub('^M', 'mega', unit)}"


def parameters_of(results: Sequence[Swept]) -> list[Parameter]:
    """Each key that varies, in sweep order. A position stands as a coordinate, if one will do."""
    return [_coordinate(key, given) or _parameter(key, given) for key, given in _given(results)]


def _given(results: Sequence[Swept]) -> list[tuple[str, list[Any]]]:
    keys = dict.fromkeys(key for result in results for key in result.parameters)
    return [(key, [result.parameters.get(key) for result in results]) for key in keys]


def _coordinate(key: str, given: list[Any]) -> Parameter | None:
    """The first coordinate that tells all of some positions apart."""
    if not key.endswith(".position") or not all(isinstance(each, list) for each in given):
        return None
    if (places := len(set(map(as_text, given)))) < 2:
        return None
    coordinates = (_parameter(key, list(each)) for each in zip(*given, strict=False))
    return next((c for c in coordinates if c.numeric and len(set(c.values)) == places), None)


def _parameter(key: str, given: list[Any]) -> Parameter:
    quantities = {at: try_split(value) for at, value in enumerate(given) if value is not None}
    units = [quantity[1] for quantity in quantities.values() if quantity is not None]
    dimensions = {unit and unit.dimension for unit in units}
    if key == "name" or len(units) < len(quantities) or len(dimensions) != 1:
        return Parameter(key, [None if each is None else as_text(each) for each in given], False)
    common, values = units[0], list(given)
    for at, quantity in quantities.items():
        assert quantity is not None
        number, unit = quantity
        if unit is not None and common is not None:
            values[at] = number if unit == common else common.from_si(unit.to_si(number))
        elif isinstance(given[at], str):
            values[at] = number
    return Parameter(key, values, True, common)


def tables(results: Sequence[Result]) -> dict[str, pa.Table]:
    """By name, the tables that `--out` saves. None of them is empty."""
    by_point = {
        "relays": [_rows("relay", r.relays | r.sources | r.nodes) for r in results],
        "routes": [_rows("route", r.routes) for r in results],
        "flows": [[_flow_row(r, name) for name in r.flows] for r in results],
        "meters": [[_meter_row(r, name) for name in r.meters] for r in results],
    }
    found = {name: _table(results, rows) for name, rows in by_point.items() if any(rows)}
    return {"results": point_table(results), **found} if results else {}


def point_table(results: Sequence[Result | TheoryResult]) -> pa.Table:
    """A row a point."""
    # A saved result may lack an outcome that its release did not count. Its cell stays empty.
    outcomes = dict.fromkeys(
        name for each in results if isinstance(each, Result) for name in each.outcomes
    )
    rows = [_point_row(each, outcomes) | _optional_cells(each) for each in results]
    meters = meters_of(results)
    names = distinct_names(meter_column(each) + end for each in meters for end in _WITH_ENDS)
    for row, result in zip(rows, results, strict=True):
        cells = (c for m in meters for c in (m.value(result), *(m.ci95(result) or (None, None))))
        row.update(zip(names, cells, strict=True))
    return _table(results, [[row] for row in rows])


def meter_column(meter: Metric) -> str:
    """Its prefix keeps it apart from our own columns, whatever the meter's name."""
    return distinct_names([f"meter {meter.name[:_LONGEST_METER]}"])[0]


def difference_table(found: Sequence[Difference]) -> pa.Table:
    """A row a difference: the point's parameters, the figures, and the baseline's parameters."""
    rows = [
        {"metric": each.metric, "difference": each.difference}
        | dict(zip(("ci95_low", "ci95_high"), each.ci95, strict=True))
        | each.model_dump(include={"relative", "paired", "verdict"})
        for each in found
    ]
    table = _table(found, [[row] for row in rows])
    for key, _ in _given(found):
        # The points' values come first, so that both columns have one unit.
        both = [each.parameters.get(key) for each in found]
        parameter = _parameter(key, both + [each.baseline.get(key) for each in found])
        name = distinct_names([*table.column_names, f"baseline {parameter.column}"])[-1]
        table = table.append_column(name, pa.array(parameter.values[len(found) :]))
    return table


def _flow_row(result: Result, name: str) -> Row:
    flow, source = result.flows[name], (result.radiated or {}).get(name)
    cells = {"flow": name, **_flow_cells(flow), "throughput": flow.throughput}
    return cells | _radiated_cells(None if source is None else [source])


def _meter_row(result: Result, name: str) -> Row:
    meter = result.meters[name]
    low, high = meter.ci95 or (None, None)
    cells = {"meter": name, "value": meter.value, "ci95_low": low, "ci95_high": high}
    return cells | meter.model_dump(include={"unit", "better", "pairs"})


def _rows(noun: str, shares: Mapping[str, Share]) -> list[Row]:
    return [{noun: name, **each.model_dump()} for name, each in shares.items()]


def _table(results: Sequence[Swept], by_point: list[list[Row]]) -> pa.Table:
    """Each point's rows, led by its parameters."""
    rows = [(at, row) for at, own in enumerate(by_point) for row in own]
    # A table keeps each position whole.
    parameters = [_parameter(key, given) for key, given in _given(results)]
    swept = {each.key for each in parameters}
    every = dict.fromkeys(name for _, row in rows for name in row)
    fields = [name for name in every if name not in swept & _SETTINGS]
    names = distinct_names([*fields, *(each.column for each in parameters)])[len(fields) :]
    columns = {
        name: pa.array([parameter.values[at] for at, _ in rows])
        for name, parameter in zip(names, parameters, strict=True)
    }
    for name in fields:
        array = pa.array([row.get(name) for _, row in rows])
        kind = _KINDS.get(name, pa.float64())
        columns[name] = array.cast(kind) if pa.types.is_null(array.type) else array
    return pa.table(columns)


def _optional_cells(result: Result | TheoryResult) -> Row:
    """The cells that only some points have. A study without any gets no such columns."""
    exact = {f"theory_{name}": getattr(result.theory, name, None) for name in _TIMED_THEORY}
    exact["theory_bottleneck"] = result.theory and result.theory.bottleneck
    for metric in BLOCK_METRICS.values():
        ends = (f"theory_{metric.name}_{end}" for end in ("low", "high"))
        exact |= dict(zip(ends, metric.bounds(result) or (), strict=False))
    cells = {name: value for name, value in exact.items() if value is not None}
    if isinstance(result, Result) and result.all_flows is not None:
        return _flow_cells(result.all_flows) | {"flow_fairness": result.flow_fairness} | cells
    return cells


def _flow_cells(flow: FlowResult) -> Row:
    cells = {name: getattr(flow, name) for name in ("offered", "delivered", "queued", "dropped")}
    cells |= {f"dropped_{cause}": count for cause, count in flow.dropped_by_cause.items()}
    for metric in FLOW_METRICS.values():
        cells |= _mean_cells(metric, flow)
    others = "median_delay_s", "p95_delay_s", "p99_delay_s", "max_queue", "queue_grows", "attempts"
    return cells | {name: getattr(flow, name) for name in others}


def _mean_cells(metric: Metric, of: FlowMeans) -> Row:
    low, high = metric.ci95(of) or (None, None)
    ends = {f"{metric.ci95_field}_low": low, f"{metric.ci95_field}_high": high}
    return {metric.name: metric.value(of), **ends}


def _point_row(result: Result | TheoryResult, outcomes: Iterable[str]) -> Row:
    theory = {name: getattr(result.theory, field, None) for name, field in _THEORY.items()}
    theory["no_theory"] = result.no_theory
    if isinstance(result, TheoryResult):
        return theory
    figures: dict[str, Any] = {}
    for metric in BLOCK_METRICS.values():
        figures |= _mean_cells(metric, result)
    relays = result.relays.values()
    return {
        "protocol": result.protocol,
        **figures,
        "bit_rate_bps": result.bit_rate_bps,
        **theory,
        "verdict": result.theory and result.theory.verdict,
        "packet_throughput": result.packet_throughput,
        **{f"share_{name}": result.outcomes.get(name) for name in outcomes},
        **{f"packets_{name}": count for name, count in result.packets},
        **{name: sum((getattr(relay, name) for relay in relays), 0.0) for name in ENERGIES},
        "fairness": result.fairness,
        **result.model_dump(include={"engine", *_SETTINGS}),
        **_radiated_cells(None if result.radiated is None else list(result.radiated.values())),
        "radiated_per_packet_j": result.radiated_per_packet_j,
    }


def _radiated_cells(nodes: Sequence[Radiated] | None) -> dict[str, float | None]:
    if nodes is None:
        return {"radiated_j": None, "radiated_w": None}
    return {
        "radiated_j": math.fsum(each.energy_j for each in nodes),
        "radiated_w": math.fsum(each.mean_power_w for each in nodes),
    }
