"""Each flow's figures, as a user gets them."""

import csv

import numpy as np
import pytest
from matplotlib.figure import Figure
from running import PAPER, run, whrelay
from timed_scenarios import LONE, STAR, SUNLIT, P, at_load, made

import whrelay_sim
from whrelay_sim.report.results_text import show_results
from whrelay_sim.report.terminal import Screen

BY_HAND = STAR | {"blocks": 100, "topology": {"model": "star", "sources": 1}}


def printed(results, capsys):
    show_results(Screen(), results, details=True)
    return capsys.readouterr().out


def warned(result, words):
    return any(words in each for each in result.warnings)


@pytest.fixture
def bursts(tmp_path):
    """Four packets of 10 ms arrive together every 2 s, and take 10, 20, 30 and 40 ms."""
    times = "\n".join(map(str, np.repeat(np.arange(0, 100, 2), 4)))
    (tmp_path / "times.csv").write_text(f"time_s\n{times}\n")
    traffic = {"model": "replay", "file": "times.csv"}
    return whrelay_sim.Scenario(BY_HAND | {"traffic": traffic}, tmp_path)


def test_figures_worked_by_hand(bursts):
    (result,) = run(bursts)
    flow = result.flows["s1"]
    assert (flow.offered, flow.delivered, flow.dropped, flow.attempts) == (200, 200, 0, 200)
    delays = flow.mean_delay_s, flow.median_delay_s, flow.p95_delay_s, flow.p99_delay_s
    assert delays == pytest.approx((0.025, 0.02, 0.04, 0.04))
    assert flow.delays.counts == [50] * 4
    assert flow.delays.delays_s == pytest.approx([0.01, 0.02, 0.03, 0.04])
    assert (flow.mean_queue, flow.max_queue) == (pytest.approx(0.05), 4)
    assert flow.mean_age_s == pytest.approx(1.01, abs=1e-3)
    assert (flow.energy_per_packet_j, flow.throughput) == pytest.approx((1e-5, 0.02))
    assert result.all_flows == flow


def test_a_full_queue_drops_the_newest(bursts):
    flow = run(bursts.override({"traffic.queue": 3}))[0].flows["s1"]
    assert (flow.dropped, flow.dropped_by_cause["queue_full"], flow.delivery_ratio) == (
        50,
        50,
        0.75,
    )
    assert flow.mean_delay_s == pytest.approx(0.02)


def test_all_flows_together_over_replications():
    (result,) = run(made(STAR, {"replications": 2, "warmup_blocks": 3, "blocks": 20}))
    flows, whole = result.flows.values(), result.all_flows
    assert all(f.offered == f.delivered + f.queued + f.dropped > 300 for f in flows)
    assert whole.dropped == whole.dropped_by_cause["collision"] == sum(f.dropped for f in flows)
    assert whole.mean_queue == pytest.approx(sum(f.mean_queue for f in flows))
    assert whole.mean_age_s == pytest.approx(np.mean([f.mean_age_s for f in flows]))
    assert whole.throughput == pytest.approx(result.throughput)
    assert (result.mean_delay_s, whole.max_queue) == (whole.mean_delay_s, None)


def test_a_flow_that_delivers_nothing_has_nulls_and_halves_the_fairness():
    far = {"topology.sources": 2, "links.s2.destination.distance": "1e5 m", "blocks": 10}
    results = run(made(STAR, far))
    (result,) = results.to_dict()["results"]
    lost = result["flows"]["s2"]
    assert lost["dropped"] == lost["dropped_by_cause"]["outage"] > 0 == lost["delivery_ratio"]
    for name in "mean_delay_s", "median_delay_s", "delays", "mean_age_s", "energy_per_packet_j":
        assert lost[name] is None
    assert (result["flow_fairness"], result["mean_age_s"]) == (pytest.approx(0.5), None)
    assert "NaN" not in results.to_json()


