"""The tables of a scenario file. The defaults are the paper's system."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...measured.given import GivenArray, Origin
from ...model.meters import FLOW_METRICS, METRICS
from ...model.traffic import Arrivals
from .. import limits
from ..keys import Key, as_table
from . import values
from .resources import Resources
from .values import Table, one_of, whole, written

# A protocol, rule, fading, harvester or program: a name, a table or an object. parts.py checks it.
Part = Any


class DataFile(Table):
    """The keys of every table that reads data."""

    file: values.File | None = None
    sheet: values.NameOrNumber | None = None
    variable: str | None = None
    where: values.RowFilter | None = None
    delimiter: str | None = None
    decimal: Annotated[str, one_of(".", ",")] | None = None

    def origin(self, resources: Resources) -> Origin:
        assert self.file is not None
        return self.file if isinstance(self.file, GivenArray) else resources.path(self.file)

    def options(self, *others: str) -> dict[str, Any]:
        """The keys that go to the reader as they are."""
        return {name: value for name, value in self if name not in ("model", "file", *others)}


class BatteryTable(Table):
    capacity: values.Capacity = written("unlimited")
    initial: values.Stored = written("0 J")
    leakage: values.Leakage = written("0 W")
    # It turns a charge into an energy, and a current into a power.
    voltage: values.CellVoltage | None = None
    capacitance: values.Capacitance | None = None
    min_voltage: values.Voltage | None = None
    max_voltage: values.Voltage | None = None
    carry_over: bool | None = None


class TrafficTable(DataFile):
    """One table for all models, so that a sweep can change the model alone."""

    model: Annotated[str, one_of(*map(str, Arrivals))] = "saturated"
    interval: values.Time | None = None
    offset: values.Span | None = None
    queue: values.QueueSize = written("unlimited")
    retries: values.Retries = 0
    column: values.Column | None = None
    unit: Annotated[str, one_of("s", "ms", "us", "ns", "min", "h", "d")] | None = None
    time_format: str | None = None
    start: values.Moment | None = None
    row: values.NameOrNumber | None = None
    missing: Annotated[str, one_of("error", "skip")] | None = None
    no_reading: values.NoReading | None = None


AnyTraffic = Annotated[TrafficTable | None, BeforeValidator(as_table)]


class MainsSourceTable(Table):
    power: values.Power = written("46 dBm")
    noise: values.Noise = written("-100 dBm")
    noise_figure: values.NoiseFigure | None = None
    conversion_noise: values.Drain | None = None
    antenna_gain: values.AntennaGain | None = None
    position: values.Position | None = None
    program: Part = None
    destination: values.Names | None = None
    traffic: AnyTraffic = None


class SourceTable(MainsSourceTable):
    """With a harvester or a battery it has no mains power, and takes the other two keys."""

    harvester: Part = None
    battery: BatteryTable = BatteryTable()
    circuit_power: values.Drain = written("0 W")
    ambient: values.Ambient = None


class DestinationTable(Table):
    power: values.Drain | None = None
    noise: values.Noise = written("-100 dBm")
    noise_figure: values.NoiseFigure | None = None
    antenna_gain: values.AntennaGain | None = None
    conversion_noise: values.Drain | None = None
    capture_margin: values.Decibels | None = None
    combining: Annotated[str, one_of("mrc", "selection")] | None = None
    direct: Annotated[str, one_of("never", "fallback", "first")] | None = None
    position: values.Position | None = None
    program: Part = None


class BeaconTable(Table):
    power: values.Power | None = None
    during: Annotated[str, one_of("eh", "always")] = "eh"
    interferes: bool = True
    antenna_gain: values.AntennaGain | None = None
    position: values.Position | None = None


class RelayTable(Table):
    power: values.Power | None = None
    noise: values.Noise = written("-70 dBm")
    noise_figure: values.NoiseFigure | None = None
    antenna_gain: values.AntennaGain | None = None
    harvester: Part = None
    battery: BatteryTable = BatteryTable()
    circuit_power: values.Drain = written("0 W")
    split: values.Split = None
    conversion_noise: values.Drain | None = None
    capture_margin: values.Decibels | None = None
    ambient: values.Ambient = None
    harvest_below: values.Gain | None = None
    harvest_above: values.Gain | None = None
    position: values.Position | None = None
    program: Part = None


class NodeTable(Table):
    """A node without a role. Like a source, it has mains power unless it has a battery."""

    power: values.Drain | None = None
    noise: values.Noise = written("-100 dBm")
    noise_figure: values.NoiseFigure | None = None
    conversion_noise: values.Drain | None = None
    capture_margin: values.Decibels | None = None
    antenna_gain: values.AntennaGain | None = None
    position: values.Position | None = None
    harvester: Part = None
    battery: BatteryTable = BatteryTable()
    circuit_power: values.Drain = written("0 W")
    ambient: values.Ambient = None


AnyNodeTable = SourceTable | RelayTable | DestinationTable | NodeTable


class ShadowingTable(Table):
    sigma: values.Sigma | None = None
    correlation: values.Correlation = 0


class ChannelTable(Table):
    path_loss_exponent: values.Exponent = 3
    frequency: values.Frequency | None = None
    reference_loss: values.Loss | None = None
    fading: Part = None
    shadowing: ShadowingTable | None = None


class LinkTable(Table):
    distance: values.Distance | None = None
    data: bool = True
    path_loss_exponent: values.Exponent | None = None
    frequency: values.Frequency | None = None
    reference_loss: values.Loss | None = None
    path_gain: values.PathGain | None = None
    fading: Part = None
    shadowing: ShadowingTable | None = None


class PacketsTable(Table):
    duration: values.Time | None = None
    size: values.Size | None = None

    @property
    def key(self) -> Key:
        """The one that sets a packet's length."""
        return "packets", "duration" if self.size is None else "size"


