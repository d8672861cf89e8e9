"""A user's rule gives SimPy's numbers on the fast engine, compiled or else as plain Python."""

import dataclasses
import inspect
import itertools
import warnings

import numpy as np
import pytest
import rules
from running import run, scenario
from systems import one_relay

import whrelay_sim
from whrelay_sim import NEVER, Protocol
from whrelay_sim.engines import compiled
from whrelay_sim.engines.compiled import group
from whrelay_sim.model.records import Run

pytestmark = pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning")


class Following(Protocol):
    """Sends at the share of its preset power that a rule gives."""

    decodes = True

    def __init__(self, rule):
        self.rule, self.boost = rule, 1.0

    def ready_at_s(self, relay):
        self.boost = self.rule.share(relay)
        return 0.0 if relay.stored_j >= self.boost * relay.need_j() else NEVER

    def power_w(self, relay, start_s):
        return self.boost * relay.settings.power_w

    def observe(self, relay, outcome):
        self.rule.observe(relay, outcome)


def one_of(kinds):
    """A class that holds each of these rules and follows one, so that they share a kernel."""
    lines = ["class OneOf:", " def __init__(self, chosen):", "  self.which = kinds.index(chosen)"]
    lines += [f"  self.rule{at} = kinds[{at}]()" for at in range(len(kinds))]
    lines += [" def share(self, relay):"]
    for at in range(len(kinds)):
        lines += [f"  if self.which == {at}: return self.rule{at}.share(relay)"]
    lines += ["  return 0.0", " def observe(self, relay, outcome):"]
    for at in range(len(kinds)):
        lines += [f"  if self.which == {at}:", f"   self.rule{at}.blocks += 1"]
        lines += [f"   self.rule{at}.observe(relay, outcome)"]
    scope = {"kinds": kinds, "__name__": __name__}
    exec("\n".join(lines), scope)
    return scope["OneOf"]


def played_both_ways(protocol, **tables):
    """The fast engine's warnings about compiling, once its numbers have proved to be SimPy's."""
    made = scenario(protocol=protocol, **{"blocks": 1000} | tables)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = whrelay_sim.run(made, engine="fast", jobs=1)
    for fast, simpy in zip(results, run(made, engine="simpy"), strict=True):
        assert (fast.engine, fast.outcomes) == ("fast", simpy.outcomes)
        assert fast.throughput > 0.02
        wanted = pytest.approx(simpy.relays["relay"].model_dump(), rel=1e-9, abs=1e-15)
        assert fast.relays["relay"].model_dump() == wanted
    return [text for each in caught if "plain Python" in (text := str(each.message))]


def assert_gives_the_marked_line(warning, kind):
    lines, first = inspect.getsourcelines(getattr(kind, "marked_in", kind))
    [(number, line)] = [each for each in enumerate(lines, first) if "  # " in each[1]]
    place = f"rules.py, line {number} (`{line.strip()}`): "
    assert line.partition("  # ")[2].strip() in warning.partition(place)[2]
    assert warning.startswith("protocol 'Following' runs as plain Python")


AnyCompiled, AnyStopped = one_of(rules.COMPILED), one_of([*rules.STOPPED, rules.Tallying])


def name_of(kind):
    return kind.__name__


@pytest.mark.slow
@pytest.mark.parametrize("kind", rules.COMPILED, ids=name_of)
def test_a_rule_stays_compiled(kind):
    assert played_both_ways(Following(AnyCompiled(kind))) == []


@pytest.mark.parametrize("kind", rules.STOPPED, ids=name_of)
def test_a_rule_that_a_guard_stops_runs_as_python(kind):
    [warning] = played_both_ways(Following(AnyStopped(kind)))
    assert_gives_the_marked_line(warning, kind)


@pytest.mark.parametrize("kind", rules.REFUSED, ids=name_of)
def test_a_rule_that_does_not_compile_runs_as_python(kind):
    [warning] = played_both_ways(Following(one_of([kind])(kind)))
    assert_gives_the_marked_line(warning, kind)


def tallying(*during):
    rule = AnyStopped(rules.Tallying)
    rule.rule6.during = during
    return Following(rule)


@pytest.mark.parametrize("during", [(0, 50), (1500, 2100), (2950, 3000)], ids=str)
def test_a_difference_is_found_at_the_start_within_and_at_the_end(during):
    [warning] = played_both_ways(tallying(*during), blocks=3000)
    assert "compiled code and Python gave different" in warning


def test_each_point_is_checked_and_only_the_one_that_differs_runs_as_python():
    sweep = {"protocol": [tallying(0, 0), tallying(900, 1000), tallying(0, 0)]}
    results = run(scenario(sweep=sweep, blocks=1000), engine="fast", may_fall_back=True)
    assert [len(each.warnings) for each in results] == [0, 1, 0]
    played_both_ways(tallying(0, 0), sweep=sweep)


def test_blocks_that_are_played_again_count_once_in_the_progress():
    system = dataclasses.replace(one_relay("df-discrete"), protocol=tallying(900, 1000))
    done = []
    [tally] = compiled.simulate([Run(system, 1000)], done.append)
    assert (sum(done), len(tally.warnings)) == (1000, 1)


@pytest.mark.parametrize("blocks", [1, 513, 10**5, 10**8, 10**10])
def test_the_checked_stretches_span_the_run(blocks):
    stretches = list(group.checked_stretches(blocks))
    assert (stretches[0].start, stretches[-1].stop) == (0, blocks)
    gaps = [later.start - each.stop for each, later in itertools.pairwise(stretches)]
    assert all(0 <= gap <= min(blocks / 3, 5_500_000) for gap in gaps)


class Levels(rules.Rule):
    def __init__(self, levels):
        self.levels = np.array(levels)

    def share(self, relay):
        return self.levels[int(relay.gain > 1)]


@pytest.mark.slow
def test_points_whose_arrays_differ_in_type_each_get_a_kernel():
    sweep = {"protocol": [Following(Levels(each)) for each in ([1, 2], [0.5, 1])]}
    assert played_both_ways(sweep["protocol"][0], sweep=sweep) == []


class Sharing(rules.Rule):
    """All its copies count in one array, so the points of a sweep must not take turns."""

    calls = np.zeros(1)

    def share(self, relay):
        self.calls[0] += 1
        return 1.0 if self.calls[0] <= 1000 else 0.0


def test_an_array_on_the_class_is_never_changed_by_compiled_code():
    made = scenario(
        protocol=Following(Sharing()), blocks=1000, sweep={"snr_threshold": ["60 dB"] * 2}
    )
    first, second = run(made, engine="fast", may_fall_back=True)
    assert (first.throughput > 0.2, second.throughput, Sharing.calls[0]) == (True, 0.0, 2000)


class Forgetting(rules.Rule):
    def share(self, relay):
        if relay.gain < 5:
            level = 1.0
        return level


def test_a_name_without_a_value_is_pythons_error():
    with pytest.raises(whrelay_sim.RunError, match=r"block \d+: UnboundLocalError.*test_rules.py"):
        run(scenario(protocol=Following(Forgetting())), engine="fast", may_fall_back=True)
