"""A short cut for the paper's own system. It is closed: give it no new feature.

It restates Protocols 1 to 4 for one relay with an ideal battery, without branches, and steps the
points of a sweep side by side in vector instructions. Everything else takes the block loop, and
the tests hold the two equal.
"""

from .runs import IdealRuns, ideal_key

__all__ = ["IdealRuns", "ideal_key"]
