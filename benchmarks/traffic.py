"""Aloha's speed and memory, as a Markdown table: python benchmarks/traffic.py

The star has like sources with mains power and Poisson traffic, which fill half the time together.
"""

import tempfile
import warnings
from pathlib import Path

import plain_scripts as plain
from measuring import WHRELAY, best_times, compare, memory_growth, meter, process, report

import whrelay_sim

PACKET_S, LOAD = 0.001, 0.5
STAR = """
protocol = "aloha"
blocks = {blocks}
snr_threshold = "10 dB"
source.power = "0 dBm"
channel.fading = "none"
packets.duration = "{packet_s} s"
traffic = {{ model = "poisson", interval = "{interval_s} s" }}
topology = {{ model = "star", sources = {sources} }}
"""
CROWD = {
    "protocol": "aloha",
    "snr_threshold": "10 dB",
    "source": {"power": "0 dBm", "harvester": "linear"},
    "beacons": {"charger": {"power": "30 dBm"}},
    "links": {"charger": {"source": {"distance": "4 m"}}},
    "control": {"backoff": "50 ms"},
    "traffic": {"model": "poisson", "interval": "200 ms", "retries": "unlimited"},
    "topology": {"model": "star", "sources": 2},
}


def star(folder, sources, packets):
    path = Path(folder) / f"star-{sources}-{packets}.toml"
    blocks, interval_s = round(packets * PACKET_S / LOAD), sources * PACKET_S / LOAD
    path.write_text(
        STAR.format(blocks=blocks, packet_s=PACKET_S, interval_s=interval_s, sources=sources)
    )
    return path


def simulating(sources, packets):
    with tempfile.TemporaryDirectory() as folder:
        scenario = whrelay_sim.load(star(folder, sources, packets))
    return meter(lambda: whrelay_sim.run(scenario, jobs=1), packets)


def against_a_script():
    script = meter(lambda: plain.simpy_aloha(10, PACKET_S, LOAD, 20_000), 20_000)
    case = "`aloha`, 10 sources, against a plain SimPy script"
    case, measured = compare(case, simulating(10, 20_000), script)
    yield case, measured.replace("block", "packet")


def sources():
    few_s, many_s = best_times(simulating(10, 150_000), simulating(200, 150_000), rounds=2)
    measured = f"{many_s / few_s:.2f} × ({many_s * 1e6:.0f} against {few_s * 1e6:.0f} µs)"
    yield (
        "time a packet, 200 sources against 10; each has one link",
        measured,
    )


def crowding():
    """Each source has the same traffic, so ten times the sources overlap ten times as much."""
    warnings.simplefilter("ignore", whrelay_sim.ScenarioWarning)  # the queues grow

    def an_attempt(sources, blocks):
        scenario = whrelay_sim.Scenario(CROWD | {"blocks": blocks})
        scenario = scenario.override({"topology.sources": sources})
        attempts = whrelay_sim.run(scenario, jobs=1)[0].packets.sent
        return meter(lambda: whrelay_sim.run(scenario, jobs=1), attempts)

    few_s, many_s = best_times(an_attempt(20, 100), an_attempt(200, 10), rounds=2)
    measured = f"{many_s / few_s:.2f} × ({many_s * 1e6:.0f} against {few_s * 1e6:.0f} µs)"
    yield "time an attempt, 200 harvesting sources that retry against 20", measured


def memory():
    with tempfile.TemporaryDirectory() as folder:
        peaks = [process(*WHRELAY, "run", star(folder, 10, each))[1] for each in (10**5, 10**6)]
    yield memory_growth("peak memory, 10^6 packets against 10^5", *peaks)


if __name__ == "__main__":
    report(against_a_script, sources, crowding, memory)
