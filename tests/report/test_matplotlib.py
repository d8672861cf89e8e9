"""Our figures beside the user's own matplotlib: its settings, its backend and its fonts."""

import os
import subprocess
import sys
import warnings

import matplotlib
import pytest
from matplotlib.figure import Figure
from running import PAPER, run, scenario, start, whrelay

import whrelay_sim
from whrelay_sim.paper.figures import plot_ceiling
from whrelay_sim.report import drawing

USERS = {
    "axes.facecolor": "black",
    "axes.formatter.use_mathtext": True,
    "axes.labelsize": 14,
    "figure.constrained_layout.w_pad": 0.5,
    "figure.dpi": 50,
    "figure.facecolor": "black",
    "font.family": "monospace",
    "legend.fontsize": 12,
    "lines.linewidth": 5,
    "savefig.bbox": "tight",
    "text.color": "red",
    "text.usetex": True,
}
# Every figure's command, with the option that names its file.
FIGURES = {
    "curves": ("plot", "results", "--out"),
    "heat map": ("plot", "results", "--x", "seed", "--y", "relay.power", "--out"),
    "delays": ("plot", "results", "--metric", "delays", "--out"),
    "topology": ("check", PAPER, "--plot"),
    "timeline": ("trace", "view", "trace/000", "--blocks", "0:2", "--out"),
}
# Linear B, which is in none of matplotlib's fonts, and a letter that only its STIX fonts have.
UNKNOWN, IN_STIX = "\U00010000\U00010001", "\u1d81"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("figures")
    study = scenario(
        blocks=30,
        traffic={"model": "poisson", "interval": "5 s"},
        sweep={"seed": [1, 2], "relay.power": ["-4 dBm", "0 dBm"]},
    )
    run(study, out=home / "results", trace=home / "trace")
    return home


@pytest.fixture
def results(home):
    return whrelay_sim.open_results(home / "results")


def assert_ignores_and_keeps_the_settings(draw, folder):
    draw(folder / "plain.png")
    with matplotlib.rc_context(USERS):
        before = matplotlib.rcParams.copy()
        draw(folder / "theirs.png")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert (folder / "theirs.png").read_bytes() == (folder / "plain.png").read_bytes()


@pytest.mark.parametrize("kind", FIGURES)
def test_a_figure_neither_follows_nor_changes_the_users_settings(home, tmp_path, monkeypatch, kind):
    monkeypatch.chdir(home)
    assert_ignores_and_keeps_the_settings(lambda file: whrelay(*FIGURES[kind], file), tmp_path)


def test_nor_does_the_papers_figure_of_two_panels(tmp_path):
    both = run(
        scenario(
            blocks=20,
            sweep={"protocol": ["af-discrete", "df-discrete"], "relay.power": ["0 dBm", "3 dBm"]},
        )
    )
    assert_ignores_and_keeps_the_settings(lambda file: plot_ceiling(both, [], file), tmp_path)


def test_the_users_own_axes_keep_the_users_colours(results):
    with matplotlib.rc_context({"text.color": "white"}):
        axes = results.plot(ax=Figure().subplots())
    assert {each.get_color() for each in axes.get_legend().get_texts()} == {"white"}


@pytest.mark.slow
def test_no_command_needs_the_backend_that_the_environment_names(home, tmp_path):
    options = {"cwd": home, "env": os.environ | {"MPLBACKEND": "not-installed"}}
    processes = [
        start(*FIGURES[kind], tmp_path / f"{kind}.png", **options)
        for kind in ("curves", "topology", "timeline")
    ]
    processes.append(start("paper", "--set", "blocks=0", **options))
    errors = [each.communicate()[1] for each in processes]
    assert [each.returncode for each in processes] == [0, 0, 0, 2], errors


def test_a_backend_that_exists_is_kept():
    script = (
        "from whrelay_sim.report.matplotlib_import import import_matplotlib; import_matplotlib()\n"
        "import matplotlib, os; print(matplotlib.get_backend(), os.environ['MPLBACKEND'])"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"MPLBACKEND": "svg"}
    )
    assert said.split() == [b"svg", b"svg"]


@pytest.fixture
def only_matplotlibs_fonts(monkeypatch):
    own = [f for f in drawing.fontManager.ttflist if f.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(drawing.fontManager, "ttflist", own)
    drawing._families_with.cache_clear()


def test_characters_that_no_font_has_get_one_warning(tmp_path, only_matplotlibs_fonts):
    sets = "--set", "blocks=20", "--set", f"name=a{UNKNOWN}{IN_STIX}"
    ran = whrelay("run", PAPER, *sets, "--out", tmp_path)
    assert ran.code == 0
    assert ran.err.count("font has") == ran.err.count(f"no installed font has '{UNKNOWN}',") == 1


def test_a_nodes_name_on_an_axis_gets_it_too(tmp_path, only_matplotlibs_fonts):
    hop = {"distance": "10 m"}
    links = {"source": {UNKNOWN: hop}, UNKNOWN: {"destination": hop}}
    run(scenario(links=links, blocks=2), trace=tmp_path / "t")
    ran = whrelay("trace", "view", tmp_path / "t", "--out", tmp_path / "t.svg")
    assert f"no installed font has '{UNKNOWN}'" in ran.err


def test_another_font_supplies_what_the_first_lacks(results, only_matplotlibs_fonts):
    axes = Figure().subplots()
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # as matplotlib's for a missing glyph
        results.plot(ax=axes, title=IN_STIX).figure.draw_without_rendering()
    assert axes.title.get_fontfamily() == ["sans-serif", "STIXGeneral"]
