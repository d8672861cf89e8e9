"""What `whrelay paper` prints."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from .terminal import Screen

if TYPE_CHECKING:
    from ..paper.claims import Claim
    from ..paper.figures import Figure


def show_paper(screen: Screen, figures: list[Figure], claims: list[Claim]) -> None:
    screen.line("Figures, each as .png and .pdf, with its .csv, .parquet and .toml", "bold")
    rows = []
    for figure in figures:
        verdicts = Counter(r.theory.verdict if r.theory else "no formula" for r in figure.results)
        tally = ", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common())
        rows.append([str(figure.stem), figure.results.name, tally])
    screen.table(["file", "shows", "simulation against theory"], rows)
    screen.heading("The paper's prose, at the best relay power")
    for claim in claims:
        screen.line(f"The paper: {claim.stated}")
        screen.line(f"  computed: {claim.computed}")
        screen.line(f"  difference: {claim.difference or 'none'}")
