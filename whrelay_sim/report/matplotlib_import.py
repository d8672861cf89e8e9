"""Importing matplotlib in an environment that was made for another Python."""

import os
import sys
from contextlib import suppress


def import_matplotlib() -> None:
    """Call it before importing a module that draws.

    Matplotlib's import fails if MPLBACKEND names a backend that is not installed, as it may in a
    command that a notebook starts. A figure that is saved needs no backend.
    """
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
