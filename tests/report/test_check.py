"""What `check` shows of margins, lists of destinations, batteries and links that lead back."""

import pytest
from running import whrelay

PLUG_IN = """
from whrelay_sim import Aloha

class Mine(Aloha):
    name = "mine"
"""
SCENARIO = """
plugins = ["mine.py"]
protocol = "mine"
snr_threshold = "-10 dB"
source = { power = "0 dBm", destination = ["g1", "g2"], battery = { initial = "1 J" } }
destinations = { g1 = { capture_margin = "6 dB" }, g2 = {} }
beacons.pb = { power = "0 dBm", during = "always" }
[links]
source.g1.path_gain = "-40 dB"
source.g2.path_gain = "-40 dB"
g1.source.path_gain = "-40 dB"
pb.g1.path_gain = "-50 dB"
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "mine.py").write_text(PLUG_IN)
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path / "scenario.toml"


@pytest.mark.parametrize(
    "start",
    [
        "protocol mine",
        "source g1 or g2 battery saturated",
        "source 0 dBm none unlimited 1 J",
        "g1 -100 dBm 6.0 dB",
        "pb 0 dBm always yes",
        "g1 source energy",
        "g1 source varies 40.0 dB",
        # 10 dB over the beacon is 20 dB over the threshold, but only 4 dB over the margin.
        "source g1 0 dBm 40.0 dB -40.0 dBm 10.0 dB +4.0 dB",
    ],
)
def test_a_row_of_the_text(file, start):
    lines = whrelay("check", file).out.splitlines()
    assert any(" ".join(line.split()).startswith(start) for line in lines)


def test_the_plot_names_the_destinations_and_parts_a_link_from_the_one_back(file, monkeypatch):
    figures = []
    monkeypatch.setattr("whrelay_sim.report.drawing.save", lambda figure, _: figures.append(figure))
    relay = "relay.power=0 dBm", "links.source.r.distance=5 m", "links.r.g2.distance=5 m"
    sets = [word for each in relay for word in ("--set", each)]
    assert whrelay("check", file, *sets, "--plot", file.with_suffix(".png")).code == 0
    (axes,) = figures[0].axes
    assert "source → g1 or g2" in [each.get_text() for each in axes.texts]
    middles = {tuple(each.get_path().vertices[1].round(1)) for each in axes.patches}
    assert len(middles) == len(axes.patches) == 6
