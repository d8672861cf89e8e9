"""Which formula describes a system, and what it gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..model.protocols import (
    AfContinuous,
    AfDiscrete,
    AfFixed,
    Continuous,
    DfContinuous,
    DfDiscrete,
)
from ..model.system import System
from . import balance, baseline, bounds, window
from .setting import Setting, reduce

_THEOREMS: dict[type, str] = {
    AfContinuous: "Theorem 1",
    AfDiscrete: "Theorem 2",
    AfFixed: "fixed-time baseline",
}
_BOUNDS: dict[type, Callable[[Setting], float]] = {
    DfContinuous: bounds.theorem_3,
    DfDiscrete: bounds.theorem_4,
}


@dataclass(frozen=True)
class Prediction:
    """A system's long-run throughput by formula."""

    # None where no formula applies.
    throughput: float | None
    # The paper's own value or lower bound; None where it has none for this system.
    paper: float | None
    # How the throughput was found, or why it was not.
    method: str
    # The discretisation error, absolute; 0 for an exact form.
    error: float = 0.0


def predict(system: System) -> Prediction:
    """The throughput in the window that the relay has, with the paper's value beside it."""
    setting = reduce(system)
    if isinstance(setting, str):
        return Prediction(None, None, setting)
    value, error, method = _solve(setting)
    kind = type(system.protocol)
    if setting.in_paper and kind in _THEOREMS:
        return Prediction(value, value, _THEOREMS[kind])
    if setting.in_paper and kind in _BOUNDS:
        # Where a bound is tight, rounding could lift it above the exact value.
        return Prediction(value, min(_BOUNDS[kind](setting), value), method)
    return Prediction(value, None, method, error)


def throughput(system: System) -> float | None:
    """`predict(system).throughput`, without the work of the paper's bound."""
    setting = reduce(system)
    return None if isinstance(setting, str) else _solve(setting)[0]


def best_window(system: System) -> tuple[float, float] | None:
    """The opportunistic window with the most throughput, whatever window the relay has now."""
    setting = reduce(system)
    return window.best(setting) if isinstance(setting, Setting) and setting.lossless else None


def ceiling(system: System) -> float | None:
    """The throughput of opportunistic AF or DF in its best window, at the system's preset power."""
    setting = reduce(system)
    if isinstance(setting, str) or not setting.lossless or isinstance(system.protocol, AfFixed):
        return None
    return _bits_heard(system) * balance.discrete(setting, *window.best(setting))


def _bits_heard(system: System) -> float:
    return (1.0 - system.control_loss) ** 2


def _solve(setting: Setting) -> tuple[float, float, str]:
    """The throughput, its error and the method."""
    protocol, heard = setting.protocol, _bits_heard(setting.system)
    if isinstance(protocol, AfFixed):
        value = baseline.block_throughput(setting, protocol.eh_fraction)
    elif isinstance(protocol, Continuous):
        value = balance.continuous(setting, balance.carried_w(setting))
    else:
        value = balance.discrete(setting, *setting.window)
    return heard * value, 0.0, "energy balance"
