"""The SimPy engine: each node is a process that runs a program on its own hardware.

The programs are relay.py, source.py, destination.py and coordinator.py. They know a protocol and
no physics. The hardware is node.py and what it holds, which knows physics and no protocol.
"""

from .simulation import play_block, simulate
from .world import BlockListener

__all__ = ["BlockListener", "play_block", "simulate"]
