"""Traces: their format, and writing, reading, auditing and exporting them."""
