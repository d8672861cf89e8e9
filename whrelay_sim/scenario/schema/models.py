"""The tables of the built-in fading models and harvesters, and the objects that they stand for."""

from __future__ import annotations

import hashlib
import math
import re
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from ...errors import InputError
from ...model import fading, harvesters
from ...text.units import WATTS_PER_M2, decibels
from . import values
from .resources import Resources
from .tables import DataFile
from .values import Table, one_of, written


@dataclass(frozen=True)
class Made:
    """A part, with what its making showed."""

    part: Any
    # For a replay that gives the link's whole gain.
    path_gain: float | None = None
    # What was read from a file: in words, and as a digest.
    summary: str | None = None
    digest: str | None = None
    warnings: tuple[str, ...] = ()
    # The keys that it was made from, with the defaults filled in.
    table: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_file(cls, part: Any, file: object, read: Any, content: bytes) -> Made:
        """`read` is what a reader in measured/ gave, and `content` all of it that decides a run."""
        digest = hashlib.sha256(content).hexdigest()
        return cls(part, None, f"{file}: {read.summary}", digest, read.warnings)


class ModelTable(Table):
    """The keys of one model."""

    required: ClassVar[tuple[str, ...]] = ()
    model: str

    def make(self, resources: Resources) -> Made:
        raise NotImplementedError


class Rayleigh(ModelTable):
    correlation: values.Correlation = 0

    def make(self, resources: Resources) -> Made:
        rho = float(self.correlation)
        return Made(fading.Rician(0.0, rho) if rho else fading.Rayleigh())


class Rician(ModelTable):
    required = ("k_factor",)
    k_factor: values.KFactor | None = None
    correlation: values.Correlation = 0

    def make(self, resources: Resources) -> Made:
        assert isinstance(self.k_factor, values.Quantity)
        given = self.k_factor.written
        warnings = (
            () if isinstance(given, str) else (f'k_factor = {given} is read as "{given} dB"',)
        )
        return Made(fading.Rician(float(self.k_factor), float(self.correlation)), warnings=warnings)


class Nakagami(ModelTable):
    required = ("m",)
    m: values.NakagamiM | None = None

    def make(self, resources: Resources) -> Made:
        assert self.m is not None
        return Made(fading.Nakagami(float(self.m)))


class NoFading(ModelTable):
    def make(self, resources: Resources) -> Made:
        return Made(fading.NoFading())


class Lognormal(ModelTable):
    """Shadowing with no fading beneath it."""

    required = ("sigma",)
    sigma: values.Sigma | None = None
    correlation: values.Correlation = 0

    def make(self, resources: Resources) -> Made:
        assert self.sigma is not None
        return Made(shadowed(fading.NoFading(), self.sigma, self.correlation))


def shadowed(inner: fading.Fading, sigma: float, correlation: float) -> fading.Fading:
    """The fading under shadowing, unless that is of 0 dB. `sigma` is a ratio."""
    sigma_db = round(decibels(sigma), 12)
    return fading.Shadowed(inner, sigma_db, float(correlation)) if sigma_db else inner


class _FromFile(DataFile, ModelTable):
    required: ClassVar[tuple[str, ...]] = ("file",)
    no_reading: values.NoReading | None = None


class Replayed(_FromFile):
    """A series from a log. One with a `time_column` can be made only with the time of a block."""

    column: values.Column | None = None
    row: values.NameOrNumber | None = None
    missing: Annotated[str, one_of("error", "skip", "hold", "outage")] = "error"
    time_column: values.Column | None = None
    time_unit: Annotated[str, one_of("s", "ms", "us", "ns", "min", "h", "d", "block")] | None = None
    time_format: str | None = None
    repeat: bool = False

    def make(self, resources: Resources, block_s: float | None = None) -> Made:
        raise NotImplementedError


def _not_volts(unit: Any) -> Any:
    if str(unit).strip().lower() in ("v", "mv"):
        raise ValueError(
            "volts behind a rectifier show a power that is harvested already, not a link's gain. "
            "Replay them as a node's `ambient` power, with their `load`"
        )
    return unit


