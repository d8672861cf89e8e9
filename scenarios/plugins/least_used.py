"""A selection rule: share the work evenly."""

from collections.abc import Sequence

import numpy as np

from whrelay_sim import Candidate, Selection


class LeastUsed(Selection):
    """The eligible route that has carried the fewest blocks so far."""

    name = "least-used"

    def __init__(self) -> None:
        # By route. Each run gets its own copy of the rule, so the counts start at 0.
        # An array compiles, where a dict or a Counter would run as plain Python.
        self.uses = np.zeros(0)

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        missing = candidates[-1].index + 1 - len(self.uses)
        if missing > 0:
            self.uses = np.append(self.uses, np.zeros(missing))
        picked = candidates[0]
        for candidate in candidates:
            if self.uses[candidate.index] < self.uses[picked.index]:
                picked = candidate
        self.uses[picked.index] += 1
        return picked
