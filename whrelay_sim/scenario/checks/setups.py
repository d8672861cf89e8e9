"""A trial of the plug-ins' `setup`. It finds their mistakes before a run, and their meters."""

from __future__ import annotations

import copy
from collections.abc import Iterator

from ...errors import InputError
from ...model.blame import blamed
from ...model.meters import MeterKind, Meters
from ...model.nodes import BatteryNode, MainsNode
from ...model.records import Run
from ...model.setups import Controller, Readers, has_setup, new_hearings
from ...model.slots import Device, Stage
from ...model.system import System
from ..schema.problems import Problems
from ..schema.resources import Resources


def try_setups(
    system: System, misspelt: list[str], resources: Resources, problems: Problems
) -> tuple[MeterKind, ...]:
    """The meters. Points with the same plug-ins, nodes and links share a trial that succeeds."""
    rules = list(_rules_with_setup(system))
    parts = [each for each in (system.scheme, *system.observers, *rules) if each is not None]
    if not parts:
        return ()
    # The resources keep the parts too, so no others can get their ids.
    nodes = tuple((each.name, type(each)) for each in system.everyone)
    key = tuple(map(id, parts)), nodes, tuple(system.relay_index), tuple(system.link_index)
    tried: dict[object, tuple[MeterKind, ...]] = resources.once("trials of setup", dict)
    if key not in tried:
        with problems.at(()):
            tried[key] = _meters(system, rules)
    for hint in () if key in tried else misspelt:
        problems.add(("links",), hint)
    return tried.get(key, ())


def _rules_with_setup(system: System) -> Iterator[object]:
    if system.access.counts_blocks and system.scheme is None:
        yield from filter(has_setup, (system.protocol, system.selection))


def _meters(system: System, rules: list[object]) -> tuple[MeterKind, ...]:
    meters, channels = Meters(), system.new_channels()
    try:
        if system.scheme is not None:
            devices = tuple(map(_IdleDevice, system.everyone))
            stage, hearings = _IdleStage(system.block_s), new_hearings(system, channels)
            Controller(Run(system, blocks=1), stage, devices, hearings, meters)
        Readers(system, channels, meters, copy.deepcopy(rules))
    except Exception as error:  # a plug-in's own code
        if (fault := blamed(error, system, None)) is not error:
            raise InputError(str(fault)) from None
        raise InputError(f"a plug-in cannot be set up: {type(error).__name__}: {error}") from None
    return tuple(meters)


# During `setup` nothing can be ordered, so these need no physics.


class _IdleDevice(Device):
    def __init__(self, settings: BatteryNode | MainsNode) -> None:
        super().__init__(settings)
        self._initial_j: float = getattr(settings, "initial_j", 0.0)

    @property
    def stored_j(self) -> float:
        return self._initial_j

    @property
    def ambient_w(self) -> float:
        return 0.0

    def pay(self, energy_j: float) -> None: ...


class _IdleStage(Stage):
    def play_slot(self, end_s: float) -> None: ...

    def deliver(self, duration_s: float, rate: float) -> None: ...
