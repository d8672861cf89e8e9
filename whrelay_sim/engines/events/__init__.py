"""The SimPy engine: each node is a process that runs a program on its own hardware.

The hardware is node.py and what it holds, which knows physics and no protocol. The programs come
from the medium access, or from the user. world.py takes both through time, and under a scheme
stage.py hands the nodes their orders.
"""

from .simulation import simulate
from .world import BlockListener

__all__ = ["BlockListener", "simulate"]
