"""How long a node that lives on its initial charge lasts, and what the result says of it."""

from dataclasses import replace

import pytest
from node_programs import program
from summaries import result_of
from timed_systems import poisson, star

from whrelay_sim.engines.events import simulate
from whrelay_sim.model.harvesters import Linear
from whrelay_sim.model.nodes import BatteryNode
from whrelay_sim.model.records import Run
from whrelay_sim.model.traffic import Arrivals, Traffic
from whrelay_sim.report.results_text import show_details
from whrelay_sim.report.terminal import Screen

# A packet of 10 ms at 1 mW.
PACKET_J = 1e-5
EACH_SECOND = Traffic(Arrivals.PERIODIC, 1.0, offset_s=0.25, queue=1)


def sensors(*packets, traffic=EACH_SECOND, ambient_w=0.0):
    """Sources that each begin with the energy for so many packets."""
    system = star(len(packets), traffic)
    flows = []
    for flow, count in zip(system.flows, packets, strict=True):
        source = BatteryNode(flow.name, 1e-3, float("inf"), Linear(0.0), is_source=True)
        source = replace(source, initial_j=count * PACKET_J, ambient_w=ambient_w)
        flows.append(replace(flow, source=source))
    return replace(system, flows=tuple(flows))


def printed(result, capsys):
    show_details(Screen(), result)
    return capsys.readouterr().out


def test_it_lasts_until_the_first_packet_that_it_cannot_pay_for(capsys):
    result = result_of(sensors(20.5), 50, warmup_blocks=5)
    source = result.sources["s000"]
    assert source.time_until_short_s == pytest.approx(20.25)
    assert (source.blocks_until_short, source.replications_short) == (None, 1)
    assert "s000 lasted 20.25 s before it first lacked energy" in printed(result, capsys)
    (warning,) = result.warnings
    assert "harvested nothing, and a battery ran down" in warning
    assert "set blocks to 15 or fewer" in warning


def test_one_that_outlasts_the_run(capsys):
    result = result_of(sensors(20.5), 15, warmup_blocks=5)
    source = result.sources["s000"]
    assert (source.time_until_short_s, source.replications_short) == (None, 0)
    assert "s000 outlasted the run" in printed(result, capsys)
    assert result.warnings == [
        "source 's000' harvested nothing, so the figures hold only while the charge lasts"
    ]


def test_one_that_starts_empty_has_no_lifetime(capsys):
    result = result_of(sensors(0, ambient_w=1e-5), 20)
    source = result.sources["s000"]
    assert (source.time_until_short_s, source.replications_short) == (None, None)
    assert "lasted" not in printed(result, capsys)


def test_several_replications(capsys):
    system = sensors(20.5, traffic=poisson(1.0, queue=1))
    times_s = sorted(simulate(Run(system, 60, 1, at)).short_after_s[0] for at in range(4))
    whole = result_of(system, 60, replications=4)
    assert whole.sources["s000"].time_until_short_s == times_s[0]
    assert whole.sources["s000"].mean_time_until_short_s == pytest.approx(sum(times_s) / 4)
    assert "in the shortest-lived of 4 replications. The mean is" in printed(whole, capsys)
    blocks = int(times_s[-1])
    cut_short = result_of(system, blocks, replications=4)
    outlasted = sum(each > blocks for each in times_s)
    assert cut_short.sources["s000"].replications_short == 4 - outlasted
    assert cut_short.sources["s000"].mean_time_until_short_s is None
    assert f"It outlasted {outlasted} of them" in printed(cut_short, capsys)


def test_many_sources_are_summed_up_with_those_beyond_the_table(capsys):
    text = printed(result_of(sensors(*(30.5 - at for at in range(25))), 20), capsys)
    assert "14 ran short of energy, and 11 outlasted the run" in text
    assert "The first: s024 lasted 6.25 s" in text
    assert "The last: s011 lasted 19.25 s" in text


def test_a_queue_behind_an_empty_battery_is_not_blamed_on_the_traffic():
    result = result_of(sensors(5.5, traffic=replace(EACH_SECOND, queue=float("inf"))), 100)
    _, growth = result.warnings
    assert "packets still come after a battery has run down" in growth


def test_a_warm_up_that_outlasts_the_charge_of_one_that_harvests():
    system = sensors(10.5, ambient_w=2e-6)
    cold, warm = (result_of(system, 100, warmup_blocks=each) for each in (0, 20))
    assert any("raise warmup_blocks to 13 or more" in each for each in cold.warnings)
    assert not any("initial energy" in each for each in warm.warnings)


def test_a_program_lasts_until_it_browns_out():
    def busy(me):
        me.spend(PACKET_J, 100.0)
        yield me.battery.browns_out()

    system = replace(sensors(7.5), programs={"s000": program(busy)})
    assert result_of(system, 20).sources["s000"].time_until_short_s == pytest.approx(7.5)


def test_rounding_dust_is_printed_as_a_dash(capsys):
    result = result_of(sensors(20.5), 10)

    def ledger(spilled_j):
        source = result.sources["s000"].model_copy(update={"spilled_j": spilled_j})
        return printed(result.model_copy(update={"sources": {"s000": source}}), capsys)

    assert "spilled" not in ledger(1.6e-19)
    assert "1 pJ" in ledger(1e-12)
