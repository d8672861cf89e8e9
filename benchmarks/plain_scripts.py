"""The throw-away scripts that people write for the paper's system, as baselines."""

import numpy as np
import simpy

PS, PR = 10**1.6, 10**-3.4
PATH1, PATH2 = 35.0**3, 10.0**3
NOISE_R, NOISE_D = 1e-10, 1e-13
ETA, THRESHOLD, T = 0.5, 1e6, 1.0
SPLIT = 0.6


def simpy_protocol_1(blocks):
    """Three processes, Stores, a random draw per block and no records."""
    env, rng = simpy.Environment(), np.random.default_rng(1)
    to_source, to_relay, to_destination = (simpy.Store(env) for _ in range(3))
    total = 0.0

    def source():
        while True:
            slot = yield to_source.get()
            yield env.timeout(slot)
            yield to_relay.put(slot)

    def relay():
        for _ in range(blocks):
            h = rng.exponential()
            alpha = PR * PATH1 / (2 * ETA * PS * h + PR * PATH1)
            yield env.timeout(alpha * T)
            yield to_source.put((1 - alpha) * T / 2)
            slot = yield to_relay.get()
            yield env.timeout(slot)
            yield to_destination.put((slot, PS * h / (PATH1 * NOISE_R)))

    def destination():
        nonlocal total
        while True:
            slot, first = yield to_destination.get()
            second = PR * rng.exponential() / (PATH2 * NOISE_D)
            if first * second / (first + second + 1) >= THRESHOLD:
                total += slot / T

    for process in source, relay, destination:
        env.process(process())
    env.run()
    return total / blocks


def numpy_protocol_1(blocks):
    """Whole-array arithmetic, which Protocol 1 allows because its blocks share no energy."""
    rng = np.random.default_rng(1)
    h, g = rng.exponential(size=blocks), rng.exponential(size=blocks)
    alpha = PR * PATH1 / (2 * ETA * PS * h + PR * PATH1)
    first, second = PS * h / (PATH1 * NOISE_R), PR * g / (PATH2 * NOISE_D)
    return np.mean((first * second / (first + second + 1) >= THRESHOLD) * (1 - alpha) / 2)


def numpy_power_splitting(blocks):
    """One harvest-use AF relay, whose conversion noise equals its antenna's."""
    rng = np.random.default_rng(1)
    h, g = rng.exponential(size=blocks), rng.exponential(size=blocks)
    received = PS * h / PATH1
    first = (1 - SPLIT) * received / ((2 - SPLIT) * NOISE_R)
    second = ETA * SPLIT * received * g / (PATH2 * NOISE_D)
    return np.mean(first * second / (first + second + 1) >= THRESHOLD) / 2


def loop_protocol_4(blocks):
    """A Python loop over gains drawn beforehand, which the battery forces on Protocol 4."""
    rng = np.random.default_rng(1)
    gains = rng.exponential(size=(2, blocks)).tolist()
    least_h, least_g = THRESHOLD * PATH1 * NOISE_R / PS, THRESHOLD * PATH2 * NOISE_D / PR
    need, harvest = PR * T / 2, ETA * PS * T / PATH1
    stored = total = 0.0
    for h, g in zip(*gains, strict=True):
        if stored >= need and h >= least_h:
            stored -= need
            if g >= least_g:
                total += 0.5
        else:
            stored += harvest * h
    return total / blocks


def simpy_aloha(sources, packet_s, load, packets):
    """A queue and two processes for each source. It gives the delivery ratio and the mean delay."""
    env, rng = simpy.Environment(), np.random.default_rng(1)
    on_air, delays_s, offered = [], [], 0

    def arrivals(queue):
        nonlocal offered
        while True:
            yield env.timeout(rng.exponential(sources * packet_s / load))
            offered += 1
            yield queue.put(env.now)

    def sender(queue):
        while True:
            arrived_s = yield queue.get()
            mine = {"hit": bool(on_air), "arrived_s": arrived_s}
            for other in on_air:
                other["hit"] = True
            on_air.append(mine)
            yield env.timeout(packet_s)
            on_air.remove(mine)
            if not mine["hit"]:
                delays_s.append(env.now - arrived_s)

    for queue in (simpy.Store(env) for _ in range(sources)):
        env.process(arrivals(queue))
        env.process(sender(queue))
    env.run(until=packets * packet_s / load)
    return len(delays_s) / offered, np.mean(delays_s)
