"""Physics and rules, in SI units: pure functions and records, with no SimPy and no I/O."""
