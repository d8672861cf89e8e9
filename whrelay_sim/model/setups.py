"""Copies a run's scheme and observers, and calls each plug-in's `setup` with its network."""

from __future__ import annotations

import copy
import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..text.words import listed
from .chances import Chances
from .channels import Channel, Receiver
from .harvesters import Harvester, Linear
from .meters import Meters
from .net import LinkView, Net, NodeView
from .orders import Block, SchemeLink, SchemeNode
from .records import Run
from .schemes import Observer
from .slots import Device, Hearing, Stage
from .streams import stream
from .system import System
from .views import Feedback


class Controller:
    """A run's own copy of the scheme, set up on an engine's devices and its stage.

    There is a device for each of `System.everyone`, and a channel for each link.
    """

    def __init__(
        self,
        run: Run,
        stage: Stage,
        devices: tuple[Device, ...],
        hearings: tuple[Hearing, ...],
        meters: Meters,
    ) -> None:
        system, named = run.system, {each.name: each for each in devices}
        assert system.scheme is not None
        self.scheme = copy.deepcopy(system.scheme)
        self.hearings = hearings
        self._ends = [(link.sender, named[link.receiver]) for link in system.links]
        chances = Chances(stream(run.seed, run.replication, "scheme"))
        self.block = Block(stage, devices, chances, system.snr_threshold)
        spare = spare_harvester(system)
        nodes = {each.name: SchemeNode(each, spare, named[each.name]) for each in system.everyone}
        links = {
            ends: SchemeLink(ends, hearings[at], named[ends[0]])
            for ends, at in system.link_index.items()
        }
        _set_up(self.scheme, system, nodes, links, [each.channel for each in hearings], meters)
        for device in devices:
            device.dismiss()

    def play(self) -> None:
        """Play a block to its end, once the links have its gains and the stage is at its start."""
        for hearing in self.hearings:
            hearing.signal = 0.0
        self.scheme.play(self.block)
        self.block.finish()

    def warnings(self) -> tuple[str, ...]:
        """Once the run is over. A `listen` that was forgotten would leave a plausible number."""
        deaf = [
            f"{sender}.{receiver.name}"
            for (sender, receiver), hearing in zip(self._ends, self.hearings, strict=True)
            if hearing.was_read and not receiver.has_listened
        ]
        why = "the scheme reads what was heard over {}, but never told the receiver to listen"
        return (why.format(listed(deaf)) + ", so that is always 0",) if deaf else ()


def new_hearings(system: System, channels: Sequence[Channel]) -> tuple[Hearing, ...]:
    """One for each link."""
    receivers = _receivers(system)
    pairs = zip(system.links, channels, strict=True)
    return tuple(Hearing(channel, receivers[link.receiver]) for link, channel in pairs)


class Readers:
    """A run's own copies of the observers, and the network as they and the rules read it.

    `rules` are the run's copies of the protocol and the selection rule, if it uses them.
    """

    def __init__(
        self, system: System, channels: Sequence[Channel], meters: Meters, rules: Iterable[object]
    ) -> None:
        self.observers: tuple[Observer, ...] = copy.deepcopy(system.observers)
        readers: list[Any] = [*filter(has_setup, rules), *self.observers]
        self.feedback = Feedback()
        # For each of `System.batteries`, unless no one reads them. The engine shows each its
        # store at a block's end.
        self.batteries: tuple[NodeView, ...] = ()
        if not readers:
            return
        spare, receivers = spare_harvester(system), _receivers(system)
        nodes = {each.name: NodeView(each, spare) for each in system.everyone}
        self.batteries = tuple(nodes[name] for name in system.battery_index)
        links = {
            ends: LinkView(ends, channels[at], receivers[ends[1]])
            for ends, at in system.link_index.items()
        }
        for reader in readers:
            _set_up(reader, system, nodes, links, channels, meters)

    def end_block(self, outcome: Any, alpha: float, throughput: float, snr: float) -> None:
        """Tell the observers. `snr` is 0 without IT, and under a scheme."""
        told = self.feedback
        for observer in self.observers:
            told.cause, told.alpha, told.throughput, told.snr = outcome, alpha, throughput, snr
            told.used = alpha < 1.0
            observer.observe(told)


def has_setup(rule: object) -> bool:
    """Whether a rule has `setup(net)`. A user's class may use that name for something else."""
    method = getattr(rule, "setup", None)
    return inspect.ismethod(method) and list(inspect.signature(method).parameters) == ["net"]


def spare_harvester(system: System) -> Harvester:
    """One of the system's class, for a node that never uses it."""
    return system.batteries[0].harvester if system.batteries else Linear()


def _receivers(system: System) -> dict[str, Receiver]:
    return {each.name: Receiver.plain(each) for each in system.everyone}


def _set_up(
    part: Any,
    system: System,
    nodes: Mapping[str, NodeView],
    links: Mapping[tuple[str, str], LinkView],
    channels: Sequence[Channel],
    meters: Meters,
) -> None:
    net = Net(nodes, list(system.relay_index), links, meters, system.block_s, system.snr_threshold)
    # No block has its gains yet, and 0 would pass for one.
    for channel in channels:
        channel.gain = math.nan
    part.setup(net)
    for channel in channels:
        channel.gain = 0.0
    net.close()