_GAIN_UNITS = one_of("linear", "amplitude", "dB", "dBm", "W", "mW", "uW")


class Replay(Replayed):
    column: values.OneOrTwoColumns | None = None
    unit: Annotated[str, _GAIN_UNITS, BeforeValidator(_not_volts)] = "linear"
    transmit_power: values.Power | None = None

    def make(self, resources: Resources, block_s: float | None = None) -> Made:
        from ...measured.gains import read_gains

        power_w = None if self.transmit_power is None else float(self.transmit_power)
        options = self.options("transmit_power", "repeat")
        read = read_gains(
            self.origin(resources), transmit_power_w=power_w, block_s=block_s, **options
        )
        content = read.values.tobytes() + repr(read.path_gain).encode()
        made = Made.from_file(fading.Replay(read.values), self.file, read, content)
        return replace(made, path_gain=read.path_gain)


def _with_caret(unit: Any) -> Any:
    return re.sub(r"(?<=m)[2²]$", "^2", unit.replace(" ", "")) if isinstance(unit, str) else unit


_AMBIENT_UNITS = one_of("W", "mW", "uW", "dBm", "V", "mV", *WATTS_PER_M2)


class AmbientReplay(Replayed):
    """A logged power that reaches a battery. The `gains` of its part are watts."""

    required = ("file", "unit")
    unit: Annotated[str, _AMBIENT_UNITS, BeforeValidator(_with_caret)] | None = None
    load: values.Resistance | None = None
    area: values.Area | None = None
    efficiency: values.Efficiency | None = None

    def make(self, resources: Resources, block_s: float | None = None) -> Made:
        from ...measured.powers import read_powers

        options = self.options("load", "area", "repeat")
        options |= {"load_ohm": self.load, "area_m2": self.area, "block_s": block_s}
        read = read_powers(self.origin(resources), **options)
        return Made.from_file(fading.Replay(read.values), self.file, read, read.values.tobytes())


class Linear(ModelTable):
    efficiency: values.Efficiency = 0.5
    sensitivity: values.Drain | None = None
    saturation: values.Ceiling | None = None

    def make(self, resources: Resources) -> Made:
        least_w, most_w = float(self.sensitivity or 0.0), float(self.saturation or math.inf)
        if least_w > most_w:
            raise InputError("its sensitivity is above its saturation; both are input powers")
        return Made(harvesters.Linear(float(self.efficiency), least_w, most_w))


class Logistic(ModelTable):
    max_output: values.Power = written("24 mW")
    steepness: values.Steepness = written("150 /W")
    midpoint: values.Drain = written("14 mW")

    def make(self, resources: Resources) -> Made:
        numbers = map(float, (self.max_output, self.steepness, self.midpoint))
        return Made(harvesters.Logistic(*numbers))


class EfficiencyTable(_FromFile):
    input_column: values.Column | None = None
    efficiency_column: values.Column | None = None
    input_unit: Annotated[str, one_of("dBm", "W", "mW", "uW")] | None = None
    efficiency_unit: Annotated[str, one_of("fraction", "percent")] | None = None
    missing: Annotated[str, one_of("error", "skip")] = "error"

    def make(self, resources: Resources) -> Made:
        from ...measured.efficiency import read_efficiency

        read = read_efficiency(self.origin(resources), **self.options())
        return Made.from_file(read.harvester, self.file, read, repr(read.harvester).encode())


MODELS: dict[str, dict[str, type[ModelTable]]] = {
    "fading": {
        "rayleigh": Rayleigh,
        "rician": Rician,
        "nakagami": Nakagami,
        "lognormal": Lognormal,
        "none": NoFading,
        "replay": Replay,
    },
    "harvester": {"linear": Linear, "logistic": Logistic, "table": EfficiencyTable},
    "ambient": {"replay": AmbientReplay},
}
