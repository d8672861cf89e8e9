"""Runs each figure's scenario, and draws it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from ..errors import RunError, ScenarioWarning
from ..files import make_folder, replacing
from ..report.progress import progress_bar
from ..report.sweep_plot import plot_sweep
from ..results.collection import Results
from ..results.records import Result
from ..scenario.scenario import Scenario, load
from ..study.runner import Options, Study
from ..table_files import save_table

_POWER = "relay power Pr (dBm)"
X_LABELS = {
    "af-power": _POWER,
    "df-power": _POWER,
    "relay-noise": "noise at the relay (dBm)",
    "destination-noise": "noise at the destination (dBm)",
    "threshold": "SNR threshold γo (dB)",
    "ceiling": _POWER,
}


@dataclass(frozen=True)
class Figure:
    """The results behind STEM.png, .pdf, .csv, .parquet and .toml."""

    stem: Path
    results: Results[Result]


def rebuild(out: Path, overrides: dict[str, Any], jobs: int | None) -> list[Figure]:
    """Write every figure with its data and its scenario file."""
    scenarios = {name: _scenario(name, overrides) for name in X_LABELS}
    make_folder(out)
    figures = []
    for number, (name, scenario) in enumerate(scenarios.items(), start=1):
        stem = out / f"{number}-{name}"
        with progress_bar(len(scenario)) as report:
            results = Study(scenario, Options(engine="fast", jobs=jobs, progress=report)).run()
        if results.failures:
            raise RunError(f"{name}: {results.failures[0].error}")
        _copy_scenario(name, stem.with_suffix(".toml"))
        save_table(results.to_arrow(), stem)
        paths = stem.with_suffix(".png"), stem.with_suffix(".pdf")
        label = None if overrides.keys() - {"blocks", "seed"} else X_LABELS[name]
        plot_sweep(results, *paths, x_label=label, bounds=name == "df-power")
        figures.append(Figure(stem, results))
    return figures


def _copy_scenario(name: str, path: Path) -> None:
    """A copy that is there already may hold the user's edits."""
    packaged = resources.files(__package__).joinpath(f"{name}.toml").read_bytes()
    if not path.is_file():
        with replacing(path) as draft:
            draft.write_bytes(packaged)
    elif path.read_bytes() != packaged:
        message = f"{path}: is kept, but differs from the scenario that the figure shows"
        warnings.warn(message, ScenarioWarning, stacklevel=3)


def _scenario(name: str, overrides: dict[str, Any]) -> Scenario:
    with resources.as_file(resources.files(__package__).joinpath(f"{name}.toml")) as file:
        return load(file, overrides)
