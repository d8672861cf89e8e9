"""The timeline, as a page in a real browser and as a figure."""

import re
import shlex
import shutil

import numpy as np
import pytest
from running import run, scenario, whrelay
from timed_systems import poisson, star
from tracing import sensors, traced

from whrelay_sim import open_trace
from whrelay_sim.model.records import Run
from whrelay_sim.report.timeline import figure

CHROMIUM = shutil.which("chromium")
NAME = '</script><img src="x" onerror="window.ran = 1">'


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no chromium on the PATH (Debian: apt-get install chromium)")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def opened(browser, folder, file, *options):
    """The page, and a list that gathers its errors and its requests."""
    assert whrelay("trace", "view", folder, "--out", file, *options).code == 0
    page, troubles = browser.new_page(viewport={"width": 1300, "height": 1400}, offline=True), []
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on(
        "request", lambda request: request.url != file.as_uri() and troubles.append(request.url)
    )
    page.goto(file.as_uri())
    page.wait_for_selector("#timeline .main-svg")
    return page, troubles


def zoom_in(page, share):
    """Turn the wheel at that share of the width, until 20 blocks or fewer are in view."""
    width = "(([from, to]) => to - from)(document.getElementById('timeline').layout.xaxis.range)"
    area = page.locator("#timeline .nsewdrag").first.bounding_box()
    page.mouse.move(area["x"] + share * area["width"], area["y"] + area["height"] / 2, steps=4)
    while (before := page.evaluate(width)) > 20:
        for _ in range(5):
            page.mouse.wheel(0, -300)
        page.wait_for_function(f"{width} < {before}")


@pytest.mark.slow
def test_zooming_in_reaches_the_events_without_an_error_or_a_request(browser, recorded, tmp_path):
    page, troubles = opened(browser, recorded[0], tmp_path / "page.html")
    assert "in bins of" in page.text_content("#caption")
    assert "running mean" in page.text_content("#timeline")
    zoom_in(page, 0.4)
    page.wait_for_selector("#caption:has-text('in detail')")
    shown = page.text_content("#timeline")
    assert all(words in shown for words in ("source", "r3", "destination", "start bit"))
    page.locator("#timeline .nsewdrag").first.hover()
    page.wait_for_selector("#timeline .hovertext")
    page.click("#whole")
    page.wait_for_selector("#caption:has-text('in bins of')")
    assert troubles == []


@pytest.mark.slow
def test_elsewhere_the_page_gives_the_command_that_shows_them(browser, tmp_path):
    folder = tmp_path / "it's a trace"
    run(scenario(blocks=400, block_time="40 ms"), trace=folder)
    page, troubles = opened(browser, folder, tmp_path / "page.html", "--blocks", "0:49")
    page.click("#whole")
    zoom_in(page, 0.75)
    command = shlex.split(page.wait_for_selector("#hint code").text_content())
    ran = whrelay(*command[1:], "--out", tmp_path / "there.svg")
    first, last = map(int, re.search(r"blocks (\d+) to (\d+) .* in detail", ran.err).groups())
    assert 250 < first <= 300 <= last < 350
    assert troubles == []


@pytest.mark.slow
def test_names_stay_text_in_the_page(browser, tmp_path):
    links = {"source": {NAME: {"distance": "35 m"}}, NAME: {"destination": {"distance": "10 m"}}}
    run(scenario(name=NAME, links=links, blocks=30), trace=tmp_path / "t")
    page, troubles = opened(browser, tmp_path / "t", tmp_path / "page.html")
    assert page.inner_text("h1") == NAME
    assert "</script><img" in page.text_content("#timeline")
    assert (page.evaluate("window.ran"), troubles) == (None, [])


@pytest.mark.slow
@pytest.mark.parametrize("system", [sensors(), star(30, poisson(1.0))], ids=["relay", "star"])
def test_a_page_of_aloha_shows_queues_and_overlaps_in_seconds(browser, tmp_path, system):
    traced(Run(system, 10), tmp_path / "t")
    page, troubles = opened(browser, tmp_path / "t", tmp_path / "page.html")
    page.click("#first")
    shown = page.text_content("#timeline")
    assert all(words in shown for words in ("packets held", "packets overlap", "time (s)"))
    assert troubles == []


@pytest.fixture
def pictured(monkeypatch, tmp_path):
    """Gives the picture that the command draws, as its panels by their titles."""
    draw, pictures = figure.draw_figure, []
    monkeypatch.setattr(figure, "draw_figure", lambda *a: (pictures.append(a[0]), draw(*a)))

    def panels(folder, *options):
        ran = whrelay("trace", "view", folder, "--out", tmp_path / "t.svg", *options)
        assert (ran.code, "warning" in ran.err) == (0, False)
        return {panel.title: panel for panel in pictures[-1].panels}

    return panels


@pytest.mark.parametrize("level", ["blocks", "events"])
def test_a_battery_runs_down_over_the_whole_run(pictured, tmp_path, level):
    made = scenario({"relay.power": "2 dBm", "relay.battery.initial": "0.2 J"}, blocks=600)
    [result] = run(made, trace=tmp_path / "t", trace_level=level)
    legend = pictured(tmp_path / "t", "--blocks", "0:")["energy (mJ)"].legend
    block = result.relays["relay"].blocks_until_short
    assert 200 < block < 400
    assert list(legend[f"relay first short in block {block}"].x) == [block]
    band = legend["least to greatest"]
    assert (band.x[0], band.x[-1]) == (0, 600)
    assert band.tops[0] == pytest.approx(200, abs=1)
    assert band.tops[-1] < 10


