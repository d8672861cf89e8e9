"""Node programs from bare generator functions, which can tell a test what they saw."""

from whrelay_sim import Program


def program(function):
    """A `Program` that runs `function(me)`, and has its name."""
    return type(function.__name__, (Program,), {"run": staticmethod(function)})()


def idle(me):
    yield me.next_block()
