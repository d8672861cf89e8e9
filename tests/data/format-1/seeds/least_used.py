"""A selection rule: share the work evenly."""

from collections import Counter
from collections.abc import Sequence

from whrelay_sim import Candidate, Selection


class LeastUsed(Selection):
    """The eligible route that has carried the fewest blocks so far."""

    name = "least-used"

    def __init__(self) -> None:
        # Each run gets its own copy of the rule, so these counts start at 0.
        self.uses: Counter[int] = Counter()

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        picked = min(candidates, key=lambda candidate: self.uses[candidate.index])
        self.uses[picked.index] += 1
        return picked
