"""What ends or is answered out of turn must not disturb another burst."""

from dataclasses import replace

import numpy as np
from node_programs import program
from timed_systems import star, sums

from whrelay_sim.engines.events import simulate
from whrelay_sim.model.nodes import BatteryNode
from whrelay_sim.model.records import Run
from whrelay_sim.model.traffic import Arrivals, Traffic


def at(*times_s):
    return Traffic(Arrivals.REPLAY, times_s=np.array(times_s))


def test_a_burst_that_browns_out_as_a_block_begins_spoils_none_that_begins_then():
    system = star(2, at(1.0))
    node = BatteryNode("s000", 1e-3, np.inf, initial_j=1.0, carry_over=False, is_source=True)
    flows = replace(system.flows[0], source=node, traffic=at(0.995)), system.flows[1]
    tally = simulate(Run(replace(system, flows=flows), 2))
    assert [sums(each)["delivered"] for each in tally.flows] == [0, 1]


def test_aloha_passes_over_an_answer_that_comes_while_it_sends():
    def answers_twice(me):
        while True:
            burst = yield me.radio.receive()
            me.acknowledge("s000", me.deliver(burst))
            yield me.wait(me.packet_s / 2)
            me.acknowledge("s000", False)

    system = replace(star(1, at(0.1, 0.1, 0.1)), programs={"destination": program(answers_twice)})
    [flow] = simulate(Run(system, 1)).flows
    assert (sums(flow)["delivered"], sums(flow)["attempts"]) == (3, 3)
