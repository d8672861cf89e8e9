"""Fonts for the characters that a figure's own font lacks, as in a Chinese name."""

from __future__ import annotations

import warnings
from contextlib import suppress
from functools import cache

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.font_manager import findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ..errors import ScenarioWarning
from ..text.words import quoted


def add_fallback_fonts(drawn: Artist) -> None:
    """Let each text take from other installed fonts what its own lacks."""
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
