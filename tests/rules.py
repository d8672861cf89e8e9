"""Small rules in the styles that people write. Each gives the share of its preset power to send at.

Several change their ways only late in a run, where a trial of its start would not look.
"""

import functools
import math
import random
from collections import Counter, deque, namedtuple
from dataclasses import dataclass, field
from enum import Enum, IntEnum

import numpy as np
from scipy import interpolate, optimize

from whrelay_sim import Outcome

LEVELS = np.array([0.25, 0.5, 1.0, 2.0])
STEPS = (0.5, 1.0, 1.5)
Limits = namedtuple("Limits", "low high")
LIMITS = Limits(0.3, 1.7)
LATE = 300


class Mode(IntEnum):
    CALM = 0
    BOLD = 1


class Level(Enum):
    LOW = 0.5


def squash(value, scale=1.0):
    return math.tanh(value / scale)


class Rule:
    """`blocks` counts the calls of `observe`."""

    blocks = 0

    def observe(self, relay, outcome):
        pass


# These compile, and stay compiled.


class Threshold(Rule):
    def share(self, relay):
        if relay.gain > 2:
            return 2
        elif 0.5 < relay.gain <= 2:
            return 1
        return 0.5


class Inverting(Rule):
    def share(self, relay):
        return np.clip(1 / relay.onward_gain, LIMITS.low, LIMITS.high)


class Averaging(Rule):
    def __init__(self):
        self.mean = 0

    def share(self, relay):
        return 0.2 + squash(self.mean, scale=2.0)

    def observe(self, relay, outcome):
        self.mean += 0.1 * (relay.gain - self.mean)


class Shifting(Rule):
    def __init__(self):
        self.recent = np.ones(5)

    def share(self, relay):
        return self.recent.mean() + np.std(self.recent)

    def observe(self, relay, outcome):
        self.recent[1:] = self.recent[:-1]
        self.recent[0] = relay.gain


class Ring(Rule):
    def __init__(self):
        self.recent = [1.0] * 6

    def share(self, relay):
        if not self.recent:
            return 1.0
        return max(self.recent[-3:]) / (1 + sum(self.recent) / len(self.recent))

    def observe(self, relay, outcome):
        self.recent[self.blocks % 6] = relay.gain


class Rotating(Rule):
    def __init__(self):
        self.levels = [0.1, 1.0, 3.0]

    def share(self, relay):
        return self.levels[0]

    def observe(self, relay, outcome):
        if self.blocks % 170 == 0:
            old = self.levels[:]
            for at in range(3):
                self.levels[at] = old[at - 1]


class QLearning(Rule):
    def __init__(self):
        self.q, self.state, self.action = np.zeros((3, 4)), 0, 0

    def share(self, relay):
        self.state = min(int(relay.gain), 2)
        explores = relay.chance < 0.2
        self.action = int(relay.chance * 20) if explores else np.argmax(self.q[self.state])
        return LEVELS[self.action]

    def observe(self, relay, outcome):
        error = (
            outcome.throughput + 0.9 * self.q[self.state].max() - self.q[self.state, self.action]
        )
        self.q[self.state, self.action] += 0.1 * error


class Ucb(Rule):
    def __init__(self):
        self.tries, self.wins, self.arm = np.ones(4, dtype=int), np.zeros(4), 0

    def share(self, relay):
        bonus = np.sqrt(2 * math.log(self.blocks + 1) / self.tries)
        self.arm = (self.wins / self.tries + bonus).argmax()
        return LEVELS[self.arm]

    def observe(self, relay, outcome):
        self.tries[self.arm] += 1
        self.wins[self.arm] += outcome.delivered


class Searching(Rule):
    def share(self, relay):
        best = None
        for step in STEPS:
            if best is None and step * relay.onward_gain >= 1:
                best = step
        return 0.25 if best is None else best


class Listing(Rule):
    def share(self, relay):
        costs = [abs(level - relay.gain) for level in LEVELS]
        return LEVELS[costs.index(min(costs))] + 0.01 * np.array([c * c for c in costs]).sum()


class Switching(Rule):
    def __init__(self):
        self.mode, self.streak = Mode.CALM, 0

    def share(self, relay):
        return 2.0 if self.mode == Mode.BOLD else Level.LOW.value

    def observe(self, relay, outcome):
        self.streak = self.streak + 1 if outcome.cause == Outcome.DESTINATION_OUTAGE else 0
        self.mode = Mode.BOLD if self.streak in (1, 2) else Mode.CALM


