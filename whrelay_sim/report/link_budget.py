"""Each link's budget: from the power sent to the margin, at a fading gain of 1."""

from __future__ import annotations

from ..model.nodes import Link
from ..model.protocols import Fixed
from ..model.receivers import Receiver
from ..model.system import System
from ..scenario.point import Point
from ..text.units import decibels, in_db, in_dbm, readable
from .terminal import NOTHING

HEADERS = ["from", "to", "sent", "antennas", "loss", "received", "harvest", "SNR", "margin"]


def budget_row(point: Point, link: Link) -> list[str]:
    """A cell for each of `HEADERS`. Without a preset power, only the loss is known."""
    system = point.system
    antennas = point.network.antenna_gains.get((link.sender, link.receiver))
    loss_db = decibels(antennas or 1.0) - decibels(link.path_gain)
    path = [NOTHING if antennas is None else f"{decibels(antennas):.1f} dBi", f"{loss_db:.1f} dB"]
    if not (sent_w := _sent_w(system, link.sender)):
        return [link.sender, link.receiver, "varies", *path, *[NOTHING] * 4]
    received_w, harvest, snr, margin = sent_w * link.path_gain, NOTHING, NOTHING, NOTHING
    if (at := system.battery_index.get(link.receiver)) is not None:
        harvest = readable(system.batteries[at].harvester.output_w(received_w), "W")
    if link.data:
        ratio = _snr(system, link.receiver, received_w)
        snr = in_db(ratio)
        if not system.adaptive:
            margin = f"{decibels(ratio / system.snr_threshold):+.1f} dB"
    received = f"{decibels(received_w * 1e3):.1f} dBm"
    return [link.sender, link.receiver, in_dbm(sent_w), *path, received, harvest, snr, margin]


def _sent_w(system: System, sender: str) -> float:
    """0 for a node that spends all that it holds, or whose program chooses."""
    if (at := system.battery_index.get(sender)) is not None:
        spends_all = isinstance(system.protocol, Fixed) and sender not in system.programs
        return 0.0 if spends_all else system.batteries[at].power_w
    return next(each.power_w for each in (*system.sources, *system.beacons) if each.name == sender)


def _snr(system: System, name: str, received_w: float) -> float:
    """With the receiver's preset split, its conversion noise and the beacons that interfere."""
    node = system.destination_named.get(name) or system.relays[system.relay_index[name]]
    interference_w = sum(
        beacon.power_w * system.links[system.link_index[beacon.name, name]].path_gain
        for beacon in system.beacons
        if beacon.disturbs
        and system.access.counts_blocks
        and (beacon.name, name) in system.link_index
    )
    # Without a threshold, a surplus splitter shows the SNR that it has to spare.
    receiver = Receiver(node, threshold=float("inf"))
    unit_w = system.noise_w[name]
    return receiver.sinr(received_w / unit_w, interference_w / unit_w, receiver.split)
