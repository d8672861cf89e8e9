"""Node programs from bare generator functions, which can tell a test what they saw."""

from running import run

from whrelay_sim import Program, Scenario

CHARGED = {"relay.battery.initial": "1 J"}


def program(function):
    """A `Program` that runs `function(me)`, and has its name."""
    return type(function.__name__, (Program,), {"run": staticmethod(function)})()


def idle(me):
    yield me.next_block()


def bench(links="source>a a>destination", overrides=None, **functions):
    """A scenario in round numbers, in which each named node runs a function.

    The source sends 1 W and a relay 1 mW. A link passes a thousandth, so a relay harvests 0.5 mW
    from the source. Every noise is 1 nW, the threshold 10, and a block 1 s.
    """
    tables = {
        "protocol": "df-continuous",
        "blocks": 3,
        "snr_threshold": "10 dB",
        "channel": {"fading": "none"},
        "source": {"power": "1 W"},
        "relay": {"power": "1 mW", "noise": "1 nW"},
        "destination": {"noise": "1 nW"},
        "relays": {},
        "links": {},
    }
    for sender, receiver in (each.split(">") for each in links.split()):
        tables["links"].setdefault(sender, {})[receiver] = {"distance": "10 m"}
    for name, function in functions.items():
        table = tables.get(name) or tables["relays"].setdefault(name, {})
        table["program"] = program(function)
    made = Scenario(tables)
    return made.override(overrides) if overrides else made


def played(*links, overrides=None, **functions):
    """The result of such a scenario."""
    return run(bench(*links, overrides=overrides, **functions))[0]


def beacon(me):
    """A source that radiates for ever."""
    me.radio.radiate(me.settings.power_w)
    yield me.next_block()


def listening(me):
    """A destination that judges each burst alone."""
    while True:
        me.deliver((yield me.radio.receive()))
