"""The relay's process."""

from __future__ import annotations

import math

from ...errors import RunError
from ...model.protocols import Protocol
from .air import Air
from .control import ControlChannel
from .messages import FADED, Burst, Process
from .paths import Path, Station


def relay(me: Station, protocol: Protocol, control: ControlChannel, air: Air) -> Process:
    """Harvest until ready, send the bit, receive, forward."""
    threshold = air.system.snr_threshold
    while True:
        message = yield me.inbox  # the battery charges meanwhile

        if message is FADED:
            control.send_outage_bit(me)
            continue
        if type(message) is Path:  # the battery's alarm: this relay completes a route
            control.send_start_bit(me, message)
            message = yield me.inbox

        burst: Burst = message
        if burst.silent or (protocol.decodes and burst.snr < threshold):
            air.pass_in_silence(burst)
        else:
            air.transmit(burst, _power_w(protocol, burst))


def _power_w(protocol: Protocol, burst: Burst) -> float:
    view = burst.path.relays[burst.hop - 1]
    power_w = protocol.power_w(view, burst.path.start_s)
    if not 0.0 <= power_w < math.inf:
        raise RunError(f"power_w gave {power_w!r} for relay {view.settings.name!r}")
    return power_w
