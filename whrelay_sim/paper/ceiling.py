"""The figure that sets power splitting beside time switching and its ceiling."""

from __future__ import annotations

from pathlib import Path

from ..collection import Results
from ..report.drawing import figure_in
from ..results.records import Result

_PANELS = {"af": "Amplify and forward (Protocol 2)", "df": "Decode and forward (Protocol 4)"}


def plot_ceiling(switching: Results[Result], splitting: Results[Result], path: Path) -> None:
    """A panel for AF and one for DF, each with the series of both studies."""
    with figure_in(path, size=(9.0, 4.6)) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (mode, title) in zip(panels, _PANELS.items(), strict=True):
            points = [_named(each) for each in (*switching, *splitting) if mode in each.protocol]
            Results(title, [], points).plot(
                ax=axes, x="relay.power", x_label="relay power Pr (dBm)", paper_bounds=False
            )
            legend = axes.get_legend()
            legend.remove()
        panels[1].set_ylabel("")
        panels[1].set_ylim(0.0, 1.05 * max(each.throughput for each in (*switching, *splitting)))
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
