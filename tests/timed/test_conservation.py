"""What holds for any network with traffic."""

from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from systems import one_relay, watts
from timed_systems import poisson, star, sums, timed_systems, with_traffic

from whrelay_sim.engines.events import simulate, world
from whrelay_sim.errors import QueueLimitError
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.flow_meter import Fate
from whrelay_sim.model.records import Run
from whrelay_sim.model.traffic import Arrivals, Traffic


def recorded(run):
    """A run's tally, and its packets."""
    chunks = []
    tally = simulate(run, sink=chunks.append, events=range(run.blocks))
    return tally, [packet for chunk in chunks for packet in chunk.packets]


@settings(max_examples=150)
@given(timed_systems(), st.integers(0, 1000), st.sampled_from([0, 0, 5]))
def test_energy_and_packets_are_conserved(system, seed, warmup_blocks):
    tally, packets = recorded(Run(system, 40, seed, warmup_blocks=warmup_blocks))
    for node, (harvested_j, *out_j) in zip(system.batteries, tally.ledger, strict=True):
        assert node.initial_j + harvested_j == pytest.approx(sum(out_j), rel=1e-11, abs=0)
    counted = [each for each in packets if each.packet >= 0]
    assert sorted(each.packet for each in counted) == list(range(len(counted)))
    for flow, found in zip(system.flows, tally.flows, strict=True):
        own, totals = [each for each in packets if each.flow == flow.name], sums(found)
        fates = Counter(each.fate for each in own if each.packet >= 0)
        assert found.fates.tolist() == [fates[fate] for fate in Fate]
        assert (totals["offered"], totals["delivered"]) == (fates.total(), fates[Fate.DELIVERED])
        assert totals["seconds"] == pytest.approx(40 * system.block_s)
        # Little's law: the area under the number held is the sum of the times held.
        stays_s = sum(each.ended_s - max(each.arrived_s, 0.0) for each in own)
        assert totals["held_s"] == pytest.approx(stays_s, abs=1e-9 * system.block_s)
    airtime_s = sum(sums(each)["airtime_s"] for each in tally.flows)
    if all(not flow.traffic.saturated for flow in system.flows):
        assert airtime_s == pytest.approx(tally.route_throughput.sum() * system.block_s)


@pytest.mark.parametrize("protocol", ["af-continuous", "df-discrete", "af-fixed"])
def test_following_the_papers_packets_changes_no_number(protocol):
    plain = one_relay(protocol, control_loss=0.1, packet_s=0.03)
    found, wanted = (simulate(Run(each, 300)) for each in (with_traffic(plain, Traffic()), plain))
    assert found.batch_throughput == pytest.approx(wanted.batch_throughput, abs=1e-12)
    assert found.ledger == pytest.approx(wanted.ledger, rel=1e-12, abs=1e-18)
    assert found.outcomes.tolist() == wanted.outcomes.tolist()
    totals = sums(found.flows[0])
    assert (totals["offered"], totals["delivered"]) == (
        wanted.packets_sent,
        wanted.packets_delivered,
    )


def test_another_source_shifts_no_sources_arrivals():
    def arrivals_s(count):
        packets = recorded(Run(star(count, poisson(0.5)), 20))[1]
        return {
            name: sorted(p.arrived_s for p in packets if p.flow == name)
            for name in ("s000", "s001")
        }

    alone, among = arrivals_s(2), arrivals_s(5)
    assert among["s000"] == pytest.approx(alone["s000"])
    assert alone["s000"] != alone["s001"]


def test_a_run_stops_at_the_queues_limit_with_every_block_handed_on(monkeypatch):
    monkeypatch.setattr(world, "MOST_HELD", 500)
    system, chunks = replace(star(1, poisson(1e-3)), packet_s=0.1), []
    with pytest.raises(QueueLimitError, match="in block 0: packets arrive faster than they leave"):
        simulate(Run(system, 100), sink=chunks.append)
    assert [len(chunk.blocks) for chunk in chunks] == [1]


def test_a_splitting_relay_lowers_its_power_after_a_short_burst():
    """It leaks through the silent rest of its slot, which its budget did not foresee."""
    relay = {"split": 0.5, "leakage_w": 1e-5, "carry_over": False}
    system = one_relay("df-fixed", eh_fraction=0.0, relay=relay, fading=NoFading(), packet_s=0.1)
    tally = simulate(Run(with_traffic(system, Traffic(Arrivals.PERIODIC, 1.0, 0.0)), 10))
    _, spent_j, *_ = tally.ledger[0]
    assert tally.flows[0].fates[Fate.DELIVERED] == 10
    assert spent_j == pytest.approx(10 * (0.25 * watts(46) / 35**3 * 0.1 - 1e-5 * 0.6))
