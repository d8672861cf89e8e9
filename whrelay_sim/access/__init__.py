"""The built-in kinds of medium access, with the programs that they give to the nodes.

Begin with blocks/relay.py, which is the paper's relay. These programs use the same `Node` as a
user's, and know no physics.
"""

from __future__ import annotations

import pkgutil
from importlib import import_module

from ..model.programs import MediumAccess
from .blocks import Blocks
from .scheme import Ordered

_MODULES = [import_module(f".{each.name}", __name__) for each in pkgutil.iter_modules(__path__)]
# Those that the key `protocol` can name: any class with a name, in a module of this folder.
BUILT_IN_ACCESS: dict[str, type[MediumAccess]] = {
    kind.name: kind
    for module in _MODULES
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, MediumAccess) and "name" in vars(kind)
}

__all__ = ["BUILT_IN_ACCESS", "Blocks", "Ordered"]
