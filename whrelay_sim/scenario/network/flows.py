"""Each source's traffic: its own table laid over that of `[source]`, and that over `[traffic]`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial, reduce

from ...model.nodes import SOURCE
from ...model.traffic import Arrivals, Traffic
from ..keys import Key
from ..schema.layers import laid_over
from ..schema.models import Made
from ..schema.parts import Parts
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.tables import Settings, TrafficTable

_NEEDS = {
    Arrivals.POISSON: ("interval", 'the mean time between packets, such as "5 s"'),
    Arrivals.PERIODIC: ("interval", 'the time between packets, such as "5 s"'),
    Arrivals.REPLAY: ("file", "the file of arrival times"),
}
# The keys that do not go to the reader of a file.
_NOT_READ = "interval", "offset", "queue", "retries"


def traffic_table(settings: Settings, source: str) -> TrafficTable | None:
    """With defaults and overrides applied. None if no table bears on the source."""
    layers = _layers(settings, source)
    return reduce(laid_over, layers.values()) if layers else None


def traffic_of(settings: Settings, source: str, parts: Parts, problems: Problems) -> Traffic:
    """What is wrong goes to `problems`."""
    if (table := traffic_table(settings, source)) is None:
        return Traffic()
    model, layers = Arrivals(table.model), _layers(settings, source)
    traffic = Traffic(model, queue=float(table.queue), retries=float(table.retries))
    key = _giving(layers, "model")
    if model is Arrivals.SATURATED:
        if not key and (unused := sorted(table.model_fields_set & {"interval", "file"})):
            why = 'has no effect, as the model is "saturated" unless another is given'
            problems.warn(traffic_key(settings, source, unused[0]), why)
        return traffic
    needed, meaning = _NEEDS[model]
    if getattr(table, needed) is None:
        if not problems.explains(*((*each, needed) for each in layers)):
            problems.missing((*key, needed), f"The {model} model needs {meaning}")
    elif model is not Arrivals.REPLAY:
        offset_s = table.offset if model is Arrivals.PERIODIC else None
        offset_s = None if offset_s is None else float(offset_s)
        return replace(traffic, interval_s=float(table.interval or 0.0), offset_s=offset_s)
    elif not problems.explains(*layers):
        with problems.at(key := _giving(layers, "file")):
            identity = "arrivals", repr(table.file), repr(table.options(*_NOT_READ))
            made = parts.make_once(key, identity, partial(_read, table, parts.resources))
            return replace(traffic, times_s=made.part)
    return traffic


def _read(table: TrafficTable, resources: Resources) -> Made:
    from ...measured.arrivals import read_arrivals

    keys = {name: each for name, each in table.options(*_NOT_READ).items() if each is not None}
    read = read_arrivals(table.origin(resources), **keys)
    return Made.from_file(read.values, table.file, read, read.values.tobytes())


def traffic_key(settings: Settings, source: str, name: str) -> Key:
    """Where a key of a source's traffic stands, or would be put."""
    table = _giving(_layers(settings, source), name) or ("traffic",)
    return (*table, name)


def _layers(settings: Settings, source: str) -> dict[Key, TrafficTable]:
    """The tables that bear on a source's traffic, the most general first."""
    own = settings.sources.get(source)
    tables = {
        ("traffic",): settings.traffic,
        (SOURCE, "traffic"): settings.source.traffic,
        ("sources", source, "traffic"): own.traffic if own else None,
    }
    return {key: table for key, table in tables.items() if table is not None}


def _giving(layers: dict[Key, TrafficTable], name: str) -> Key:
    """The key of the table whose value of `name` counts. Empty if none gives it."""
    return next((key for key in reversed(layers) if name in layers[key].model_fields_set), ())
