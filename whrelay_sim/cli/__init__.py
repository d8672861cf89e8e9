"""The `whrelay` command: arguments in, one library call, output out.

Each command imports what it needs when it runs, so that the others start at once.
"""

from .main import main

__all__ = ["main"]
