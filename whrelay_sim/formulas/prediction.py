"""Which formula describes a system, and what it gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeGuard

from ..model import laws
from ..model.protocols import AfContinuous, AfDiscrete, AfFixed, DfContinuous, DfDiscrete, Fixed
from ..model.system import System
from . import balance, methods, networks, paper, window
from .networks import Network, Solution
from .reduction import reduce
from .setting import DirectLink, Figures, Setting

METRICS = ("throughput", "outage_probability", "spectral_efficiency")
_THEOREMS: dict[type, str] = {
    AfContinuous: "Theorem 1",
    AfDiscrete: "Theorem 2",
    AfFixed: "fixed-time baseline",
}
_BOUNDS: dict[type, Callable[[Setting], float]] = {
    DfContinuous: paper.theorem_3,
    DfDiscrete: paper.theorem_4,
}
# A value whose error exceeds both of these is withheld.
_WORST_RELATIVE = 0.02
_WORST_ABSOLUTE = 1e-4


@dataclass(frozen=True)
class Prediction:
    """A system's long-run figures by formula."""

    # None where no formula applies, or where it gives only bounds.
    throughput: float | None
    # The paper's own value or lower bound; None where it has none for this system.
    paper: float | None
    # How the throughput was found, or why it was not.
    method: str
    # The throughput's discretisation error, absolute; 0 for an exact form.
    error: float = 0.0
    # The share of blocks that deliver nothing, and bit/s/Hz. Each is None where it is not known.
    outage_probability: float | None = None
    spectral_efficiency: float | None = None
    # Of all flows together, and the share of blocks in which start bits collide.
    delivery_ratio: float | None = None
    mean_delay_s: float | None = None
    mean_age_s: float | None = None
    mean_queue: float | None = None
    collision_share: float | None = None
    # The throughput of opportunistic AF or DF in its best window, at the same preset power.
    ceiling: float | None = None
    # Whether it describes relays that never lack energy, so that an initial charge does no harm.
    prepaid: bool = False
    # The least and the most, where the figure itself is not known.
    bounds: tuple[float, float] | None = None
    outage_bounds: tuple[float, float] | None = None
    spectral_efficiency_bounds: tuple[float, float] | None = None
    # Of several relays: each one's share of the blocks, and the one that sets a chain's pace.
    shares: dict[str, float] | None = None
    bottleneck: str | None = None


def applies(system: System) -> bool:
    """Whether the system is of a kind for which a formula gives values, and never only bounds."""
    setting = reduce(system)
    return not (isinstance(setting, str) or (isinstance(setting, Network) and setting.has_bounds))


def predict(system: System) -> Prediction:
    """The figures in the window that the relay has, with the paper's value and the ceiling."""
    setting = reduce(system)
    if isinstance(setting, str):
        return Prediction(None, None, setting)
    found, kind = _solve(setting), type(system.protocol)
    if _has_ceiling(setting):
        best = balance.discrete(setting, *window.best(setting))
        found = replace(found, ceiling=bits_heard(system) * best)
    if found.throughput is None or not (isinstance(setting, Setting) and setting.in_paper):
        return found
    if kind in _THEOREMS and found.method == methods.BALANCE:
        return replace(found, paper=found.throughput, method=_THEOREMS[kind])
    if kind in _BOUNDS:
        # Where a bound is tight, rounding could lift it above the exact value.
        return replace(found, paper=min(_BOUNDS[kind](setting), found.throughput))
    return found


def value(system: System, metric: str) -> float | None:
    """One figure of `predict(system)`, by its name, without the work of a bound or a ceiling."""
    if metric not in METRICS:
        raise ValueError(f"{metric!r} is no metric; choose from {', '.join(METRICS)}")
    setting = reduce(system)
    return None if isinstance(setting, str) else getattr(_solve(setting), metric)


def has_best_window(system: System) -> bool:
    """Whether `best_window` gives one, without the work of finding it."""
    return _has_ceiling(reduce(system))


def best_window(system: System) -> tuple[float, float] | None:
    """The opportunistic window with the most throughput, whatever window the relay has now."""
    setting = reduce(system)
    return window.best(setting) if _has_ceiling(setting) else None


def _has_ceiling(setting: object) -> TypeGuard[Setting]:
    """Whether the knapsack describes it: time switching at a preset power and a fixed rate."""
    if not isinstance(setting, Setting) or len(setting.system.relays) > 1:
        return False
    preset = not isinstance(setting.protocol, Fixed)
    return preset and setting.lossless and setting.time_switched and not setting.system.adaptive


def bits_heard(system: System) -> float:
    """The chance that both the source and the destination hear a start bit."""
    return (1.0 - system.control_loss) ** 2


def _solve(setting: Setting | DirectLink | Network) -> Prediction:
    if not isinstance(setting, Network):
        return _predicted(setting.system, *methods.solve(setting))
    if isinstance(found := networks.solve(setting), str):
        return Prediction(None, None, f"no formula for {found}")
    return _of_a_network(setting.system, found)


def _of_a_network(system: System, found: Solution) -> Prediction:
    worst, best = (_predicted(system, each, found.method) for each in (found.worst, found.best))
    if worst == best:
        return replace(best, shares=found.shares, bottleneck=found.bottleneck)
    throughput, outage, efficiency = (
        tuple(sorted((getattr(worst, name), getattr(best, name)))) for name in METRICS
    )
    return Prediction(
        None,
        None,
        found.method,
        bounds=throughput,
        outage_bounds=outage,
        spectral_efficiency_bounds=efficiency,
    )


def _predicted(system: System, figures: Figures, method: str) -> Prediction:
    """The figures after lost bits."""
    share, outage, efficiency, error = figures
    if not error <= max(_WORST_RELATIVE * share, _WORST_ABSOLUTE):
        return Prediction(None, None, f"the {method} does not converge")
    if efficiency is None:
        efficiency = share * laws.shannon_rate(system.snr_threshold)
    heard, loss = bits_heard(system), system.control_loss
    if outage is not None:
        outage = min(loss * (2.0 - loss) + heard * outage, 1.0)
    return Prediction(heard * share, None, method, heard * error, outage, heard * efficiency)
