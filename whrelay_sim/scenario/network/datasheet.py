"""From a datasheet's figures to the model's: noise in watts, energy in joules, loss as a gain."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...model import laws
from ...text.words import quoted
from ..keys import Key
from ..schema.problems import Problems
from ..schema.tables import AnyNodeTable, BatteryTable, Settings

LIGHT_M_PER_S = 299_792_458.0
BOLTZMANN_J_PER_K = 1.380649e-23
# The temperature at which a noise figure is defined.
REFERENCE_K = 290.0
PACKETS_IN_A_BLOCK = 100

# Where a node's key stands in the scenario.
Locate = Callable[..., Key]


def first_metre_gain(frequency_hz: float | None, loss: float | None) -> float:
    """From a given loss, or else free space. The paper's law has neither, and loses nothing."""
    if loss is not None:
        return 1.0 / loss
    return 1.0 if frequency_hz is None else (LIGHT_M_PER_S / frequency_hz / (4.0 * math.pi)) ** 2


def noise_w(table: AnyNodeTable, bandwidth_hz: float | None, problems: Problems) -> float:
    """A receiver's noise, from the keys of its table."""
    if (figure := table.noise_figure) is None:
        return float(table.noise)
    if bandwidth_hz is None:
        _miss_bandwidth("noise_figure", problems)
    return float(BOLTZMANN_J_PER_K * REFERENCE_K * (bandwidth_hz or 1.0) * figure)


def packet_s(settings: Settings, threshold: float, problems: Problems) -> float:
    """How long a packet is on the air."""
    size_bits = settings.packets.size
    if size_bits is None:
        return float(settings.packets.duration or settings.block_time / PACKETS_IN_A_BLOCK)
    if settings.bandwidth is None:
        _miss_bandwidth("packets.size", problems)
    if not threshold:
        why = "needs a fixed rate. At the adaptive one, give packets.duration instead"
        problems.add(("packets", "size"), why)
    return size_bits / ((settings.bandwidth or 1.0) * laws.shannon_rate(threshold or 1.0))


def _miss_bandwidth(key: str, problems: Problems) -> None:
    problems.missing(("bandwidth",), f'{key} needs it, such as "1 MHz", at the top of the file')


class BatteryInJoules:
    """A battery in joules and watts, whether its keys give those, a capacitor or a charge."""

    def __init__(self, table: BatteryTable, locate: Locate, problems: Problems) -> None:
        given = vars(table)
        self._given, self._locate, self._problems = given, locate, problems
        is_capacitor = self._is_capacitor()
        self.capacity_j = self._held_j("max_voltage") if is_capacitor else self._in_si("capacity")
        self.leakage_w = self._in_si("leakage")
        if given["initial"].dimension != "voltage":
            self.initial_j = self._in_si("initial")
        else:
            self.initial_j = self._held_j("initial") if is_capacitor else 0.0
            if given["capacitance"] is None:
                self._report("initial", "can be a voltage only for a battery with a capacitance")
            elif self.initial_j < 0.0:
                self._report("initial", "is below min_voltage, at which the battery is empty")

        # A full battery may be given in other units than its capacity, and so round differently.
        if self.initial_j > self.capacity_j and laws.holds(self.capacity_j, self.initial_j):
            self.initial_j = self.capacity_j

    def _is_capacitor(self) -> bool:
        """Whether the keys describe one, and in full."""
        farads, low, high = map(self._given.get, ("capacitance", "min_voltage", "max_voltage"))
        if farads is None:
            if low is not None or high is not None:
                name = "min_voltage" if high is None else "max_voltage"
                self._report(name, 'needs a capacitance, such as "100 uF"')
        elif high is None:
            self._report("capacitance", 'needs a max_voltage, such as "3.3 V"')
        elif high <= (low or 0.0):
            self._report("max_voltage", "must be above min_voltage, which is 0 V unless given")
        else:
            return True
        return False

    def _held_j(self, name: str) -> float:
        """What the capacitor gives out as it falls from the voltage `name` to its least."""
        given = self._given
        squares = given[name] ** 2 - (given["min_voltage"] or 0.0) ** 2
        return float(0.5 * given["capacitance"] * squares)

    def _in_si(self, name: str) -> float:
        value, volts = self._given[name], self._given["voltage"]
        if value.dimension not in ("charge", "current"):
            return float(value)
        if volts is None:
            wanted = "an energy" if value.dimension == "charge" else "a power"
            self._report(
                name,
                f"{quoted(value.written)} is a {value.dimension}, not {wanted}. Multiply it by the "
                'battery\'s voltage, or give that beside it, such as voltage = "3 V"',
            )
        return float(value * (volts or 1.0))

    def _report(self, name: str, message: str) -> None:
        key = self._locate("battery", name)
        # A key that is wrong in itself is left out, and would then seem to be missing.
        if not self._problems.explains(key[:-1]):
            self._problems.add(key, message)
