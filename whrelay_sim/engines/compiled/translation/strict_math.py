"""The functions of `math` that raise in Python, where Numba's would give NaN or infinity."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from numba.extending import register_jitable

_NAMES = "acos acosh asin atanh cosh exp expm1 gamma log log10 log1p log2 sinh sqrt".split()  # noqa: SIM905


def _strict(function: Callable[[float], float]) -> Any:
    def checked(x: float) -> float:
        result = function(x)
        if not math.isfinite(result) and math.isfinite(x):
            raise ValueError("math domain error")
        return result

    checked.__qualname__ = f"strict_{function.__name__}"
    return register_jitable(checked)


STRICT: dict[object, Any] = {getattr(math, name): _strict(getattr(math, name)) for name in _NAMES}
