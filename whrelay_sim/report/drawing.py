"""What the matplotlib figures share. They neither change its settings nor follow the user's."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ..errors import InputError, ScenarioWarning
from ..host.files import writing
from ..text.words import printable, quoted

SUFFIXES = (".png", ".pdf", ".svg")
_TITLE_WIDTH = 72
SETTINGS: dict[Any, Any] = {
    # A name with dollar signs in it is no formula.
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "savefig.dpi": 160,
}
_OF_FILES = "pdf.fonttype", "ps.fonttype", "savefig.dpi"


class _Figure(Figure):
    """It keeps its style's fonts and resolution when the user saves it, after the style ends."""

    def __init__(self, *given: Any, style: Mapping[str, Any], **options: Any) -> None:
        super().__init__(*given, **options)
        self._of_files: dict[Any, Any] = {key: (SETTINGS | dict(style))[key] for key in _OF_FILES}

    def savefig(self, *given: Any, **options: Any) -> None:
        with matplotlib.rc_context(self._of_files):
            super().savefig(*given, **options)


def as_title(text: str) -> str:
    """A title in lines. Matplotlib's own wrapping takes dollar signs for a formula."""
    return textwrap.fill(printable(text), _TITLE_WIDTH)


@contextmanager
def figure_in(
    path: Path, size: tuple[float, float], style: Mapping[str, Any] | None = None
) -> Iterator[Figure]:
    """A figure that is saved once it is drawn."""
    check_suffix(path)
    with styled(style or {}):
        figure = _Figure(figsize=size, layout="constrained", style=style or {})
        yield figure
        add_fallback_fonts(figure)
        save(figure, path)


@contextmanager
def pyplot_figure(size: tuple[float, float], style: Mapping[str, Any]) -> Iterator[Figure]:
    """A figure that pyplot knows, since no other appears in a notebook or at `show()`."""
    from matplotlib import pyplot

    # The first figure loads the backend, whose settings the end of our style would undo.
    white: dict[str, Any] = {"facecolor": "white", "edgecolor": "white", "frameon": True}
    figure = pyplot.figure(figsize=size, FigureClass=_Figure, style=style, **white)
    with styled(style):
        figure.set_layout_engine("constrained")
        yield figure
        add_fallback_fonts(figure)


@contextmanager
def styled(changes: Mapping[Any, Any], from_defaults: bool = True) -> Iterator[None]:
    """The project's look with some changes, on top of matplotlib's defaults or of the user's."""
    look = matplotlib.style.context(SETTINGS | dict(changes), after_reset=from_defaults)
    with look, warnings.catch_warnings():
        # `add_fallback_fonts` tells of the missing glyphs, all at once.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: expected a name that ends in {', '.join(SUFFIXES)}")


def save(figure: Figure, path: Path) -> None:
    with writing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())


def add_fallback_fonts(drawn: Artist) -> None:
    """Let each text take from other fonts the characters that its own lacks, such as Chinese."""
    for axis in drawn.findobj(Axis):
        axis.get_ticklabels()  # which writes them
    texts = [each for each in drawn.findobj(Text) if not each.get_text().isascii()]
    missing = "".join(_lacking(findfont(t.get_fontproperties()), t.get_text()) for t in texts)
    if missing:
        families = _families_with("".join(dict.fromkeys(missing)))
        for text in texts:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def _lacking(font_file: str, text: str) -> str:
    font = FT2Font(font_file)
    return "".join(c for c in text if c.isprintable() and not font.get_char_index(ord(c)))


# Cached, so that a figure that is saved in two formats gets one warning.
@cache
def _families_with(characters: str) -> list[str]:
    families = []
    for font in sorted(fontManager.ttflist, key=lambda each: (each.weight != 400, each.name)):
        # Last Resort has a box for every character.
        if not font.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            with suppress(OSError, RuntimeError):  # removed since matplotlib listed it
                if (left := _lacking(font.fname, characters)) != characters:
                    families.append(font.name)
                    characters = left
        if not characters:
            return families
    message = (
        f"no installed font has {quoted(characters)}, so the figure shows boxes instead. Install "
        f"one that does, and remove the list of fonts in {matplotlib.get_cachedir()}"
    )
    warnings.warn(message, ScenarioWarning, stacklevel=1)
    return families
