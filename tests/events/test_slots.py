"""A scheme on SimPy, in numbers that can be worked out by hand."""

from dataclasses import replace

import pytest
from slotted import Scripted, battery, busy_scheme, mains, scripted

from whrelay_sim import Harvester
from whrelay_sim.engines.events import simulate
from whrelay_sim.errors import RunError
from whrelay_sim.model.nodes import Beacon
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.records import Run


def played(script, nodes, links, blocks=1, **options):
    return simulate(Run(scripted(script, nodes, links), blocks, **options))


def test_a_node_harvests_listens_and_sends():
    seen = []

    def script(block, n):
        n.s.send(1.0)
        block.slot(0.2)
        seen.append(n.r.stored_j)
        n.s.send(1.0)
        n.r.listen(0.75)
        block.slot(0.4)
        seen.extend([n.r.stored_j, n.s_r.heard_snr])
        n.s.send(1.0)
        n.r.send(1e-4)
        block.slot(0.1)
        seen.extend([n.r.stored_j, block.left_s])
        block.deliver(0.25)
        block.deliver(0.5, 6.0)

    relay = battery("r", circuit_w=1e-4, conversion_noise_w=1e-9)
    tally = played(script, [relay, mains("s")], "s>r")
    assert seen == pytest.approx([1e-4, 2.1e-4, 2e5, 1.9e-4, 0.3], rel=1e-12)
    assert tally.ledger[0] == pytest.approx([2.5e-4, 6e-5, 0.0, 0.0, 1.9e-4], rel=1e-12)
    assert tally.radiated_j == pytest.approx([0.7])
    assert (tally.unrouted_throughput, tally.efficiency) == pytest.approx((0.75, 3.5))
    assert (tally.packets_sent, tally.packets_delivered) == (7, 7)
    assert tally.outcomes[Outcome.DELIVERED] == 1


def test_a_listener_pays_when_nothing_is_sent_and_harvests_if_it_cannot():
    seen = []

    def script(block, n):
        n.r.listen()
        block.slot(0.5)
        seen.append(n.r.stored_j)
        for split in 0.1, 0.5:  # with the larger split, its harvest pays for the listening
            n.s.send(1.0)
            n.r.listen(split)
            block.slot(0.25)
            seen.extend([n.s_r.heard_snr, n.r.stored_j])
            n.r.pay(n.r.stored_j)

    played(script, [battery("r", circuit_w=2e-4, initial_j=1.1e-4), mains("s")], "s>r")
    assert seen == pytest.approx([1e-5, 0.0, 1.35e-4, 1e6, 1.25e-5], rel=1e-12)


@pytest.mark.parametrize("duration_s", [0.0, 1e-20, 0.5])
def test_a_weak_interferer_keeps_its_digits_beside_a_strong_signal(duration_s):
    seen = []

    def script(block, n):
        n.a.send(1e9 / 3)
        n.b.send(1e-6 / 7)
        n.quiet.send(1.0)
        n.loud.send(1e-6)
        n.d.listen()
        block.slot(duration_s)
        seen.extend([n.a_d.heard_sinr, n.quiet_d.heard_snr, block.left_s])

    nodes = [*map(mains, "abd"), Beacon("loud"), Beacon("quiet", interferes=False)]
    played(script, nodes, "a>d b>d loud>d quiet>d")
    assert seen == pytest.approx([1e15 / 3 / (2 + 1 / 7), 1e6, 1.0 - duration_s], rel=1e-14)


def test_a_replaced_gain_holds_from_the_next_slot_to_the_blocks_end():
    def script(block, n):
        block.slot(0.5)
        n.tower_r.gain = 3.0

    tally = played(script, [battery("r"), Beacon("tower", 1.0, always=True)], "tower>r", blocks=2)
    assert tally.ledger[0, 0] == pytest.approx(2 * 1e-3)
    assert tally.radiated_j == pytest.approx([2.0])


def test_a_battery_can_be_spent_to_the_end_in_every_block():
    def script(block, n):
        n.s.send(1.0)
        block.slot(0.1 + 0.8 * block.chance())
        n.r.send(n.r.affordable_power_w(block.left_s))
        block.slot(block.left_s)

    tally = played(script, [battery("r", leakage_w=1e-6), mains("s")], "s>r", blocks=200)
    harvested_j, spent_j, leaked_j, _, stored_j = tally.ledger[0]
    assert (stored_j, spent_j + leaked_j) == (0.0, pytest.approx(harvested_j))


def test_meters_leave_the_warm_up_out():
    def script(block, n):
        n.meter.add(block.number, per=2.0)

    tally = played(script, [mains("s")], "", blocks=4, warmup_blocks=3)
    [number] = tally.meters.values()
    assert number.tolist() == [[0, 1, 2, 3, 0], [2, 2, 2, 2, 0], [1, 1, 1, 1, 0], [0] * 5]


def test_watching_changes_nothing():
    run = Run(busy_scheme(), 60)
    plain, watched = simulate(run), simulate(run, listener=lambda *_: None)
    assert plain.ledger.tolist() == watched.ledger.tolist()
    assert plain.efficiency == watched.efficiency > 0.0


def test_a_mistake_names_the_schemes_line():
    def script(block, n):
        n.r.send(1.0 if block.number == 2 else 0.0)
        block.slot(0.5)

    with pytest.raises(RunError, match=r"'scripted' spent .* block 2: .*test_slots.py, line \d+\)"):
        played(script, [battery("r"), mains("s")], "s>r", blocks=3)


def test_a_mistake_in_setup_names_no_block():
    class Lost(Scripted):
        def setup(self, net):
            net.node("t")

    system = replace(scripted(None, [mains("s")], ""), scheme=Lost(None))
    with pytest.raises(RunError, match="scheme 'Lost' failed in setup: unknown node 't'"):
        simulate(Run(system, 1))


def test_ctrl_c_in_a_nodes_process_gets_past_a_scheme_that_catches_errors():
    class Interrupted(Harvester):
        def output_w(self, input_w):
            raise KeyboardInterrupt

    def script(block, n):
        n.s.send(1.0)
        n.r.listen(0.5)
        try:
            block.slot(0.5)
        except Exception:
            pytest.fail("the scheme caught it")

    with pytest.raises(KeyboardInterrupt):
        played(script, [battery("r", circuit_w=1.0, harvester=Interrupted()), mains("s")], "s>r")
