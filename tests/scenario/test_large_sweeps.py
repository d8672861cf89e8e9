"""What the points of a sweep share, and what a large sweep is told."""

import pytest
from running import PAPER, scenario, whrelay

from whrelay_sim import InputError
from whrelay_sim.engines.compiled.ideal.runs import ideal_key
from whrelay_sim.engines.compiled.sharing import channel_key
from whrelay_sim.measured import gains
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.scenario.sweeps import plan
from whrelay_sim.study.points import runs_of

POWERS = {"relay.power": ["1 mW", "2 mW", "3 mW"]}
OWN_FADING = """
from whrelay_sim import Fading
print("loaded")
class Flat(Fading):
    def draw(self, rng, count):
        return rng.random(count)
"""


def runs(made):
    return [runs_of(point)[0] for point in plan_of(made).points]


def test_the_points_of_a_sweep_share_one_kernel():
    (key,) = {ideal_key(run) for run in runs(scenario(sweep=POWERS))}
    assert key is not None


def test_a_plug_in_is_run_once_and_its_channels_are_shared(tmp_path, capsys):
    (tmp_path / "own.py").write_text(OWN_FADING)
    made = scenario(None, tmp_path, plugins="own.py", channel={"fading": "Flat"}, sweep=POWERS)
    assert capsys.readouterr().out == "loaded\n"
    assert len({channel_key(run) for run in runs(made)}) == 1


def test_a_data_file_is_read_once(tmp_path, monkeypatch):
    def counted(*arguments, real=gains.read_gains, **options):
        reads.append(arguments)
        return real(*arguments, **options)

    reads = []
    monkeypatch.setattr(gains, "read_gains", counted)
    (tmp_path / "log.csv").write_text("1\n2\n3\n")
    channel = {"fading": {"model": "replay", "file": "log.csv"}}
    scenario(None, tmp_path, blocks=3, channel=channel, sweep=POWERS)
    assert len(reads) == 1


@pytest.mark.parametrize(
    ("relays", "sweep", "words"),
    [
        (26, {"seed": {"from": 1, "to": 10_000}}, "points × links"),
        (1, {"seed": [1, 2, 3], "topology.relays": {"from": 1, "to": 500}}, "points × links"),
        (1, {"seed": [1, 2], "replications": [1, 50_000]}, "points × replications"),
    ],
)
def test_a_sweep_past_a_limit_is_refused_before_a_point_is_built(monkeypatch, relays, sweep, words):
    monkeypatch.delattr(plan, "build")
    with pytest.raises(InputError, match=f"{words} pass the limit"):
        scenario(topology={"model": "parallel", "relays": relays}, sweep=sweep)


@pytest.mark.parametrize("seeds", [250, 251])
def test_a_long_check_is_announced(seeds):
    # The mistake ends the check early.
    keys = "--set", f"sweep.seed={{ from = 1, to = {seeds} }}", "--set", "blocks=0"
    first = whrelay("check", PAPER, *keys).err.splitlines()[0]
    assert (first == "Checking 1,004 points, which may take a minute or two") == (seeds == 251)
