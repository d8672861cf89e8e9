"""Runs each figure's scenario, and draws it."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..collection import Results, StudyError
from ..errors import RunError, ScenarioWarning
from ..host.files import StaleFiles, writing
from ..host.locks import locked
from ..host.table_files import TABLE_SUFFIXES, save_table
from ..report.drawing import figure_in
from ..report.progress import progress_bar, tell_compiling, tell_time_left
from ..report.terminal import Screen
from ..results.records import Result
from ..scenario.scenario import Scenario, load
from ..study.runner import Options, Study

_FOLDER = Path(__file__).parent
_POWER = "relay power Pr (dBm)"
X_LABELS = {
    "af-power": _POWER,
    "df-power": _POWER,
    "relay-noise": "noise at the relay (dBm)",
    "destination-noise": "noise at the destination (dBm)",
    "threshold": "SNR threshold γo (dB)",
    "ceiling": _POWER,
    "splitting": _POWER,
}
_PANELS = {"af": "Amplify and forward (Protocol 2)", "df": "Decode and forward (Protocol 4)"}


def rebuild(out: Path, overrides: dict[str, Any], jobs: int | None) -> dict[Path, Results[Result]]:
    """Write every figure with its data and its scenario file. Gives the results by their stems."""
    scenarios = {name: load(_FOLDER / f"{name}.toml", overrides) for name in X_LABELS}
    stems = {name: out / f"{number}-{name}" for number, name in enumerate(X_LABELS, start=1)}
    found, stale = {}, StaleFiles()
    # Other keys may change what is swept, and then the labels and panels made for it do not fit.
    changed = overrides.keys() - {"blocks", "seed"}
    with locked(out):
        for name, stem in stems.items():
            found[name] = results = _simulate(name, scenarios[name], jobs)
            _copy_scenario(name, stem.with_suffix(".toml"))
            for path in map(stem.with_suffix, TABLE_SUFFIXES):
                with stale.refreshing(path):
                    save_table(results.to_arrow(), path)
            if name != "ceiling" or changed:
                label = None if changed else X_LABELS[name]
                draw = partial(results.plot, x_label=label, paper_bounds=name == "df-power")
                _save(draw, stem, stale)
        if not changed:
            panels = partial(plot_ceiling, found["ceiling"], found["splitting"])
            _save(panels, stems["ceiling"], stale)
    stale.warn()
    return {stems[name]: results for name, results in found.items()}


def _save(draw: Callable[[Path], object], stem: Path, stale: StaleFiles) -> None:
    for path in map(stem.with_suffix, (".png", ".pdf")):
        with stale.refreshing(path):
            draw(path)


def _simulate(name: str, scenario: Scenario, jobs: int | None) -> Results[Result]:
    notice = partial(tell_time_left, what=f"the figure {name}")
    try:
        with progress_bar(len(scenario)) as report:
            options = Options(
                "fast", jobs=jobs, progress=report, notice=notice, compiling=tell_compiling
            )
            return Study(scenario, options).run()
    except StudyError as error:
        raise RunError(f"{name}: {error.results.failures[0].error}") from None


def _copy_scenario(name: str, path: Path) -> None:
    """A copy that is there already may hold the user's edits."""
    packaged = (_FOLDER / f"{name}.toml").read_bytes()
    if not path.is_file():
        with writing(path) as file:
            file.write(packaged)
    elif path.read_bytes() != packaged:
        message = f"{path}: is kept, but differs from the scenario that the figure shows"
        warnings.warn(message, ScenarioWarning, stacklevel=3)


def plot_ceiling(switching: Results[Result], splitting: Results[Result], path: Path) -> None:
    """Power splitting beside time switching and its ceiling, in a panel each for AF and DF."""
    with figure_in(path, size=(9.0, 4.6)) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (mode, title) in zip(panels, _PANELS.items(), strict=True):
            points = [_named(each) for each in (*switching, *splitting) if mode in each.protocol]
            Results(title, [], points).plot(
                ax=axes, x="relay.power", x_label=_POWER, paper_bounds=False
            )
            legend = axes.get_legend()
            legend.remove()
        panels[1].set_ylabel("")
        labels = [text.get_text() for text in legend.get_texts()]
        figure.legend(legend.legend_handles, labels, loc="outside lower center", ncols=2)


def _named(result: Result) -> Result:
    """The result with its series' name in place of the keys that made the series."""
    parameters = result.parameters
    if "relay.conversion_noise" in parameters:
        antenna, conversion = parameters["relay.noise"], parameters["relay.conversion_noise"]
        name = f"with splitting: antenna noise {antenna}, conversion noise {conversion}"
    elif result.protocol.endswith("opportunistic"):
        name = "time switching at its ceiling"
    else:
        name = "time switching"
    return result.model_copy(
        update={"parameters": {"name": name, "relay.power": parameters["relay.power"]}}
    )


def show_figures(screen: Screen, figures: dict[Path, Results[Result]]) -> None:
    screen.line("Figures, each as .png and .pdf, with its .csv, .parquet and .toml", "bold")
    rows = []
    for stem, results in figures.items():
        verdicts = Counter(r.theory.verdict if r.theory else "no formula" for r in results)
        tally = ", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common())
        rows.append([str(stem), results.name, tally])
    screen.table(["file", "shows", "simulation against theory"], rows)
