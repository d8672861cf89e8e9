"""Colours that stay apart for colour-blind readers (Okabe and Ito), and what they stand for."""

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, BLACK = "#999999", "#222222"
SERIES = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
ACTIVITIES = {"EH": "#F2C860", "receive": SKY, "transmit": BLUE, "silent": "#CCCCCC"}
# For each kind of instant: its label, its colour, and its marker in matplotlib and in Plotly.
MARKS = {
    "start_bit": ("start bit", BLACK, "^", "triangle-up"),
    "outage_bit": ("outage bit", RED, "v", "triangle-down"),
    "bit_lost": ("bit lost", PURPLE, "D", "diamond"),
    "full": ("battery full", GREEN, "s", "square"),
    "empty": ("battery empty", GREY, "s", "square"),
    "delivered": ("delivered", GREEN, "o", "circle"),
    "lost": ("lost", RED, "X", "x"),
}


def series_colour(number: int) -> str:
    return SERIES[number % len(SERIES)]
