"""Consoles and pipes. What is particular to Windows is imitated here, not run on it."""

import os
import sys

import pytest
from running import PAPER, start

from whrelay_sim.cli.main import adapted
from whrelay_sim.report import terminal
from whrelay_sim.text.words import spelled_for


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_that_is_not_utf_8(encoding):
    options = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    sets = "protocol=af-fixed", "eh_fraction=0.3", "blocks=3", "name=α 中"
    words = [word for each in sets for word in ("--set", each)]
    out, err = start("run", PAPER, *words, "--log", **options).communicate()
    assert "alpha \\u4e2d" in out
    assert ("uJ" in out, "uJ" in err) == (True, True)
    assert "?" not in out + err


@pytest.mark.parametrize(
    ("encoding", "text", "shown"),
    [
        ("utf-8", "α 5 µJ", "α 5 µJ"),
        ("cp437", "α=1, γo, 5 µJ ±1 0.1–0.2", "alpha=1, gammao, 5 uJ +/-1 0.1-0.2"),
        ("cp1252", "Süd", "Süd"),
        ("cp1253", "Αθήνα", "Αθήνα"),
    ],
)
def test_symbols_are_spelled_out_and_names_are_kept(encoding, text, shown):
    assert spelled_for(encoding, text) == shown


@pytest.mark.skipif(not hasattr(os, "eventfd"), reason="needs Linux")
@pytest.mark.parametrize(("system", "kind"), [("win32", BrokenPipeError), ("linux", OSError)])
def test_on_windows_an_invalid_argument_is_a_closed_pipe(monkeypatch, system, kind):
    # A short write to an event counter fails with EINVAL, as a closed pipe does on Windows.
    with open(os.eventfd(0), "w") as refusing, monkeypatch.context() as patched:
        stream = adapted(refusing, "standard output")
        patched.setattr(sys, "platform", system)
        with pytest.raises(OSError, match="standard output") as caught:
            print("x", file=stream, flush=True)
        stream.close()
    assert caught.type is kind


def test_a_long_table_looks_like_a_short_one(monkeypatch, capsys):
    rows = [["中文", "0.25", "–", "agrees"], ["[red]b", "10.5", "–", ""]]
    printed = []
    for most in 2, 1:
        monkeypatch.setattr(terminal, "_MOST_FITTED_ROWS", most)
        terminal.Screen().table(["name", "τ", "theory", "verdict"], rows)
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]
