"""The computer that a run is on: its files, their locks, and its processes."""
