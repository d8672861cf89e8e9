"""What sources with mains power, and beacons, radiate."""

import pytest
from both_engines import uncompiled
from running import PAPER, ROOT, run, scenario, whrelay
from timed_scenarios import STAR, SUNLIT, made

import whrelay_sim
from whrelay_sim.results.tidy import tables

BEACONS = {
    "beacons": {
        "pause": {"power": "2 W"},
        "steady": {"power": "3 W", "during": "always", "interferes": False},
    },
    "links.pause.relay.distance": "30 m",
    "links.steady.relay.distance": "30 m",
}


def energies(result):
    return {name: each.energy_j for name, each in result.radiated.items()}


@uncompiled()
@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_by_hand_with_a_warm_up_and_replications(engine):
    """Each block is 0.4 s of EH, and two slots of 0.8 s that hold 40 packets."""
    steady = {"channel.fading": "none", "source.power": "100 W", "block_time": "2 s"}
    tables = {"protocol": "af-fixed", "eh_fraction": 0.2, "warmup_blocks": 3, "replications": 2}
    [result] = run(scenario(BEACONS | steady, blocks=7, **tables), engine=engine)
    assert energies(result) == pytest.approx({"source": 1200, "pause": 8, "steady": 60})
    assert result.radiated["source"].mean_power_w == pytest.approx(60)
    assert result.radiated_per_packet_j == pytest.approx(126.8 / 40)


@uncompiled()
def test_lost_blocks_count_as_the_trace_tells_them(tmp_path):
    lossy = scenario(BEACONS | {"control.loss": 0.2}, protocol="df-continuous", blocks=200)
    [traced], [fast] = run(lossy, trace=tmp_path), run(lossy, engine="fast")
    assert all(traced.outcomes[each] for each in ("lost_bit", "relay_outage", "destination_outage"))
    eh_s = whrelay_sim.open_trace(tmp_path).blocks["alpha"].to_numpy().sum()
    wanted = {"source": 10**1.6 * (eh_s + (200 - eh_s) / 2), "pause": 2 * eh_s, "steady": 600}
    assert energies(traced) == pytest.approx(wanted)
    assert energies(fast) == pytest.approx(wanted)


def test_the_radios_count_what_the_blocks_show_and_a_trace_gives_no_more_than_it_holds(tmp_path):
    """Retries put a run on the clock, and change no transmission of a source that is never idle."""
    plain = scenario(BEACONS, blocks=100)
    [by_blocks] = run(plain, trace=tmp_path / "plain")
    [by_radios] = run(plain.override({"traffic.retries": 1}), trace=tmp_path / "retries")
    assert energies(by_radios) == pytest.approx(energies(by_blocks), rel=1e-12)
    assert whrelay_sim.open_trace(tmp_path / "plain").summary()[0].radiated == by_blocks.radiated
    assert whrelay_sim.open_trace(tmp_path / "retries").summary()[0].radiated is None


def test_a_source_with_one_packet_is_silent_for_the_rest_of_its_block():
    traffic = {"model": "periodic", "interval": "5 s", "offset": "1 s"}
    given = {"blocks": 20, "packets.duration": "0.1 s", "source.power": "50 W", "traffic": traffic}
    [result] = results = run(made(SUNLIT, given | {"channel.fading": "none"}))
    assert energies(result) == pytest.approx({"source": 50 * (16 + 4 * 0.1)})
    assert result.radiated_per_packet_j == pytest.approx(205)
    assert result.energy_per_packet_j == pytest.approx(5, rel=1e-4)
    for table in results.to_arrow(), tables(results)["flows"]:
        [row] = table.to_pylist()
        assert (row["radiated_j"], row["radiated_w"]) == pytest.approx((820, 41))


def test_under_aloha_a_source_radiates_only_its_packets_and_a_beacon_never_pauses():
    beacon = {"beacons.pb.power": "2 W", "links.pb.s1.distance": "5 m"}
    [result] = run(made(STAR, beacon | {"sources.s1.harvester": "linear", "blocks": 8}))
    found = energies(result)
    assert found.pop("pb") == pytest.approx(16)
    assert found.keys() == {"s2", "s3", "s4"}
    for name, energy_j in found.items():
        # The run may end during a packet.
        assert -1e-9 < result.flows[name].attempts - energy_j / 1e-5 < 1


def test_the_terminal_says_what_the_energy_per_packet_leaves_out():
    short = PAPER, "--set", "blocks=20", "--set", "metric=energy_per_packet_j"
    for details in [], ["--details"]:
        out = " ".join(whrelay("run", *short, *details).out.split())
        assert "transmission energy per packet" in out
        assert "no charging, start bits or leakage" in out
    assert "Radiated for each packet delivered" in out


def test_results_saved_without_it_leave_it_empty():
    saved = whrelay_sim.open_results(ROOT / "tests" / "data" / "format-1b" / "results")
    assert saved[0].radiated is None
    assert saved.to_arrow()["radiated_j"].null_count == len(saved)