def test_the_lanes_of_many_blocks_show_their_shares(pictured, tmp_path):
    [result] = run(scenario(protocol="df-continuous", blocks=500), trace=tmp_path / "t")
    panels = pictured(tmp_path / "t", "--blocks", "0:")
    [band] = [each for each in panels["time (duty cycle)"].shapes if each.name == "relay, EH"]
    alpha = open_trace(tmp_path / "t").blocks["alpha"].to_numpy()
    assert (band.tops - band.y) * band.scale.per_height == pytest.approx(
        100 * alpha.reshape(-1, 5).mean(axis=1)
    )
    assert f"delivered: {result.outcomes['delivered']:.1%}" in panels["share of blocks"].legend
    figures = {f"running mean: {result.throughput:.4f}", f"theory: {result.theory.throughput:.4f}"}
    assert figures < panels["throughput"].legend.keys()


@pytest.mark.parametrize("blocks", ["0:9", "0:"])
def test_without_events_no_lane_is_called_idle(tmp_path, blocks):
    traced(Run(star(2, poisson(1.0)), 70), tmp_path / "t", "blocks")
    ran = whrelay("trace", "view", tmp_path / "t", "--blocks", blocks, "--out", tmp_path / "t.svg")
    assert (ran.code, "has no events" in ran.err) == (0, True)
    assert "s000" not in (tmp_path / "t.svg").read_text("utf-8")


def test_every_name_is_in_its_legend(tmp_path, monkeypatch):
    links = {name: {"relay": {"distance": "30 m"}} for name in ("_u", "v")}
    links["relay"] = {"destination": {"distance": "10 m"}}
    traffic = {"model": "poisson", "interval": "2 s"}
    made = scenario(sources={"_u": {}, "v": {}}, links=links, traffic=traffic, blocks=12)
    run(made, trace=tmp_path / "t")
    saved = []
    monkeypatch.setattr("whrelay_sim.report.drawing.save", lambda drawn, _: saved.append(drawn))
    assert whrelay("trace", "view", tmp_path / "t", "--out", tmp_path / "t.png").code == 0
    assert [each.get_text() for each in saved[0].axes[1].get_legend().texts][:2] == ["_u", "v"]


@pytest.mark.parametrize(("time", "queue"), [("0:0.5 s", "packets held"), ("0:", "mean queue")])
def test_many_sources_share_a_lane_and_a_queue(pictured, tmp_path, time, queue):
    traced(Run(star(40, poisson(1.0)), 5), tmp_path / "t")
    panels = pictured(tmp_path / "t", "--time", time)
    lanes = next(iter(panels.values())).lanes
    assert len(lanes) == 13
    assert lanes[-2].startswith("29 other sources")
    assert list(panels[queue].legend) == ["all sources"]


def test_one_crowded_block_is_summed_in_parts(pictured, tmp_path):
    traced(Run(star(30, poisson(0.1)), 1), tmp_path / "t")
    collided = [*pictured(tmp_path / "t", "--blocks", "0")["share of attempts"].legend.items()][-1]
    assert collided[0].startswith("collided")
    assert collided[1].x == pytest.approx(np.linspace(0.0, 1.0, 101))


def test_a_page_holds_fewer_events_rather_than_grow(recorded, tmp_path, monkeypatch):
    sizes = []
    for most in 9_500_000, 600_000:
        monkeypatch.setattr("whrelay_sim.report.timeline._MOST_BYTES", most)
        ran = whrelay("trace", "view", recorded[0], "--out", tmp_path / "p.html")
        assert ("blocks 0 to 299" in ran.err) == (not sizes)
        page = (tmp_path / "p.html").read_text("utf-8")
        sizes.append(len(re.search('id="data">(.*)</script>', page)[1]))
    assert sizes[1] < 610_000 < sizes[0]
    assert len(page.encode()) - sizes[1] + 9_500_000 < 15e6


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_figures(recorded, tmp_path, suffix, start):
    file = tmp_path / f"window.{suffix}"
    assert (
        "blocks 5 to 9"
        in whrelay("trace", "view", recorded[0], "--blocks", "5:9", "--out", file).err
    )
    assert file.read_bytes().startswith(start)


def test_dollar_signs_in_a_title_are_no_formula(tmp_path):
    file = tmp_path / "s.toml"
    file.write_text('name = "$5 at 10% or $6"\nprotocol = "af-discrete"\nrelay.power = "1 mW"')
    for command in (
        ["run", file, "--set", "blocks=20", "--trace", tmp_path / "t", "--out", tmp_path / "o"],
        ["check", file, "--plot", tmp_path / "nodes.png"],
        ["trace", "view", tmp_path / "t", "--out", tmp_path / "window.png"],
    ):
        assert whrelay(*command).code == 0
    assert len(list(tmp_path.rglob("*.png"))) == 3
