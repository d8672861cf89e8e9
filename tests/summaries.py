"""The result of a `System` that no scenario describes."""

from whrelay_sim.engines.events import simulate
from whrelay_sim.model.records import Run
from whrelay_sim.results.metrics import DELIVERY_RATIO
from whrelay_sim.results.summary import summarise


def result_of(system, blocks, replications=1, warmup_blocks=0):
    runs = [Run(system, blocks, 1, at, warmup_blocks) for at in range(replications)]
    return summarise(runs[0], [simulate(each) for each in runs], DELIVERY_RATIO, "simpy", {}, [])
