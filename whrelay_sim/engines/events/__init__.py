"""The SimPy engine: source, relays and destination as processes that exchange messages."""

from .simulation import simulate

__all__ = ["simulate"]
