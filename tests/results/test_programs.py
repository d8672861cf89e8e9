"""What results and `check` say of nodes that run a user's program."""

import pytest
from running import SCENARIOS, run, whrelay

import whrelay_sim
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.report.results_text import OUTCOME_WORDS

FULL_DUPLEX = SCENARIOS / "full-duplex.toml"


def full_duplex(overrides):
    (result,) = run(
        whrelay_sim.load(FULL_DUPLEX, {"relay.program.cancellation_db": 80} | overrides)
    )
    return result


def test_stored_energy_does_not_widen_a_programs_interval():
    result = full_duplex({"blocks": 1000})
    relay, (low, high) = result.relays["relay"], result.ci95
    assert relay.stored_j > 0.0
    assert high - result.throughput == pytest.approx(result.throughput - low)
    assert relay.blocks_until_short is None


def test_a_program_may_yield_more_than_half_a_block():
    easy = {"blocks": 300, "snr_threshold": "50 dB", "relay.program.eh_fraction": 0.3}
    result = full_duplex(easy | {"relay.power": "-8 dBm"})
    assert 0.5 < result.ci95[0] < result.throughput < result.ci95[1] < 1.0


def test_check_shows_who_runs_a_program():
    ran = whrelay("check", FULL_DUPLEX)
    rows = [line.split() for line in ran.out.partition("run a program\n")[2].splitlines()[2:5]]
    assert {row[0]: row[1] for row in rows} == {
        "source": "streaming",
        "relay": "full-duplex",
        "destination": "listening",
    }


def test_every_outcome_has_its_words():
    assert OUTCOME_WORDS.keys() == {each.name.lower() for each in Outcome}
