"""Turns plain Python objects and their methods into machine code. It knows nothing of relays.

`layout` finds a type for each class, `memory` lays the objects out, `functions` prepares their
methods for Numba, and `machine` compiles and runs them.
"""
