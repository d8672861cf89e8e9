"""What the matplotlib figures share. None of them changes its global settings."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..errors import InputError
from ..files import writing
from ..words import printable

SUFFIXES = (".png", ".pdf", ".svg")
_TITLE_WIDTH = 72
_STYLE: dict[Any, Any] = {
    # A name with dollar signs in it is no formula.
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
}


def as_title(text: str) -> str:
    """A title in lines. Matplotlib's own wrapping takes dollar signs for a formula."""
    return textwrap.fill(printable(text), _TITLE_WIDTH)


@contextmanager
def figure_in(
    *paths: Path, size: tuple[float, float], style: Mapping[str, Any] | None = None
) -> Iterator[Figure]:
    """A figure that is saved under each path once it is drawn."""
    check_suffixes(paths)
    with styled(style or {}):
        figure = Figure(figsize=size, layout="constrained")
        yield figure
        save(figure, paths)


@contextmanager
def styled(changes: Mapping[Any, Any]) -> Iterator[None]:
    """The project's look, with some of matplotlib's settings changed."""
    with matplotlib.rc_context(_STYLE | dict(changes)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def check_suffixes(paths: Sequence[Path]) -> None:
    for path in paths:
        if path.suffix.lower() not in SUFFIXES:
            raise InputError(f"{path}: expected a name that ends in {', '.join(SUFFIXES)}")


def save(figure: Figure, paths: Sequence[Path]) -> None:
    for path in paths:
        with writing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower())
