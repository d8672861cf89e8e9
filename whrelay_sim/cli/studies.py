"""The commands that start from saved results. They simulate nothing."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from ..host.files import user_path
from ..text.words import quoted
from .options import Json, tell

Saved = Annotated[
    Path, Argument(metavar="DIR", parser=user_path, help="The folder that `run --out` wrote.")
]
MetricName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Any value of the scenario key `metric`, such as throughput or a meter's name. "
        "plot also takes bit_rate_bps, and delays for their distribution. [default: the study's]",
    ),
]
StyleName = Annotated[str, Option(metavar="screen|ieee", help="ieee is one column wide, and grey.")]
Labels = Annotated[
    list[str] | None,
    Option(metavar="NAME=TEXT", help="Your words for a key, a value or a metric. Repeatable."),
]
Scale = Annotated[str | None, Option(metavar="linear|log", help="In place of the usual scale.")]
Text = Annotated[str | None, Option(metavar="TEXT", help="In place of the usual words.")]


def plot(
    folder: Saved,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE", parser=user_path, help=".png, .pdf or .svg. [default: DIR/plot.png]"
        ),
    ] = None,
    metric: MetricName = None,
    x: Annotated[
        str | None, Option("--x", metavar="KEY", help="The key across. [default: the longest]")
    ] = None,
    y: Annotated[
        str | None, Option("--y", metavar="KEY", help="A second swept key, for a heat map.")
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Only such points. Repeatable.")
    ] = None,
    x_scale: Scale = None,
    y_scale: Scale = None,
    colour_scale: Scale = None,
    x_label: Text = None,
    y_label: Text = None,
    title: Text = None,
    label: Labels = None,
    style: StyleName = "screen",
    overlay: Annotated[
        list[Path] | None,
        Option(metavar="FILE", parser=user_path, help="A table of other curves. Repeatable."),
    ] = None,
    bars: Annotated[
        str, Option(metavar="plain|capped|none", help="How the 95% intervals are drawn.")
    ] = "plain",
    legend: Annotated[
        str | None,
        Option(metavar="PLACE", help='below, none, best, or a place such as "upper left".'),
    ] = None,
    paper_bounds: Annotated[
        bool | None,
        Option(
            "--paper-bounds/--no-paper-bounds",
            help="The lower bounds of Nasir et al. [default: only in the screen style]",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Plot saved results."""
    from .. import api

    file = out or folder / "plot.png"
    api.open_results(folder).plot(
        file,
        metric=metric,
        x=x,
        y=y,
        where=_pairs("--where", where),
        x_scale=x_scale,
        y_scale=y_scale,
        colour_scale=colour_scale,
        x_label=x_label,
        y_label=y_label,
        title=title,
        labels=_pairs("--label", label),
        style=style,
        overlay=overlay,
        bars=bars,
        legend=legend,
        paper_bounds=paper_bounds,
    )
    tell(f"Wrote {file}")


def compare(
    folder: Saved,
    against: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUE",
            help="The baseline. Repeatable. [default: the first value of the first swept key]",
        ),
    ] = None,
    metric: MetricName = None,
    as_json: Json = False,
    file: Annotated[
        Path | None,
        Option("--plot", metavar="FILE", parser=user_path, help="Draw the differences too."),
    ] = None,
    style: StyleName = "screen",
    label: Labels = None,
) -> None:
    """Say whether saved points really differ from a baseline."""
    from .. import api
    from ..report.results_text import show_differences
    from ..report.terminal import Screen
    from ..results.records import FORMAT
    from ..scenario.labels import first_of_each_kind, once_each

    results = api.open_results(folder)
    found = results.compare(_pairs("--against", against), metric=metric)
    # What speaks against a point's interval speaks against a difference too.
    for warning in first_of_each_kind(once_each([(r.parameters, r.warnings) for r in results])):
        tell(f"warning: {warning}")
    if file is not None:
        found.plot(file, style=style, labels=_pairs("--label", label))
        tell(f"Wrote {file}")
    if as_json:
        listed = [each.model_dump(mode="json") for each in found]
        print(json.dumps({"format": FORMAT, "differences": listed}, allow_nan=False))
    else:
        show_differences(Screen(), results, found)


def _pairs(option: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given or ():
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign):
            raise InputError(f"{option} {quoted(text)}: expected a name, = and a value")
        if name in pairs:
            raise InputError(f"{option}: {quoted(name)} is given twice")
        pairs[name] = value
    return pairs
