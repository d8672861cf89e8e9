"""No mix of settings and programs crashes, loses energy or packets, or fails the audit."""

from collections import Counter

import pytest
from mixes import mix
from timed_systems import sums
from tracing import traced

from whrelay_sim.model.flow_meter import Fate
from whrelay_sim.trace.flows import flow_tallies
from whrelay_sim.trace.opened import only_run


@pytest.mark.parametrize("seed", [*range(250), 10327, 11560, 31194, 31407])
def test_a_mix(tmp_path, seed):
    run = mix(seed)
    trace, tally = traced(run, tmp_path)
    assert trace.audit()[0].violations == []
    for node, (harvested_j, *out_j) in zip(run.system.batteries, tally.ledger, strict=True):
        assert node.initial_j + harvested_j == pytest.approx(sum(out_j), rel=1e-11, abs=0)
    if not run.system.follows_packets:
        return

    rows = only_run(trace).stream_part("packets", 0).read_all().to_pylist()
    counted = [row for row in rows if row["packet"] >= 0]
    assert sorted(row["packet"] for row in counted) == list(range(len(counted)))
    for flow, found in zip(run.system.flows, tally.flows, strict=True):
        fates = Counter(row["fate"] for row in counted if row["flow"] == flow.name)
        assert found.fates.tolist() == [fates[fate.name.lower()] for fate in Fate]
        totals = sums(found)
        assert (totals["offered"], totals["delivered"]) == (fates.total(), fates["delivered"])
        # Little's law: the area under the number held is the sum of the times held.
        own = (row for row in rows if row["flow"] == flow.name)
        held_s = sum(row["ended_s"] - max(row["arrived_s"], 0.0) for row in own)
        assert totals["held_s"] == pytest.approx(held_s, abs=1e-9 * run.system.block_s)
    if not run.warmup_blocks:
        for again, found in zip(flow_tallies(only_run(trace), run), tally.flows, strict=True):
            wanted = sums(found)
            if run.system.has_users_programs:  # no event names the flow of packets that have ended
                del wanted["energy_j"]
            assert {name: sums(again)[name] for name in wanted} == pytest.approx(wanted, rel=1e-9)
