"""A control channel whose start bits take time and energy, and can collide."""

from __future__ import annotations

from collections.abc import Mapping

from ...model.history import Kind
from ...model.laws import LATEST_START
from ...model.outcomes import Outcome
from ...model.system import System
from .clock import Clock
from .control import COLLISION, START, Bit, ControlChannel
from .journal import Journal
from .radio import Radio

# The kind of a start bit that has just left the air.
_ENDED = "start, ended"


class CostlyChannel(ControlChannel):
    """A start bit is heard when it ends. If another overlapped it, it is heard as a collision."""

    def __init__(
        self, system: System, clock: Clock, journal: Journal, radios: Mapping[str, Radio]
    ) -> None:
        super().__init__(clock.env, system.routes)
        self._costs, self._clock, self._journal, self._radios = system.bits, clock, journal, radios
        # By sender, whether another bit has overlapped the one that it has on the air.
        self._spoilt: dict[str, bool] = {}

    def release(self) -> list[Bit]:
        starts = sorted((bit for bit in self.sent if bit.kind == START), key=self._place)
        ended = [bit for bit in self.sent if bit.kind == _ENDED]
        self.sent = [bit for bit in self.sent if bit.kind not in (START, _ENDED)]
        duration_s, clock = self._costs.duration_s, self._clock
        # Whoever hears a whole bit in this instant keeps its own.
        if not ended and clock.now_s + duration_s < LATEST_START * clock.block_s:
            for bit in starts if duration_s else starts[:1]:
                self._begin(bit)
        for bit in ended:
            self._end(bit)
        return super().release()

    def _begin(self, bit: Bit) -> None:
        if bit.sender in self._spoilt:  # its radio is still busy with a bit
            return
        self._spoilt[bit.sender] = False
        if len(self._spoilt) > 1:
            self._spoilt = dict.fromkeys(self._spoilt, True)
        end = self._radios[bit.sender].send_costly_bit(self._costs.duration_s, self._costs.energy_j)
        end.callbacks.append(lambda _: self.sent.append(bit._replace(kind=_ENDED)))

    def _end(self, bit: Bit) -> None:
        spoilt = self._spoilt.pop(bit.sender)
        self.sent.append(bit._replace(kind=COLLISION if spoilt else START))
        if spoilt:
            self._journal.pass_block(Outcome.COLLISION)
            if self._journal.on:
                self._journal.note(bit.sender, Kind.COLLISION)