class Generating(Rule):
    state = 1

    def share(self, relay):
        self.state = (1103515245 * self.state + 12345) % 2**31
        return 0.5 + ((self.state >> 16) & 3) / 2


@dataclass
class Gauge:
    level: float = 1.0
    weights: np.ndarray = field(default_factory=lambda: np.array([0.7, 0.3]))

    @property
    def reading(self):
        return round(4 * self.level) / 4 + 0.25


class Nesting(Rule):
    def __init__(self):
        self.gauge = Gauge()

    def share(self, relay):
        same = self.gauge
        return self.gauge.reading if same is self.gauge else 0.0

    def observe(self, relay, outcome):
        self.gauge.level = np.dot(self.gauge.weights, np.array([self.gauge.level, relay.gain]))


class Bisecting(Rule):
    def share(self, relay):
        def excess(share):
            return math.log2(1 + share * relay.onward_gain) - 1

        low, high = 0, 3
        while high - low > 0.01:
            middle = (low + high) / 2
            low, high = (middle, high) if excess(middle) < 0 else (low, middle)
        return high


class Growing(Rule):
    def __init__(self):
        self.good = np.zeros(0)

    def share(self, relay):
        return np.median(self.good[self.good > 0.2]) if len(self.good) > 9 else 1.0

    def observe(self, relay, outcome):
        if outcome.delivered:
            self.good = np.append(self.good[-20:], relay.onward_gain)


class Collecting(Rule):
    def share(self, relay):
        scores = [1]
        scores.append(relay.gain)
        return min(scores)


COMPILED = [
    *(Threshold, Inverting, Averaging, Shifting, Ring, Rotating, QLearning, Ucb, Searching),
    *(Listing, Switching, Generating, Nesting, Bisecting, Growing, Collecting),
]

# These compile, and meet a value late in the run for which compiled code is not Python. The line
# that the warning must give is marked.


