"""Each source's flow: its own `traffic` laid over that of `[source]`, and that over `[traffic]`."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

from ...model.nodes import SOURCE, BatteryNode, MainsNode
from ...model.traffic import Arrivals, Flow, Traffic
from ..keys import Key, Tables
from ..schema.layers import laid_over
from ..schema.models import Made
from ..schema.parts import Parts
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.tables import Settings, TrafficTable
from .wiring import Wiring

_NEEDS = {
    Arrivals.POISSON: ("interval", 'the mean time between packets, such as "5 s"'),
    Arrivals.PERIODIC: ("interval", 'the time between packets, such as "5 s"'),
    Arrivals.REPLAY: ("file", "the file of arrival times"),
}
# The keys that do not go to the reader of a file.
_NOT_READ = "interval", "offset", "queue", "retries"


class Flows:
    """What is wrong goes to `problems`."""

    def __init__(
        self,
        sources: Sequence[BatteryNode | MainsNode],
        settings: Settings,
        wiring: Wiring,
        parts: Parts,
        resources: Resources,
        problems: Problems,
    ) -> None:
        self._resources, self._problems = resources, problems
        self._parts = parts
        # By source, with defaults and overrides applied. One without any traffic table has none.
        self.resolved: Tables = {}
        # Sources without a table of their own share what is made of the others.
        made: dict[Key, tuple[Traffic, Tables]] = {}
        flows = []
        for source in sources:
            traffic = Traffic()
            if layers := _layers(settings, source.name):
                if (key := next(reversed(layers))) not in made:
                    made[key] = self._traffic(layers)
                traffic, self.resolved[source.name] = made[key]
            flows.append(Flow(source, wiring.destinations_of[source.name], traffic))
        self.flows = tuple(flows)

    def _traffic(self, layers: dict[Key, TrafficTable]) -> tuple[Traffic, Tables]:
        table = reduce(laid_over, layers.values())
        model, problems = Arrivals(table.model), self._problems
        traffic = Traffic(model, queue=float(table.queue), retries=float(table.retries))
        key = next((key for key in reversed(layers) if "model" in layers[key].model_fields_set), ())
        if model is Arrivals.SATURATED:
            if not key and (unused := sorted(table.model_fields_set & {"interval", "file"})):
                why = 'has no effect, as the model is "saturated" unless another is given'
                problems.warn(_key_in(layers, unused[0]), why)
        elif getattr(table, (need := _NEEDS[model])[0]) is None:
            if not problems.explains(*((*each, need[0]) for each in layers)):
                problems.missing((*key, need[0]), f"The {model} model needs {need[1]}")
        elif model is not Arrivals.REPLAY:
            offset_s = table.offset if model is Arrivals.PERIODIC else None
            offset_s = None if offset_s is None else float(offset_s)
            traffic = replace(traffic, interval_s=float(table.interval or 0.0), offset_s=offset_s)
        elif not problems.explains(*layers):
            with problems.at(key := _key_in(layers, "file")[:-1]):
                identity = "arrivals", repr(table.file), repr(table.options(*_NOT_READ))
                made = self._parts.make_once(key, identity, partial(self._read, table))
                traffic = replace(traffic, times_s=made.part)
        return traffic, table.model_dump(exclude_none=True)

    def _read(self, table: TrafficTable) -> Made:
        from ...measured.arrivals import read_arrivals

        keys = {name: each for name, each in table.options(*_NOT_READ).items() if each is not None}
        read = read_arrivals(table.origin(self._resources), **keys)
        digest = hashlib.sha256(read.times_s.tobytes()).hexdigest()
        return Made(read.times_s, None, f"{table.file}: {read.summary}", digest, read.warnings)


def traffic_key(settings: Settings, source: str, name: str) -> Key:
    """Where a key of a source's traffic stands, or would be put."""
    return _key_in(_layers(settings, source), name)


def _layers(settings: Settings, source: str) -> dict[Key, TrafficTable]:
    """The tables that bear on a source's traffic, the most general first."""
    own = settings.sources.get(source)
    tables = {
        ("traffic",): settings.traffic,
        (SOURCE, "traffic"): settings.source.traffic,
        ("sources", source, "traffic"): own.traffic if own else None,
    }
    return {key: table for key, table in tables.items() if table is not None}


def _key_in(layers: dict[Key, TrafficTable], name: str) -> Key:
    giving = (key for key in reversed(layers) if name in layers[key].model_fields_set)
    return (*next(giving, ("traffic",)), name)
