"""Single figures of a system's theory."""

from whrelay_sim.formulas import predict, value


def throughput(system):
    return value(system, "throughput")


def ceiling(system):
    return predict(system).ceiling
