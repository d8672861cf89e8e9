"""Measured gains, powers, efficiencies and positions, from files as people save them."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .efficiency import Curve, read_efficiency
    from .gains import Recording, read_gains

__all__ = ["Curve", "Recording", "read_efficiency", "read_gains"]


def __getattr__(name: str) -> Any:
    # Every scenario is read through `.text`, and must not pay for NumPy and Arrow here.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = ".gains" if name in ("Recording", "read_gains") else ".efficiency"
    return getattr(import_module(module, __name__), name)