class Halving(Rule):
    def share(self, relay):
        return 2 ** -(self.blocks // LATE)  # negative power


class Doubling(Rule):
    def share(self, relay):
        return min(2 ** (self.blocks // 5), 8) / 4  # does not fit in 64 bits


class Hashing(Rule):
    state = 1

    def share(self, relay):
        if self.blocks > LATE:
            self.state = (self.state * 6364136223846793005 + 1) % (2**61 - 1)  # 64 bits
        return 0.5 + self.state % 3


class Truncating(Rule):
    def share(self, relay):
        return 0.5 + int(1.2**self.blocks) % 2  # does not fit in 64 bits


class Resetting(Rule):
    def __init__(self):
        self.uses = np.ones(1)

    def share(self, relay):
        self.uses[0] = self.blocks % LATE != LATE - 1
        return min(1 / self.uses[0], 2.0)  # divides by zero


class Accumulating(Rule):
    def __init__(self):
        self.sums = np.full(4, 0.25)

    def share(self, relay):
        if self.blocks == LATE:
            later = self.sums[1:]
            later += self.sums[:-1]  # overlap
        return self.sums[3]


STOPPED = [Halving, Doubling, Hashing, Truncating, Resetting, Accumulating]


class Tallying(Rule):
    """Differs where no guard looks: NumPy's flags add up to True, and compiled ones to 2."""

    during = (0, 0)

    def share(self, relay):
        count = False
        for level in LEVELS:
            count += level < relay.gain
        return 0.5 + count if self.during[0] <= self.blocks < self.during[1] else 1.0


# These do not compile, for the reason on the marked line.


class Scoring(Rule):
    def share(self, relay):
        scores = [0] * 2
        scores[1] = relay.gain  # must begin with 0.0
        return 0.5 + max(scores)


class Branching(Rule):
    def share(self, relay):
        if relay.gain < 1:
            level = 0.5
        elif relay.gain < 100:
            level = 1.5
        return level  # `level` may have no value


class Voting(Rule):
    def share(self, relay):
        votes = (LEVELS[1] < relay.gain) + (LEVELS[2] < relay.gain)  # put `int(...)` around each
        return 0.5 + votes


class Identifying(Rule):
    def share(self, relay):
        return 2.0 if (LEVELS[2] < relay.gain) is True else 0.5  # compare numbers with `==`


class Comparing(Rule):
    def __init__(self):
        self.gauge = Gauge()

    def share(self, relay):
        chosen = self.gauge if relay.gain > 1 else None
        return 2.0 if chosen is self.gauge else 0.5  # this `is` does not compile


class Rounding(Rule):
    def share(self, relay):
        return 0.1 + round(relay.gain, 1)  # `round` does not compile with these arguments


class Narrow(Rule):
    def __init__(self):
        self.weights = np.full(2, 0.1, dtype=np.float32)

    def share(self, relay):
        return float(self.weights[0] * 7)  # use bool, int64 or float64


class Ranking(Rule):
    def share(self, relay):
        return LEVELS[np.argsort(np.floor(LEVELS * relay.gain))[0]]  # `argsort` is not among


class Catching(Rule):
    def share(self, relay):
        try:
            return 2 ** -int(relay.gain)  # `try` does not compile
        except Exception:
            return 3.0


class Tabling(Rule):
    def share(self, relay):
        table = {0: 1, 1: 2}  # dicts and sets
        table[1] = relay.gain
        return table[1]


class Aliasing(Rule):
    def __init__(self):
        self.first = self.second = [1.0]

    def share(self, relay):
        self.first[0] = relay.gain
        return self.second[0]  # the same list as another attribute


class Choosing(Rule):
    def __init__(self):
        self.level = lambda: 0.5

    def level(self):
        return 2.0

    def share(self, relay):
        return self.level()  # `level` is of type function


class Lazy(Rule):
    @functools.cached_property
    def first_seen(self):
        return 0.5 + self.blocks / LATE

    def share(self, relay):
        return self.first_seen if self.blocks > LATE else 1.0  # cached_property


class Counting(Rule):
    def __init__(self):
        self.seen = Counter()

    def share(self, relay):
        self.seen[int(relay.gain)] += 1  # `seen` is of type Counter
        return 0.5 + self.seen[0] % 2


class Remembering(Rule):
    def __init__(self):
        self.recent = deque([1.0], maxlen=4)

    def share(self, relay):
        self.recent.append(relay.gain)  # `recent` is of type deque
        return min(self.recent)


class Appending(Rule):
    def __init__(self):
        self.gains = [1.0]

    def share(self, relay):
        self.gains.append(relay.gain)  # has no `append`; use an array
        return self.gains[-2]


class Dicing(Rule):
    def share(self, relay):
        return 1.0 if random.random() < 2.0 else 0.0  # would not follow the seed; use `chance`


class Inheriting(Threshold):
    def share(self, relay):
        return super().share(relay)  # write `Base.method(self, ...)`


class Formatting(Rule):
    def share(self, relay):
        if relay.gain > 1e9:
            raise ValueError(f"{relay.gain:.2f}")  # f-string
        return 1.0


class Solving(Rule):
    def share(self, relay):
        return optimize.brentq(math.sin, 2.5, 3.5) / 3  # brentq


class Interpolating(Rule):
    def __init__(self):
        self.curve = interpolate.CubicSpline([0, 1, 50], [0.5, 1, 2])

    def share(self, relay):
        return min(abs(float(self.curve(relay.gain))), 2.0)  # `curve` is of type CubicSpline


def counter():
    count = 0

    def step():
        nonlocal count
        count = 1 - count  # `count` lies outside the function
        return count

    return step


next_turn = counter()


class Enclosing(Rule):
    # Where its marked line is.
    marked_in = counter

    def share(self, relay):
        return 0.5 + next_turn()


class AtMostOne:
    def __get__(self, rule, kind):
        return self if rule is None else vars(rule)["level"]

    def __set__(self, rule, value):
        vars(rule)["level"] = min(value, 1.0)


class Clamping(Rule):
    level = AtMostOne()

    def __init__(self):
        self.level = 1.0

    def share(self, relay):
        self.level = relay.gain  # `level`
        return self.level


class Reflecting(Rule):
    def share(self, relay):
        return 0.5 + getattr(relay, "CHANCE".lower())  # `getattr`


REFUSED = [
    *(Scoring, Branching, Voting, Identifying, Comparing, Rounding, Narrow, Ranking, Catching),
    *(Tabling, Aliasing, Choosing, Lazy, Counting, Remembering, Appending, Dicing, Inheriting),
    *(Formatting, Solving, Interpolating, Enclosing, Clamping, Reflecting),
]