def test_a_queue_at_90_percent_is_stable_and_one_at_105_grows():
    for result in run(made(at_load(0.9), {"sweep.blocks": [100, 1000, 8000]})):
        assert result.mean_delay_s > 1.0
        assert not result.all_flows.queue_grows
        assert warned(result, "short beside the queue's memory")
    # Periodic arrivals halve the noise, and so the length of run that shows the growth.
    (result,) = run(made(at_load(1.05), {"blocks": 12_000, "traffic.model": "periodic"}))
    flow = result.flows["source"]
    assert flow.queue_grows
    assert warned(result, "grows without end")
    assert {flow.mean_delay_s, flow.p99_delay_s, flow.mean_age_s, flow.mean_queue} == {None}
    assert flow.delivery_ratio == pytest.approx(1 / 1.05, abs=0.025)


def test_many_short_replications_of_a_stable_queue_are_no_growth():
    (result,) = run(made(at_load(0.97), {"blocks": 300, "replications": 12}))
    assert result.all_flows.queued > 40
    assert not result.all_flows.queue_grows


def test_only_the_overloaded_flow_grows():
    two = {"topology.sources": 2, "sources.s2.traffic.interval": "6 ms", "blocks": 16}
    (result,) = run(made(STAR, two | {"sources.s1.power": "20 dBm"}))
    assert [each.queue_grows for each in result.flows.values()] == [False, True]
    assert result.flows["s1"].mean_delay_s > 0.01
    assert result.mean_delay_s is None
    assert warned(result, "the queue of s2 grows")


def test_a_queue_with_a_limit_never_grows_but_may_be_filling():
    small, large = run(made(at_load(2), {"sweep.traffic.queue": [5, 10_000], "blocks": 1000}))
    assert (small.all_flows.max_queue, small.warnings) == (5, [])
    assert warned(large, "still filling")
    assert not large.all_flows.queue_grows


def test_an_age_that_is_long_beside_the_run_asks_for_a_warm_up():
    slow = {"metric": "mean_age_s", "traffic.interval": "5 s", "sweep.warmup_blocks": [0, 50]}
    assert [warned(each, "begins at 0") for each in run(made(STAR, slow))] == [True, False]


def test_blocks_without_data_count_neither_way_in_the_outage():
    (result,) = run(made(at_load(0.2), {"blocks": 3000}))
    shares = result.outcomes
    assert shares["no_data"] > 0.7
    assert result.outage_probability == pytest.approx(
        1 - shares["delivered"] / (1 - shares["no_data"])
    )
    low, high = result.outage_ci95
    assert result.outage_probability == pytest.approx(
        1 - P, abs=4 * result.outage_estimate.standard_error
    )
    # As wide as some 600 trials make it, and not as 3,000 would.
    assert high - low > 0.06
    (idle,) = run(made(at_load(1e-6), {"blocks": 50}))
    assert (idle.outage_probability, idle.delivery_ratio, idle.mean_queue) == (None, None, 0.0)


def test_aloha_shows_nothing_that_needs_blocks(capsys):
    results = run(made(LONE))
    (result,) = results
    assert (result.outage_probability, result.outage, result.outcomes) == (None, None, {})
    assert result.patterns.count == 0
    assert [each.share for each in (*result.routes.values(), *result.sources.values())] == [
        None
    ] * 2
    text = printed(results, capsys)
    assert "harvested" in text
    assert not any(word in text for word in ("IT blocks", "outage", "pattern", "Blocks"))


def test_a_trace_of_blocks_alone_does_not_guess_the_routes_of_aloha(tmp_path):
    (ran,) = run(made(STAR, {"blocks": 5}), trace=tmp_path / "t", trace_level="blocks")
    (summary,) = whrelay("trace", "summary", tmp_path / "t", "--json").json["results"]
    assert (summary["routes"], summary["throughput"]) == ({}, pytest.approx(ran.throughput))
    assert [each.throughput for each in ran.routes.values()] == pytest.approx(
        [each.throughput for each in ran.flows.values()]
    )


