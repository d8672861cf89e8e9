"""From an engine's tallies to results: intervals, verdicts, and the records that hold them."""
