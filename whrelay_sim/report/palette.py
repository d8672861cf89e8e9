"""Colours that stay apart for colour-blind readers (Okabe and Ito), and what they stand for."""

from typing import NamedTuple

BLUE, SKY, GREEN = "#0072B2", "#56B4E9", "#009E73"
ORANGE, RED, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
GREY, BLACK = "#999999", "#222222"
SERIES = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
ACTIVITIES = {
    "EH": "#F2C860",
    "beacon radiates": ORANGE,
    "receive": SKY,
    "receive and harvest": "#8FCB9B",
    "transmit": BLUE,
    "silent": "#CCCCCC",
    "start bit on the air": PURPLE,
    "packets overlap": "#F2A39B",
}
# How a block ended, or an attempt.
ENDINGS = {
    "delivered": GREEN,
    "charging": ACTIVITIES["EH"],
    "outside_window": SKY,
    "declined": BLUE,
    "no_data": "#DDDDDD",
    **dict.fromkeys(("relay_outage", "direct_outage"), GREY),
    **dict.fromkeys(("hop_outage", "no_room", "no_energy"), ORANGE),
    **dict.fromkeys(("destination_outage", "outage"), RED),
    "collision": PURPLE,
    "busy": BLUE,
    **dict.fromkeys(("lost_bit", "no_arrival"), BLACK),
}


class Look(NamedTuple):
    """How an instant is drawn. `shift` moves it down its lane, clear of others at that time."""

    label: str
    colour: str
    matplotlib: str
    plotly: str
    shift: float = 0.0


MARKS = {
    "start_bit": Look("start bit", BLACK, "^", "triangle-up", -0.15),
    "outage_bit": Look("outage bit", RED, "v", "triangle-down", -0.15),
    "bit_lost": Look("bit lost", PURPLE, "D", "diamond", -0.15),
    "full": Look("battery full", GREEN, "s", "square", 0.25),
    "empty": Look("battery empty", GREY, "s", "square", 0.25),
    "spill": Look("store spilled", BLACK, "d", "diamond-tall", 0.25),
    "spend": Look("draws a load", ORANGE, "P", "cross", 0.25),
    "pay": Look("pays at once", ORANGE, "P", "cross", 0.25),
    "cannot_listen": Look("cannot pay to listen", RED, "h", "hexagon", -0.15),
    "gain": Look("a link's gain is replaced", PURPLE, "D", "diamond", -0.3),
    "short": Look("first short of energy", RED, "*", "star", 0.25),
    "brown_out": Look("brown-out", RED, "h", "hexagon", 0.25),
    "delivered": Look("delivered", GREEN, "o", "circle"),
    "lost": Look("lost", RED, "X", "x"),
    "collision": Look("start bits collided", RED, "*", "star", -0.15),
    "arrival": Look("packet arrives", BLACK, ">", "triangle-right", -0.3),
    "retry": Look("packet kept for a retry", PURPLE, "<", "triangle-left", 0.2),
    "dropped": Look("packet dropped", BLACK, "X", "x", 0.2),
}


def series_colour(number: int) -> str:
    return SERIES[number % len(SERIES)]
