"""Turns plain Python objects and their methods into machine code. It knows nothing of relays.

`layout` finds a type for each class, `memory` lays the objects out, `functions` prepares their
methods for Numba, and `machine` compiles and runs them.

Numba's Python is not quite Python, so a user's function is held to it three times. `constructs`
refuses all that is not known to mean the same, `guards` stop at the values where even that does
not, and `Machine.call_both_ways` compares the two as they run.
"""
