"""Under `select_from = "charged"` a rule may pick a relay that cannot decode."""

from dataclasses import replace

import numpy as np
import pytest
from both_engines import agreed, uncompiled
from running import run, scenario, whrelay
from systems import network, watts
from tracing import alter, broken_rules, traced

from whrelay_sim.model.fading import NoFading, Replay
from whrelay_sim.model.nodes import BatteryNode, Link
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.records import Run

# In block 0 both relays can decode, in block 1 only b, in block 2 neither, and in block 3 only a.
GAINS = {"a": [1.0, 0.0, 0.0, 1.0], "b": [2.0, 1.0, 0.0, 0.0]}


def two_relays(selection, **changes):
    relays = [BatteryNode(name, watts(0), watts(-70), initial_j=1.0) for name in GAINS]
    links = [Link("source", name, 1e-4, Replay(np.array(gains))) for name, gains in GAINS.items()]
    links += [Link(name, "destination", 1e-2, NoFading()) for name in GAINS]
    if "direct" in changes:
        links.append(Link("source", "destination", 1e-6, NoFading()))
    changes |= {"selection": selection, "selects_from_charged": True}
    return network("df-discrete", relays, links, **changes)


@pytest.mark.parametrize(
    ("system", "routes"),
    [
        (two_relays("first-ready"), ["a", None, None, "a"]),
        (two_relays("round-robin"), ["a", "b", None, None]),
        (two_relays("best-first-hop"), ["b", "b", None, "a"]),
        (two_relays("first-ready", direct="fallback"), ["a", None, "source>destination", "a"]),
        (replace(two_relays("first-ready"), selects_from_charged=False), ["a", "b", None, "a"]),
    ],
)
@uncompiled()
def test_a_pick_in_outage_leaves_the_block_to_harvesting(tmp_path, system, routes):
    [tally] = agreed(Run(system, 4))
    trace, _ = traced(Run(system, 4), tmp_path)
    assert trace.blocks["route"].to_pylist() == routes
    assert tally.outcomes[Outcome.RELAY_OUTAGE] == routes.count(None)
    assert broken_rules(tmp_path) == {}


def test_the_audit_tells_the_two_settings_apart(tmp_path):
    for charged in False, True:
        folder = tmp_path / str(charged)
        traced(Run(replace(two_relays("first-ready"), selects_from_charged=charged), 4), folder)
        told, other = (
            f'"selects_from_charged": {str(each).lower()}' for each in (charged, not charged)
        )
        (folder / "run.json").write_text((folder / "run.json").read_text().replace(told, other))
        assert broken_rules(folder)["alpha" if charged else "selection"] == 1


def test_the_block_has_the_reason_of_its_pick(tmp_path):
    traced(Run(two_relays("first-ready"), 4), tmp_path)
    assert (
        "picked no route whose first hop"
        in whrelay("trace", "show", tmp_path, "--blocks", "1:1").out
    )
    alter(tmp_path, "blocks", 1, None, "outcome", lambda _: "declined")
    assert broken_rules(tmp_path)["alpha"] == 1


def test_a_blind_choice_gains_nothing_from_more_relays():
    keys = {"protocol": "df-fixed", "eh_fraction": 0.3, "selection": "random", "blocks": 1500}
    keys |= {"relay.battery.carry_over": False}
    keys |= {"sweep.topology.relays": [1, 3], "sweep.select_from": ["eligible", "charged"]}
    results = run(scenario(keys, topology={"model": "parallel", "relays": 1}))
    one, one_charged, three, three_charged = (each.theory.throughput for each in results)
    assert [one_charged, three_charged] == pytest.approx([one, one])
    assert three > 1.1 * one
    assert {each.theory.verdict for each in results} == {"agrees"}
