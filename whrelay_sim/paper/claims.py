"""The figures in the paper's prose, beside what the model gives at the best relay power."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from scipy import optimize

from .. import api
from ..report.terminal import Screen
from ..results.records import TheoryResult
from ..scenario.scenario import Scenario

_SEARCH = {
    "relay.power": {"from": "-50 dBm", "to": "40 dBm"},
    "eh_fraction": {"from": 0.001, "to": 0.999},
}
# Two throughputs within this share of each other do equally well.
_EQUALLY = 0.02


@dataclass(frozen=True)
class Claim:
    stated: str
    computed: str
    # Empty where the paper's figure holds.
    difference: str


def show_claims(screen: Screen) -> None:
    screen.heading("The paper's prose, at the best relay power")
    claims = [
        _discrete_at_50_db(),
        _margins("continuous", (40, 50, 60, 70), 0.2, 0.5),
        _margins("discrete", (30, 40, 50, 60), 3.0, 7.0),
        _it_after_eh(),
        _df_protocols(),
        _af_protocols(),
    ]
    for claim in claims:
        screen.line(f"The paper: {claim.stated}")
        screen.line(f"  computed: {claim.computed}")
        screen.line(f"  difference: {claim.difference or 'none'}")


@cache
def _best(protocol: str, threshold_db: float = 60.0, noise_dbm: float = -70.0) -> TheoryResult:
    tables = {"protocol": protocol, "snr_threshold": f"{threshold_db} dB", "optimize": _SEARCH}
    return api.theory(Scenario(tables | {"relay": {"noise": f"{noise_dbm} dBm"}}))[0]


def best_throughput(protocol: str, threshold_db: float = 60.0, noise_dbm: float = -70.0) -> float:
    theory = _best(protocol, threshold_db, noise_dbm).theory
    assert theory is not None
    assert theory.throughput is not None
    return theory.throughput


def margin_db(protocol: str, threshold_db: float) -> float:
    """The extra threshold that a protocol bears at the throughput of the fixed baseline."""
    baseline = best_throughput("af-fixed", threshold_db)

    def surplus(extra_db: float) -> float:
        return best_throughput(protocol, threshold_db + extra_db) - baseline

    return optimize.brentq(surplus, 0.0, 10.0, xtol=1e-3)


def _outside(values: list[float], low: float, high: float, unit: str, digits: int) -> str:
    sides = [(low - min(values), "below"), (max(values) - high, "above")]
    return ", ".join(f"up to {gap:.{digits}f}{unit} {side}" for gap, side in sides if gap > 0.0)


def _discrete_at_50_db() -> Claim:
    af, df = best_throughput("af-discrete", 50.0), best_throughput("df-discrete", 50.0)
    stated = "discrete EH reaches 0.35–0.4 at γo = 50 dB"
    return Claim(stated, f"AF {af:.4f}, DF {df:.4f}", _outside([af, df], 0.35, 0.4, "", 4))


def _margins(kind: str, thresholds_db: tuple[int, ...], low: float, high: float) -> Claim:
    margins = [margin_db(f"af-{kind}", float(each)) for each in thresholds_db]
    span = f"{thresholds_db[0]}–{thresholds_db[-1]} dB"
    values = ", ".join(f"{each:.2f}" for each in margins)
    places = ", ".join(map(str, thresholds_db))
    return Claim(
        f"{kind} AF gains {low:g}–{high:g} dB over a fixed EH time, for γo of {span}",
        f"{values} dB at {places} dB",
        _outside(margins, low, high, " dB", 2),
    )


def _it_after_eh() -> Claim:
    relay = {"power": _best("af-discrete", 50.0).parameters["relay.power"]}
    tables = {"protocol": "af-discrete", "snr_threshold": "50 dB", "relay": relay}
    result = api.run(Scenario(tables | {"blocks": 1_000_000}), engine="fast")[0]
    after_eh = result.patterns.kinds["EH+IT"]
    it_share, delivered = result.patterns.count / result.blocks, result.outcomes["delivered"]
    shares = f"{it_share:.0%} of all blocks are IT, and {delivered:.0%} deliver"
    follows = after_eh.count / (after_eh.blocks - after_eh.count)
    return Claim(
        "at 50 dB, IT follows an EH block about 80% of the time",
        f"{follows:.0%} (AF, simulated); {shares}",
        f"{100.0 * (follows - 0.8):+.0f} points",
    )


def _df_protocols() -> Claim:
    continuous, discrete = best_throughput("df-continuous"), best_throughput("df-discrete")
    lead = discrete / continuous - 1.0
    return Claim(
        "for DF, continuous and discrete EH mostly do equally well",
        f"{continuous:.4f} against {discrete:.4f} at the defaults",
        f"discrete {lead:+.0%}" if abs(lead) > _EQUALLY else "",
    )


def _af_protocols() -> Claim:
    pairs = [
        [best_throughput(f"af-{kind}", 60.0, noise_dbm) for kind in ("continuous", "discrete")]
        for noise_dbm in (-70.0, -65.0)
    ]
    usual, noisy = (f"{continuous:.4f} against {discrete:.4f}" for continuous, discrete in pairs)
    lead = pairs[0][1] / pairs[0][0] - 1.0
    return Claim(
        "for AF, continuous EH mostly beats discrete",
        f"{usual} at the defaults; {noisy} at relay noise -65 dBm",
        f"discrete {lead:+.0%} at the defaults" if lead > 0.0 else "",
    )
