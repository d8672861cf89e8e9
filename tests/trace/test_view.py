"""The timeline, as a page in a real browser and as a figure."""

import shutil

import pytest
from running import run, scenario, whrelay
from timed_systems import poisson, star
from tracing import sensors, traced

from whrelay_sim.model.records import Run

CHROMIUM = shutil.which("chromium")
NAME = '</script><img src="x" onerror="window.ran = 1">'


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("no chromium on the PATH (Debian: apt-get install chromium)")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def opened(browser, folder, file):
    """The page, and a list that gathers its errors and its requests."""
    assert whrelay("trace", "view", folder, "--out", file).code == 0
    page, troubles = browser.new_page(viewport={"width": 1300, "height": 1400}, offline=True), []
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on(
        "request", lambda request: request.url != file.as_uri() and troubles.append(request.url)
    )
    page.goto(file.as_uri())
    page.wait_for_selector("#overview .main-svg")
    return page, troubles


@pytest.mark.slow
def test_the_page_zooms_and_hovers_without_an_error_or_a_request(browser, recorded, tmp_path):
    page, troubles = opened(browser, recorded[0], tmp_path / "page.html")
    width = "(([from, to]) => to - from)(document.getElementById('detail').layout.xaxis.range)"
    before = page.evaluate(width)
    area = page.locator("#detail .nsewdrag").first.bounding_box()
    x, y = area["x"] + area["width"] / 3, area["y"] + area["height"] / 2
    page.mouse.move(x, y, steps=4)
    page.wait_for_selector("#detail .hovertext")
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"{width} < {0.95 * before}")
    assert all(node in page.text_content("#detail") for node in ("source", "r3", "destination"))
    assert troubles == []


@pytest.mark.slow
def test_names_stay_text_in_the_page(browser, tmp_path):
    links = {"source": {NAME: {"distance": "35 m"}}, NAME: {"destination": {"distance": "10 m"}}}
    run(scenario(name=NAME, links=links, blocks=30), trace=tmp_path / "t")
    page, troubles = opened(browser, tmp_path / "t", tmp_path / "page.html")
    assert page.inner_text("h1") == NAME
    assert "</script><img" in page.text_content("#detail")
    assert (page.evaluate("window.ran"), troubles) == (None, [])


@pytest.mark.slow
@pytest.mark.parametrize("system", [sensors(), star(30, poisson(1.0))], ids=["relay", "star"])
def test_a_page_of_aloha_shows_queues_and_overlaps_in_seconds(browser, tmp_path, system):
    traced(Run(system, 10), tmp_path / "t")
    page, troubles = opened(browser, tmp_path / "t", tmp_path / "page.html")
    shown = page.text_content("#detail")
    assert all(words in shown for words in ("packets held", "packets overlap", "time (s)"))
    assert troubles == []


def test_one_crowded_block_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr("whrelay_sim.report.view.MOST_EVENTS", 100)
    traced(Run(star(30, poisson(0.3)), 1), tmp_path / "t")
    ran = whrelay("trace", "view", tmp_path / "t", "--blocks", "0:0", "--out", tmp_path / "p.svg")
    assert "with 0 s to 0." in ran.err


def test_a_long_window_is_cut_to_keep_the_page_under_15_mb(tmp_path):
    run(scenario(protocol="df-continuous", blocks=5000), trace=tmp_path / "t", trace_level="events")
    ran = whrelay("trace", "view", tmp_path / "t", "--blocks", "0:", "--out", tmp_path / "p.html")
    assert "blocks at most" in ran.err
    assert (tmp_path / "p.html").stat().st_size < 15e6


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
