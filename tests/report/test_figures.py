"""Figures for a paper: their marks, their one legend, and the curves that users add."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.legend import Legend
from matplotlib.text import Text
from running import run, scenario, whrelay

import whrelay_sim

BOUND = "lower bound of Nasir et al."
SWEEP = {
    "protocol": ["af-discrete", "df-discrete"],
    "source.power": ["10 dBm", "30 dBm", "40 dBm", "50 dBm"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    run(scenario(blocks=200, sweep=SWEEP), out=folder)
    return folder


@pytest.fixture(scope="module")
def results(folder):
    yield whrelay_sim.open_results(folder)
    pyplot.close("all")


def the_legend(axes):
    (legend,) = axes.figure.findobj(Legend)
    return legend


def words(axes):
    return [each.get_text() for each in the_legend(axes).get_texts()]


def fonts(axes):
    axes.figure.draw_without_rendering()
    texts = (each for each in axes.figure.findobj(Text) if each.get_text())
    return {(each.get_fontfamily()[0], each.get_fontsize()) for each in texts}


@pytest.mark.parametrize(
    ("style", "asked", "shown"),
    [("ieee", None, False), ("ieee", True, True), ("screen", None, True), ("screen", False, False)],
)
def test_the_bound_of_nasir_et_al(results, style, asked, shown):
    assert (BOUND in words(results.plot(style=style, paper_bounds=asked))) == shown


def test_the_commands_options(folder, tmp_path):
    def drawn(*options):
        ran = whrelay("plot", folder, "--style", "ieee", "--out", tmp_path / "a.svg", *options)
        assert ran.code == 0, ran.err
        return (tmp_path / "a.svg").read_text("utf-8")

    assert BOUND not in drawn()
    page = drawn("--paper-bounds", "--bars", "none", "--legend", "upper left")
    assert (BOUND in page, "95%" in page) == (True, False)
    assert "legend" not in drawn("--legend", "none")


@pytest.mark.parametrize("metric", ["throughput", "outage_probability"])
def test_markers_are_whole_and_the_legend_is_small_and_hides_none(results, metric):
    axes = results.plot(style="ieee", metric=metric)
    figure = axes.figure
    figure.draw_without_rendering()
    places = axes.transData.transform(np.vstack([c[0].get_xydata() for c in axes.containers]))
    inside = axes.get_window_extent().padded(-3.5 / 2 * figure.dpi / 72)
    assert (results[0].throughput, inside.count_contains(places)) == (0.0, 8)
    box = the_legend(axes).get_window_extent()
    assert box.count_contains(places) == 0
    assert box.width * box.height < 0.15 * figure.bbox.width * figure.bbox.height
    assert tuple(figure.get_size_inches()) == (3.5, 2.4)


@pytest.mark.parametrize(("bars", "parts"), [(None, (0, 1)), ("capped", (2, 1)), ("none", (0, 0))])
def test_bars_and_their_caps(results, bars, parts):
    _, caps, lines = results.plot(bars=bars).containers[0]
    assert (len(caps), len(lines)) == parts


def test_many_series_name_their_key_once_and_the_legend_leaves_full_axes(tmp_path):
    sweep = {"snr_threshold": [f"{x} dB" for x in range(45, 75, 5)], "seed": list(range(7))}
    axes = run(scenario(blocks=100, sweep=sweep)).plot(tmp_path / "a.png", style="ieee")
    assert words(axes)[:3] == ["SNR threshold:", "45 dB", "50 dB"]
    assert axes.figure.legends == [the_legend(axes)]


@pytest.mark.parametrize("place", [None, "below"])
def test_a_curve_added_afterwards_joins_the_legend(results, tmp_path, place):
    axes = results.plot(style="ieee", legend=place)
    before = words(axes)
    axes.plot([10, 50], [0.0, 0.9], label="mine")
    axes.legend()
    height = axes.figure.get_figheight()
    pyplot.legend()
    assert axes.figure.get_figheight() == pytest.approx(height)
    assert words(axes) == [*before[:2], "mine", *before[2:]]
    assert fonts(axes) == {("STIXGeneral", 8.0)}
    assert axes.get_ylim()[1] > 0.9
    axes.legend(loc="center right")
    assert (axes.get_legend(), "mine" in words(axes)) == (the_legend(axes), True)
    assert_saves_for_ieee(axes.figure, tmp_path)


def assert_saves_for_ieee(figure, folder):
    figure.savefig(folder / "a.pdf")
    figure.savefig(folder / "a.png")
    saved = (folder / "a.pdf").read_bytes()
    assert (b"/FontFile2" in saved, b"/Type3" in saved, b"DejaVu" in saved) == (True, False, False)
    assert imread(folder / "a.png").shape[1] == 3.5 * 600


def test_a_curve_drawn_before_joins_it_too(results):
    axes = Figure().subplots()
    axes.plot([10, 50], [1.0, 1e-9], label="mine")
    results.plot(ax=axes, style="ieee", metric="outage_probability")
    assert words(axes)[:3] == ["af-discrete", "df-discrete", "mine"]
    assert fonts(axes) == {("STIXGeneral", 8.0)}
    assert axes.get_ylim()[0] < 1e-9


def test_two_plots_on_the_same_axes_share_a_legend(results):
    axes = results.plot(style="ieee")
    before = words(axes)
    results.plot(ax=axes, style="ieee", labels={"af-discrete": "AF", "df-discrete": "DF"})
    assert words(axes) == [*before[:2], "AF", "DF", *before[2:]]
    axes.clear()
    assert words(results.plot(ax=axes, style="ieee")) == before


def test_the_users_figure_in_a_style(results, tmp_path):
    before = matplotlib.rcParams.copy()
    with whrelay_sim.plot_style("ieee"):
        axes = Figure().subplots()
        axes.annotate("mine", (30, 0.1))
        results.plot(ax=axes)
        assert (fonts(axes), axes.get_title()) == ({("STIXGeneral", 8.0)}, "")
        assert_saves_for_ieee(axes.figure, tmp_path)
    assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert results.plot(ax=Figure().subplots()).get_title() == "scenario"


@pytest.fixture
def overlaid(results, tmp_path):
    def curves(text, name="Lee.csv", **options):
        (tmp_path / name).write_text(text, "utf-8")
        options = {"metric": "outage_probability", "ax": Figure().subplots()} | options
        axes = results.plot(overlay=tmp_path / name, **options)
        found = {each.get_label(): each.get_xydata().ravel().tolist() for each in axes.lines}
        return {name: found[name] for name in words(axes) if name in found}

    return curves


ONE = pytest.approx([10.0, 0.5, 20.0, 0.025])
OTHER = pytest.approx([10.0, 0.4, 20.0, 0.01])


@pytest.mark.parametrize(
    "text",
    [
        "source_power_dbm,outage_probability\n10,0.5\n20,0.025\n",
        "Outage (%);Source power [W]\n2,5;0,1\n50;0,01\n",
        "$P_s$ in mW\tP_out\n10\t5e-1\n100\t2.5e-2\n",
        "Transmit power （dBW）,outage,outage std,throughput\n-20,0.5,0.1,0\n-10,0.025,0.01,1\n",
        "x,y\n10 dBm,0.5\n15 dBm,n/a\n20 dBm,0.025\n",
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_overlays_columns_are_found_and_converted(overlaid, text):
    assert overlaid(text) == {"Lee": ONE}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("10, 0.5\n20, 0.025\n", "has no header"),
        ("Figure 3,\n10, 0.5\n20, 0.025\n", "has no header"),
        ("source power,outage\n10,0.5\n20,0.025\n", r"is read as source power \(dBm\)"),
        ("power (dBm),outage\n10,0.5\n20,0.025\n30,0\n", "leaves out 1 value"),
        ("power (dBm),outage\n10,0.5\n20,0.025\n10,0.5\n", "is out of order"),
    ],
)
def test_an_overlay_warns_of_what_it_assumes(overlaid, text, warning):
    with pytest.warns(whrelay_sim.ScenarioWarning, match=warning):
        assert overlaid(text) == {"Lee": ONE}


@pytest.mark.parametrize(
    "text",
    [
        "power (dBm),outage (AF),DF outage\n10,0.5,0.4\n20,0.025,0.01\n",
        "power (dBm),outage AF,power (mW),outage DF\n10,0.5,10,0.4\n20,0.025,100,0.01\n",
        "scheme,power (dBm),outage\nAF,10,0.5\nDF,10,0.4\naf,20,0.025\nDF.,20,0.01\n",
    ],
)
def test_several_curves_in_one_table(overlaid, text):
    assert overlaid(text) == {"Lee, AF": ONE, "Lee, DF": OTHER}


def test_a_studys_own_table_is_an_overlay(overlaid, folder, results):
    found = overlaid((folder / "results.csv").read_text("utf-8"), metric="throughput")
    assert list(found) == ["Lee, af-discrete", "Lee, df-discrete"]
    assert found["Lee, df-discrete"][1::2] == [each.throughput for each in results[4:]]


def test_an_overlays_text_stays_text(overlaid):
    text = "power (dBm),outage $\\no$\n10,0.5\n20,0.025\n"
    assert overlaid(text, name="$a$.csv") == {r"\$a\$, \$\no\$": ONE}
    assert overlaid(text, labels={"Lee": "[3]"}) == {r"[3], \$\no\$": ONE}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("relay power (dBm),throughput\n1,0.1\n2,0.2\n", [], "named 'source power (dBm)'. Its"),
        ("power (dBm),outage\n1,0.1\n2,0.2\n", [], "named 'throughput τ'. Its columns are"),
        ("1,0.1,0.3\n2,0.2,0.4\n", [], "must have two columns"),
        ("power (dB),throughput\n1,0.1\n2,0.2\n", [], "is in dB, but the plot has source power"),
        ("power (dBm),throughput (Mbps)\n1,0.1\n2,0.2\n", [], "is in Mbps"),
        ("POWER (MW),THROUGHPUT\n1,0.1\n2,0.2\n", [], "milli or mega"),
        ("power (W),throughput\n0,0.1\n2,0.2\n", [], "has no value in dBm"),
        ("power (dBm),throughput\n1,0.1\n1,0.2\n", [], "line 2 (and 1 more): two values"),
        ("power (dBm),throughput\n1,0.1\n2,high\n3,0.2\n", [], "line 3: 'high'"),
        ("x,outage\n1,50\n2,20\n", ["--metric", "outage_probability"], "add (%)"),
        ("x,y\n1,0.1\n2,0.2\n", ["--x", "protocol"], "needs numbers across"),
        ("x,y\n1,0.1\n2,0.2\n", ["--y", "protocol"], "not on a heat map"),
        ("", [], "is empty"),
    ],
)
def test_a_bad_overlay(folder, tmp_path, text, options, message):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    ran = whrelay("plot", folder, "--overlay", tmp_path / "a.csv", *options)
    assert (ran.code, message in ran.err) == (2, True), ran.err
    assert not (folder / "plot.png").exists()
