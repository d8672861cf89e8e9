"""The commands that start from a scenario."""

from __future__ import annotations

import json
import sys
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..errors import InputError
from ..host.files import user_path
from ..report.matplotlib_import import import_matplotlib
from .options import File, Jobs, Json, Sets, block_range, tell

if TYPE_CHECKING:
    from ..scenario.scenario import Scenario


def _load(file: Path, sets: list[str] | None, quiet: bool = False) -> Scenario:
    from ..scenario.keys import parse_assignment
    from ..scenario.scenario import from_file

    with redirect_stdout(sys.stderr):  # what a plug-in prints is no result
        return from_file(file, dict(map(parse_assignment, sets or ())), None if quiet else tell)


def _log_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Every line of a JSON log must be JSON."""
    print(json.dumps({"message": str(message), "event": "warning"}), file=sys.stderr)


def run(
    file: File,
    sets: Sets = None,
    as_json: Json = False,
    details: Annotated[
        bool, Option("--details", help="Outcomes, energy and patterns for every point of a sweep.")
    ] = False,
    engine: Annotated[str, Option(metavar="auto|simpy|fast", help="The engine.")] = "auto",
    trace: Annotated[
        Path | None, Option(metavar="DIR", parser=user_path, help="Write a trace here.")
    ] = None,
    trace_level: Annotated[
        str | None, Option(metavar="blocks|events|packets", help="How much. [default: packets]")
    ] = None,
    trace_blocks: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="Record only these blocks.")
    ] = None,
    trace_limit: Annotated[
        str | None, Option(metavar="SIZE", help="Refuse a larger trace. [default: 2 GB]")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an existing trace.")] = False,
    log: Annotated[bool, Option("--log", help="Print events live on standard error.")] = False,
    log_format: Annotated[
        str | None, Option(metavar="text|json", help="The log for people, or as JSON Lines.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            parser=user_path,
            help="Save results and a plot here, and resume from it.",
        ),
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Simulate a scenario, and print its results beside theory."""
    from .. import api
    from ..collection import StudyError
    from ..report.results_text import show_results
    from ..report.terminal import Screen

    if trace is None and (trace_level or trace_blocks or trace_limit):
        raise InputError("--trace-level, --trace-blocks and --trace-limit need --trace DIR")
    if log_format == "json":
        warnings.showwarning = _log_warning
    scenario, failure = _load(file, sets, quiet=log_format == "json"), None
    try:
        with redirect_stdout(sys.stderr):
            results = api.run(
                scenario,
                engine=engine,
                trace=trace,
                trace_level=trace_level or "packets",
                trace_blocks=block_range(trace_blocks, "--trace-blocks"),
                trace_limit=trace_limit or api.TRACE_LIMIT,
                force=force,
                log=log_format or ("text" if log else None),
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                progress=True,
            )
    except StudyError as error:
        results, failure = error.results, error
    if as_json:
        print(results.to_json())
    else:
        show_results(Screen(), results, details or len(scenario) == 1)
    if failure is not None:
        raise failure
    if out is not None and log_format != "json":
        tell(f"Saved in {out}: {len(results) - results.reused} computed, {results.reused} reused")
    if trace is not None and log_format != "json":
        tell(f"Trace in {trace}. Next: whrelay trace summary {trace}")


def theory(file: File, sets: Sets = None, as_json: Json = False) -> None:
    """Print the same points by formula alone."""
    from .. import api
    from ..report.results_text import show_theory
    from ..report.terminal import Screen

    with redirect_stdout(sys.stderr):
        results = api.theory(_load(file, sets), progress=True)
    if as_json:
        print(results.to_json())
    else:
        show_theory(Screen(), results)


def check(
    file: File,
    sets: Sets = None,
    as_json: Json = False,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", parser=user_path, help="Draw the topology: .png, .pdf or .svg."),
    ] = None,
) -> None:
    """Validate a scenario, and show it as understood."""
    from ..report.scenario_text import routes_as_data, show_scenario
    from ..report.terminal import Screen
    from ..scenario.labels import as_data
    from ..scenario.scenario import plan_of

    scenario = _load(file, sets)
    plan = plan_of(scenario)
    for warning in scenario.warnings:
        tell(f"warning: {warning}")
    if plot is not None:
        import_matplotlib()
        from ..report.topology_plot import plot_topology

        # Of a sweep over the number of relays, the largest network says the most.
        largest = max(plan.points, key=lambda point: len(point.network.links))
        plot_topology(largest, scenario.name, plot)
    if as_json:
        listed = [
            {"parameters": p.parameters, "scenario": as_data(p.resolved)}
            | routes_as_data(p)
            | {"meters": [meter._asdict() for meter in p.meters]}
            for p in plan.points
        ]
        print(json.dumps({"format": 1, "points": listed}))
    else:
        show_scenario(Screen(), scenario)


def paper(
    out: Annotated[
        Path, Option(metavar="DIR", parser=user_path, help="Where the figures go.")
    ] = Path("figures"),
    sets: Sets = None,
    jobs: Jobs = None,
) -> None:
    """Rebuild the paper's figures, and check the figures in its prose."""
    import_matplotlib()
    from ..paper.claims import show_claims
    from ..paper.figures import rebuild, show_figures
    from ..report.terminal import Screen
    from ..scenario.keys import parse_assignment

    figures = rebuild(out, dict(map(parse_assignment, sets or ())), jobs)
    show_figures(Screen(), figures)
    show_claims(Screen())
