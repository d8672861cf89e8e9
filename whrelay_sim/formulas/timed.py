"""Closed forms for start bits that cost, for a queue, and for aloha. docs/theory.md has them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from ..model import laws
from ..model.nodes import DESTINATION, FREE_BITS, SOURCE, BatteryNode, MainsNode
from ..model.protocols import AfContinuous, AfDiscrete, Discrete
from ..model.selection import FirstReady
from ..model.system import System
from ..model.traffic import Arrivals, Flow, Traffic
from . import balance, beacons
from .prediction import Prediction, bits_heard, predict
from .reduction import reduce
from .scope import without_listeners
from .setting import Setting


def predict_timed(system: System, blocks: int) -> Prediction | None:
    """What a closed form gives for a run of so many blocks, warm-up included, if one applies."""
    system = without_listeners(system)
    timed = system.follows_packets or system.bits_cost
    if not timed or system.plug_in_parts:
        return None
    if not system.access.counts_blocks:
        return _aloha(system) if system.protocol_name == "aloha" else None
    if len(system.flows) > 1 or len(system.destinations) > 1 or system.harvesting_source:
        return None
    if not system.routes or any(route.hops != 2 for route in system.routes):
        return None
    if not system.bits_cost:
        return _queue(system, blocks)
    if system.has_arrivals:
        return None
    return _race(system, blocks) if len(system.routes) > 1 else _costly_bit(system)


def _costly_bit(system: System) -> Prediction | None:
    """Protocols 1 and 2: the figures with free bits, scaled."""
    bits, kind, setting = system.bits, type(system.protocol), reduce(free := _untimed(system))
    if not (isinstance(setting, Setting) and setting.lossless and setting.time_switched):
        return None
    found, left = predict(free), 1.0 - bits.duration_s / system.block_s
    if bits.backoff_s or found.throughput is None or found.spectral_efficiency is None:
        return None
    # The factor by which the bit's cost makes blocks of IT rarer.
    if kind is AfContinuous and not bits.energy_j:
        fewer = 1.0
    elif kind is AfDiscrete:
        cost_w = left * setting.need_w + bits.energy_j / system.block_s
        fewer = (setting.income_w + setting.need_w) / (setting.income_w + cost_w)
    else:
        return None
    outage = found.outage_probability
    return Prediction(
        throughput=left * fewer * found.throughput,
        paper=None,
        method="energy balance with the start bit",
        outage_probability=None if outage is None else 1.0 - fewer + fewer * outage,
        spectral_efficiency=left * fewer * found.spectral_efficiency,
    )


def _race(system: System, blocks: int) -> Prediction | None:
    """A block is clean if the second shortest wait ends a whole bit after the shortest."""
    bits = system.bits
    racers = [system.relays[route.relays[0]] for route in system.routes]
    if type(system.protocol) is not AfDiscrete or type(system.selection) is not FirstReady:
        return None
    fits = bits.duration_s <= bits.backoff_s < system.block_s - bits.duration_s
    if not (fits and bits.backoff_s and all(_never_lacks(system, r, blocks) for r in racers)):
        return None
    clean = (1.0 - bits.duration_s / bits.backoff_s) ** len(racers)
    return Prediction(None, None, "race of start bits", collision_share=1.0 - clean, prepaid=True)


def _queue(system: System, blocks: int) -> Prediction | None:
    """One packet a block, which is delivered with the same chance p in every block."""
    traffic, block_s = system.flows[0].traffic, system.block_s
    one_a_slot = math.isclose(2.0 * system.packet_s, block_s, rel_tol=laws.ROUNDING)
    if not (one_a_slot and len(system.relays) == 1 and isinstance(system.protocol, Discrete)):
        return None
    if system.adaptive or not _never_lacks(system, system.relays[0], blocks):
        return None
    if not (p := _chance_to_deliver(system)):
        return None
    # A packet fills half a block.
    served = partial(_at_fixed_rate, system, "a queue served by blocks", prepaid=True)
    if traffic.saturated and not traffic.retries:
        return served(p / 2.0, outage_probability=1.0 - p, mean_age_s=block_s * (1.0 / p + 0.5))
    patient = math.isinf(traffic.retries) and math.isinf(traffic.queue)
    if traffic.model is not Arrivals.POISSON or not patient:
        return None
    if (rate := block_s / traffic.interval_s) >= p:
        return None
    delay = 0.5 + 1.0 / p + rate * (2.0 - p) / (2.0 * p * (p - rate))
    found = served(rate / 2.0, outage_probability=1.0 - p, delivery_ratio=1.0)
    return replace(found, mean_delay_s=block_s * delay, mean_queue=rate * delay)


def _chance_to_deliver(system: System) -> float | None:
    """That of a block in which the relay has the energy, whatever its battery is like."""
    ideal = replace(system.relays[0], capacity_j=math.inf, leakage_w=0.0, ambient_replay=None)
    setting = reduce(replace(_untimed(system), relays=(ideal,)))
    if not isinstance(setting, Setting):
        return None
    return bits_heard(system) * 2.0 * balance.cost_and_yield(setting, *setting.window)[1]


def _never_lacks(system: System, relay: BatteryNode, blocks: int) -> bool:
    """Whether it could pay for IT in every block, if it harvested nothing from the air.

    On ambient power alone it may miss the first block, which the long run does not show.
    """
    cost_j = relay.need_rate_w(2) * system.block_s + system.bits.energy_j
    # With room for two blocks, a battery that spills still ends the block with enough.
    sunlit = relay.ambient_w * system.block_s >= cost_j and relay.capacity_j >= 2.0 * cost_j
    return relay.carry_over and (sunlit or relay.initial_j >= cost_j * blocks)


def _untimed(system: System) -> System:
    """The same network with free bits, the paper's traffic, and the paper's names for its ends."""
    names = {name: name for link in system.links for name in (link.sender, link.receiver)}
    names |= {system.source.name: SOURCE, system.destination.name: DESTINATION}
    links = (replace(k, sender=names[k.sender], receiver=names[k.receiver]) for k in system.links)
    return replace(
        system,
        bits=FREE_BITS,
        flows=(Flow(replace(system.source, name=SOURCE)),),
        destinations=(replace(system.destination, name=DESTINATION),),
        links=tuple(links),
        routes=tuple(replace(r, nodes=tuple(names[n] for n in r.nodes)) for r in system.routes),
    )


def _aloha(system: System) -> Prediction | None:
    """Both forms need direct links that do not fade, and on which a lone packet gets through."""
    ends = {name for flow in system.flows for name in flow.destinations}
    if len(ends) > 1 or any(route.relays for route in system.routes):
        return None
    links = {route.nodes[0]: system.links[route.links[0]] for route in system.routes}
    destination = system.destination
    disturbing = beacons.interfering(system, destination.name)
    if any(map(beacons.fades, [*links.values(), *(link for _, link in disturbing)])):
        return None
    arriving_w = [source.power_w * links[source.name].path_gain for source in system.sources]
    least_w = max(
        system.snr_threshold * beacons.noise_w(system, destination),
        destination.capture_margin * beacons.mean_power_w(disturbing),
    )
    if min(arriving_w) < least_w:
        return None
    if all(isinstance(source, MainsNode) for source in system.sources):
        # No packet may be strong enough to survive another.
        survives_at = max(system.snr_threshold, destination.capture_margin)
        return _pure_aloha(system) if max(arriving_w) < survives_at * min(arriving_w) else None
    lone = system.harvesting_source if len(system.flows) == 1 else None
    return _duty_cycle(system, lone) if lone and not system.has_arrivals else None


def _pure_aloha(system: System) -> Prediction | None:
    """A packet survives if each other source is idle as it begins, and gets no packet during it."""
    interval_s, count = system.flows[0].traffic.interval_s, len(system.flows)
    if any(flow.traffic != Traffic(Arrivals.POISSON, interval_s) for flow in system.flows):
        return None
    if (load := system.packet_s / interval_s) >= 1.0:
        return None
    survives = ((1.0 - load) * math.exp(-load)) ** (count - 1)
    return _at_fixed_rate(system, "pure aloha", count * load * survives, delivery_ratio=survives)


def _duty_cycle(system: System, source: BatteryNode) -> Prediction | None:
    """The source harvests H while it is silent, and spends P while it sends."""
    losses = source.circuit_w or source.leakage_w or not source.carry_over
    charging = beacons.reaching(system, source.name)
    if losses or source.has_ambient or any(beacons.fades(link) for _, link in charging):
        return None
    if not laws.holds(source.capacity_j, source.power_w * system.packet_s):
        return None
    harvest_w = source.harvester.output_w(beacons.mean_power_w(charging))
    share = harvest_w / (harvest_w + source.power_w)
    return _at_fixed_rate(system, "energy balance", share, delivery_ratio=1.0) if share else None


def _at_fixed_rate(system: System, method: str, throughput: float, **figures: Any) -> Prediction:
    efficiency = throughput * laws.shannon_rate(system.snr_threshold)
    return Prediction(throughput, None, method, spectral_efficiency=efficiency, **figures)
