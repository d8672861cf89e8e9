"""Running the command and the library as a user does."""

import io
import json
import os
import signal
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

from typer.testing import CliRunner

import whrelay_sim
from whrelay_sim.cli.main import app

ROOT = Path(__file__).parents[1]
SCENARIOS = ROOT / "scenarios"
PAPER = SCENARIOS / "paper.toml"
COMMAND = [sys.executable, "-m", "whrelay_sim"]
PAPER_PROTOCOLS = ["af-continuous", "af-discrete", "df-continuous", "df-discrete"]
ALL_PROTOCOLS = [*PAPER_PROTOCOLS, "af-fixed", "af-opportunistic", "df-opportunistic"]

# A shell starts a background job with Ctrl-C ignored, and our processes would inherit that. They
# do not inherit a handler, so with one that does nothing only this process goes on ignoring it.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, lambda *_: None)
if hasattr(signal, "pthread_sigmask"):
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
# If standard input is closed, pytest fails when IPython asks for its encoding.
if sys.__stdin__ is None:
    sys.__stdin__ = io.StringIO()


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=_not_strict)


def _not_strict(word):
    raise AssertionError(f"{word} is not JSON")


def whrelay(*arguments):
    """The command, in this process. A traceback fails the test."""
    ran = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    return Ran(ran.exit_code, ran.stdout, ran.stderr)


def start(*arguments, prelude=None, **options):
    """The command, in a process group of its own. It first runs the Python code in `prelude`."""
    command = COMMAND
    if prelude is not None:
        command = [sys.executable, "-P", "-c", f"{prelude}\nimport whrelay_sim.cli as c; c.main()"]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [*command, *map(str, arguments)], start_new_session=True, text=True, **streams | options
    )


def with_modules_from(folder):
    """The environment for a Python that looks in a folder first."""
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return os.environ | {"PYTHONPATH": path}


def wait_until(condition, process=None):
    """Wait for something that a process will do. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def scenario(overrides=None, folder=".", **tables):
    """The paper's system under Protocol 4, with some tables replaced and some keys overridden."""
    base = {"protocol": "df-discrete", "blocks": 2000, "relay": {"power": "-4 dBm"}}
    made = whrelay_sim.Scenario(base | tables, folder)
    return made.override(overrides) if overrides else made


def run(made, may_fall_back=False, **options):
    """In this process, and without the scenario's warnings.

    Plain Python gives the same numbers as compiled code, so only its warning can fail a test.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", whrelay_sim.ScenarioWarning)
        if not may_fall_back:
            warnings.filterwarnings("error", ".*runs as plain Python")
        return whrelay_sim.run(made, **{"jobs": 1} | options)
