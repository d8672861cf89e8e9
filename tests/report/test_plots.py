"""`whrelay plot` and `Results.plot()`: what stands on the axes, and what is refused."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from running import ROOT, run, scenario, whrelay

import whrelay_sim
from whrelay_sim.study import workers

POWERS = [-20.0, -10.0, 0.0]
STUDY = {
    "name": "$\\costs$ 5",
    "blocks": 200,
    "metric": "outage_probability",
    "sweep": {
        "protocol": ["af-continuous", "df-continuous"],
        "snr_threshold": ["-10 dB", "60 dB"],
        "relay.power": [f"{each} dBm" for each in POWERS],
    },
}
DF = {"protocol": "df-continuous"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    run(whrelay_sim.Scenario(STUDY), out=folder)
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return whrelay_sim.open_results(folder)


def drawn(results, **options):
    return results.plot(ax=Figure().subplots(), **options)


def legend(axes):
    return [each.get_text() for each in axes.get_legend().get_texts()]


def markers(container):
    return np.array(container.lines[0].get_ydata(), dtype=float)


def test_a_study_saves_the_plot_of_its_metric(folder):
    assert {each.name for each in folder.glob("*.p[dn][fg]")} == {
        "outage_probability.png",
        "outage_probability.pdf",
    }


def test_a_long_series_is_drawn_as_dots_in_a_band():
    thresholds = {"from": "-10 dB", "to": "60 dB", "steps": 201}
    study = scenario(protocol="df-continuous", blocks=20, sweep={"snr_threshold": thresholds})
    found = run(study)
    axes = drawn(found)
    assert not axes.containers
    assert "dots: simulation, 95% band" in legend(axes)
    assert list(axes.lines[0].get_ydata()) == [each.throughput for each in found]
    outline = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert set(outline) == {end for each in found for end in each.ci95}

    (arrows,) = drawn(found, metric="outage_probability").containers
    faultless = [each.outage_ci95[1] for each in found if not each.outage_probability]
    assert len(faultless) > 100
    assert list(markers(arrows)) == faultless[::4]


def test_outage_is_on_a_log_axis_with_bounds_where_nothing_failed(results):
    axes = drawn(results, where=DF)
    assert (axes.get_yscale(), axes.get_ylabel()) == ("log", "outage probability")
    assert axes.get_xlabel() == "relay power (dBm)"
    sure, bounds, failing = axes.containers
    assert np.isnan(markers(sure)).all()
    assert markers(bounds) == pytest.approx([1 - 0.025 ** (1 / 200)] * 3)
    assert list(markers(failing)) == [each.outage_probability for each in results[9:]]
    assert list(failing.lines[0].get_xdata()) == POWERS
    assert legend(axes)[:2] == ["SNR threshold = -10 dB", "SNR threshold = 60 dB"]
    assert "no failure: upper bound" in legend(axes)


def test_any_metric_against_any_key_beside_theory(results):
    chosen = {"snr_threshold": "60 dB", "relay.power": "1 mW"}
    axes = drawn(results, metric="spectral_efficiency", x="protocol", where=chosen)
    wanted = results[5], results[11]
    assert axes.get_yscale() == "linear"
    assert list(markers(axes.containers[0])) == [each.spectral_efficiency for each in wanted]
    assert list(axes.lines[-1].get_ydata()) == [each.theory.spectral_efficiency for each in wanted]


def test_a_heat_map(results):
    axes = drawn(results, x="relay.power", y="snr_threshold", where=DF)
    sure, failing = axes.collections[0].get_array()
    assert list(sure) == [each.outage_ci95[1] for each in results[6:9]]
    assert list(failing) == [each.outage_probability for each in results[9:]]
    assert axes.lines[0].get_xydata().tolist() == [[each, -10.0] for each in POWERS]
    assert axes.get_ylabel() == "SNR threshold (dB)"


def test_theory_alone():
    exact = whrelay_sim.theory(whrelay_sim.Scenario(STUDY))
    axes = drawn(exact, metric="throughput", where=DF | {"snr_threshold": "60 dB"})
    line = dict(axes.lines[0].get_xydata())
    assert [line[each] for each in POWERS] == [each.theory.throughput for each in exact[9:]]
    mesh = drawn(exact, metric="throughput", y="snr_threshold", where=DF).collections[0]
    assert mesh.get_array().ravel().tolist() == [each.theory.throughput for each in exact[6:]]


def test_keys_that_move_together_make_one_series(results):
    together = whrelay_sim.Results("pairs", [], [results[0], results[4]])
    assert len(drawn(together, metric="throughput", x="relay.power").containers) == 1


def test_the_users_labels(results, tmp_path):
    labels = {"df-continuous": "DF", "snr_threshold": r"$\gamma_o$", "outage_probability": "P"}
    axes = results.plot(tmp_path / "a.svg", labels=labels, x_label="power", title="mine")
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_title()) == ("power", "P", "mine")
    assert axes.figure.legends[0].get_texts()[3].get_text() == r"DF, $\gamma_o$ = 60 dB"


@pytest.mark.parametrize(
    "kind", [(), ("--y", "snr_threshold", "--where", "protocol=df-continuous")]
)
def test_the_ieee_style_is_one_column_wide_and_grey(folder, tmp_path, monkeypatch, kind):
    monkeypatch.delattr(workers, "perform")  # nothing may be simulated
    assert whrelay("plot", folder, "--style", "ieee", "--out", tmp_path / "a.png", *kind).code == 0
    pixels = imread(tmp_path / "a.png")
    assert pixels.shape[1] == 3.5 * 600
    assert np.ptp(pixels[..., :3], axis=2).max() == 0.0


def test_results_of_the_first_release(tmp_path):
    saved = ROOT / "tests" / "data" / "format-1" / "results"
    ran = whrelay("plot", saved, "--metric", "outage_probability", "--out", tmp_path / "a.pdf")
    assert (ran.code, (tmp_path / "a.pdf").read_bytes()[:4]) == (0, b"%PDF")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--metric", "outage_prob"], "Did you mean 'outage_probability'?"),
        (["--x", "relay.powr"], "Did you mean 'relay.power'?"),
        (["--y", "throughput"], "'throughput' is a metric"),
        (["--y", "snr_threshold"], 'as in --where "protocol=af-continuous"'),
        (["--y", "protocol"], "needs two numbers or more"),
        (["--x", "relay.power", "--y", "relay.power"], "needs two swept keys"),
        (["--where", "relay.power=3 dBm"], "Its values are -20.0 dBm, -10.0 dBm, 0.0 dBm"),
        (["--where", "protocol"], "expected a name, = and a value"),
        (["--x-scale", "log"], "not in decibels"),
        (["--y-scale", "logs"], "Did you mean 'log'?"),
        (["--legend", "upper lft"], "Did you mean 'upper left'?"),
        (["--bars", "caps"], "Did you mean 'capped'?"),
        (["--colour-scale", "log"], "is for a heat map"),
        (["--style", "IEE"], "Did you mean 'ieee'?"),
        (["--label", "df-continous=DF"], "Did you mean 'df-continuous'?"),
        (["--title", r"$\nosuch$"], "is no formula"),
        (["--out", "plot.doc"], "ends in .png, .pdf, .svg"),
    ],
)
def test_bad_options(folder, options, message):
    ran = whrelay("plot", folder, *options)
    assert (ran.code, message in ran.err) == (2, True), ran.err
    assert not (folder / "plot.png").exists()


def test_a_point_without_a_sweep_and_the_default_file(tmp_path):
    run(scenario(blocks=20), out=tmp_path)
    assert whrelay("plot", tmp_path).code == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