def test_a_direct_route_without_batteries_has_no_patterns(capsys):
    text = printed(run(made(STAR, {"protocol": "df-discrete"})), capsys)
    assert "Blocks" in text
    assert "E_o" not in text


def test_two_hundred_flows_fit_a_screen(capsys):
    many = {"topology.sources": 200, "traffic.interval": "5 s", "blocks": 10}
    lines = printed(run(made(STAR, many)), capsys).splitlines()
    assert len(lines) < 60
    assert max(map(len, lines)) <= 80
    assert sum(line.startswith("all flows") for line in lines) == 2


def test_precision_lengthens_a_run_but_stops_at_a_growing_queue():
    asked = {"metric": "mean_delay_s", "precision": "15%", "blocks": 200}
    (result,) = run(made(at_load(0.3), asked))
    low, high = result.mean_delay_s_ci95
    assert result.blocks > 200
    assert (high - low) / 2 <= 0.15 * result.mean_delay_s
    (result,) = run(made(at_load(3), asked))
    assert result.blocks == 200
    assert warned(result, "there is no mean delay to measure")


def test_the_search_passes_over_values_that_deliver_nothing():
    powers = {"source.power": {"from": "-100 dBm", "to": "0 dBm"}}
    (result,) = run(
        made(BY_HAND | {"optimize": powers}, {"metric": "energy_per_packet_j", "blocks": 3})
    )
    # The noise is -100 dBm, the path takes 30 dB and the threshold is 10 dB.
    assert float(result.parameters["source.power"].split()[0]) == pytest.approx(-60, abs=0.3)


def test_the_compiled_engine_refuses_a_flows_metric():
    ran = whrelay("run", PAPER, "--engine", "fast", "--set", "metric=mean_age_s")
    assert ran.code == 2
    assert "follows no packets" in ran.err


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loads")
    study = {"metric": "mean_delay_s", "bandwidth": "1 kHz", "blocks": 1500}
    run(made(at_load(1), study | {"sweep.traffic.interval": ["8 s", "2.5 s", "0.7 s"]}), out=folder)
    return folder


def test_saved_tables_and_comparisons(folder):
    results = whrelay_sim.open_results(folder)
    for name in "flows", "results":
        rows = list(csv.DictReader((folder / f"{name}.csv").read_text("utf-8-sig").splitlines()))
        assert float(rows[0]["mean_delay_s"]) == results[0].mean_delay_s
        assert (rows[2]["mean_delay_s"], rows[2]["queue_grows"]) == ("", "true")
    (found,) = results.compare()
    assert (found.verdict, found.paired) == ("worse", True)
    assert found.difference == results[1].mean_delay_s - results[0].mean_delay_s


def test_plots_of_delays_means_and_the_bit_rate(folder):
    results = whrelay_sim.open_results(folder)
    axes = results.plot(metric="delays", ax=Figure().subplots())
    for line, result in zip(axes.lines, results[:2], strict=True):
        delays_s, longer = line.get_data()
        assert delays_s[np.argmax(longer <= 0.5)] == pytest.approx(
            result.all_flows.median_delay_s, rel=0.02
        )
    assert axes.get_legend().get_texts()[2].get_text().endswith("0.7 s: queue grows")
    axes = results.plot(ax=Figure().subplots())
    assert [list(line.get_xdata()) for line in axes.lines if line.get_marker() == "^"] == [[0.7]]
    axes = results.plot(metric="bit_rate_bps", ax=Figure().subplots())
    rates = [each.bit_rate_bps for each in results]
    assert list(axes.containers[0][0].get_ydata()) == rates[::-1]


def test_delays_that_cannot_be_drawn_are_refused(folder):
    assert whrelay("plot", folder, "--metric", "delays", "--x", "traffic.interval").code == 2
    assert (
        whrelay("plot", folder, "--metric", "delays", "--where", "traffic.interval=0.7 s").code == 2
    )
    with pytest.raises(whrelay_sim.InputError, match="no point"):
        run(made(SUNLIT, {"blocks": 5})).plot(metric="delays", ax=Figure().subplots())
