"""What must be the same for a saved result to stand for a new one."""

from __future__ import annotations

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from ..version import __version__


@cache
def build_id() -> str:
    """The version and a digest of the source, since a checkout changes between versions."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for file in sorted(package.rglob("*.py"), key=Path.as_posix):
        # Only a wheel has the gallery here, and it must match the clone that it was built from.
        if not file.is_relative_to(package / "gallery"):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"


def fingerprint(content: Any) -> str:
    """A name for some data and the code that it is given to."""
    text = json.dumps([build_id(), content], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]