class ControlTable(Table):
    loss: values.Chance = 0
    duration: values.Span | None = None
    energy: values.Energy | None = None
    backoff: values.Span | None = None


class RoutesTable(Table):
    spare_hops: Annotated[int, whole(0, limits.RELAYS)] | None = None
    most: Annotated[int, whole(1, limits.ROUTES)] | None = None
    only: values.Routes | None = None


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_metric(value: Any) -> Any:
    """A built-in metric may be written in any case. Any other name should be a meter's."""
    word = str(value).strip().lower()
    return word if word in (*METRICS, *FLOW_METRICS) else value


class Settings(Table):
    """A whole file, at one point of its sweep. A rule that spans keys belongs in checks/."""

    name: values.Text | None = None
    protocol: Part = None
    selection: Part = "first-ready"
    select_from: Annotated[str, one_of("eligible", "charged")] | None = None
    eh_fraction: values.Share | None = None
    blocks: values.Blocks = 100_000
    warmup_blocks: Annotated[int, whole(0, limits.BLOCKS)] = 0
    replications: Annotated[int, whole(1, limits.RUNS)] = 1
    precision: values.Fraction | None = None
    max_blocks: values.Blocks = 100_000_000
    seed: values.Seed = 1
    histograms: bool | None = None
    block_time: values.Time = written("1 s")
    snr_threshold: values.Decibels = written("60 dB")
    rate: values.Rate | None = None
    target_rate: values.FixedRate | None = None
    bandwidth: values.Frequency | None = None
    metric: Annotated[values.Text | None, BeforeValidator(_as_metric)] = None
    observers: Part = None
    plugins: Annotated[list[str], BeforeValidator(_as_list)] = Field(default_factory=list)
    source: SourceTable = SourceTable()
    sources: dict[str, SourceTable] = Field(default_factory=dict)
    relay: RelayTable = RelayTable()
    relays: dict[str, RelayTable] = Field(default_factory=dict)
    destination: DestinationTable = DestinationTable()
    destinations: dict[str, DestinationTable] = Field(default_factory=dict)
    beacons: dict[str, BeaconTable] = Field(default_factory=dict)
    nodes: dict[str, NodeTable] = Field(default_factory=dict)
    channel: ChannelTable = ChannelTable()
    links: dict[str, dict[str, LinkTable]] = Field(default_factory=dict)
    routes: RoutesTable | None = None
    packets: PacketsTable = PacketsTable()
    control: ControlTable = ControlTable()
    traffic: AnyTraffic = None
    # Each is taken out before validation. They stand here for the hints about misspelt keys.
    topology: None = None
    sweep: None = None
    optimize: None = None
