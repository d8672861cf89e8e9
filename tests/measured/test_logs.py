"""Logs with marks for no reading, lost rows and several links."""

import numpy as np
import pytest
from running import scenario

from whrelay_sim.errors import InputError
from whrelay_sim.measured.gains import read_gains
from whrelay_sim.measured.given import GivenArray
from whrelay_sim.scenario.scenario import plan_of


def fades_dbm(count, seed=1):
    return np.round(-75 + 10 * np.log10(np.random.default_rng(seed).standard_exponential(count)))


def table(header, *columns):
    return (
        header
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    )


@pytest.mark.parametrize("share", [0.01, 0.2, 0.7])
@pytest.mark.parametrize("marks", [[-200], [-128], [0], [127], [-999, -200], [-150.5]])
def test_a_likely_mark_is_named_and_a_declared_one_is_a_gap(saved, marks, share):
    levels = fades_dbm(400)
    real = levels[int(share * 400) :].copy()
    levels[: 400 - len(real)] = np.resize(marks, 400 - len(real))
    path = saved(table("rssi", levels))
    (warning,) = read_gains(path, unit="dBm").warnings[:1]
    assert f"`no_reading = {marks[0] if len(marks) == 1 else marks}`" in warning
    assert f"line 2 (and {399 - len(real)} more)" in warning
    read = read_gains(path, unit="dBm", no_reading=marks, missing="skip")
    assert read.values == pytest.approx(10 ** (real / 10) / np.mean(10 ** (real / 10)))
    assert read.warnings == ()


def test_a_mark_needs_missing_and_an_empty_list_says_that_there_is_none(saved):
    path = saved("-70\n-200\n-72\n")
    with pytest.raises(InputError, match=r"line 2: '-200' .* stands for no reading.*`missing`"):
        read_gains(path, unit="dBm", no_reading=-200)
    assert read_gains(path, unit="dBm").warnings
    assert not read_gains(path, unit="dBm", no_reading=[]).warnings


def test_marks_among_plain_gains(saved):
    assert "no_reading = 9999" in read_gains(saved("1\n9999\n0.5\n0\n2\n")).warnings[0]
    with pytest.raises(InputError, match=r"negative.*`no_reading`"):
        read_gains(saved("1\n-1\n"))
    single = GivenArray(np.array([1, -99.9], dtype=np.float32))
    assert read_gains(single, no_reading=-99.9, missing="skip").values.tolist() == [1]


def test_an_honest_log_gets_no_warning(saved):
    for seed in range(60):
        rng, levels = np.random.default_rng(seed), fades_dbm(200, seed)
        times = 5 * np.arange(200) + rng.uniform(0, 1, 200)
        quality, warmth = levels // 10, 20 + np.arange(200) // 50
        status = rng.choice(["idle", "busy"], 200)
        text = table("t,rssi,lqi,temp,status", times, levels, quality, warmth, status)
        assert read_gains(saved(text), column="rssi", unit="dBm").warnings == ()


# Rows 0, 1, 2 and 5 of a log that has one every 30 s.
CLOCKS = {
    "seconds": ("time", [100, 130, 160, 250], {}),
    "jitter": ("time", [100.4, 129.1, 163.0, 247.7], {}),
    "milliseconds": ("time (ms)", [0, 30_000, 60_000, 150_000], {}),
    "a stated unit": ("time", [0, 0.5, 1, 2.5], {"time_unit": "min"}),
    "days": ("time", [45425.5 + at / 2880 for at in (0, 1, 2, 5)], {"time_unit": "d"}),
    "sequence numbers": ("seq", [7, 8, 9, 12], {}),
    "a counter that wraps": ("fCnt", [65534, 65535, 0, 3], {}),
    "ISO dates": (
        "at",
        [f"2024-05-01T{t}" for t in ("10:00Z", "12:00:30+02:00", "10:01:00.2Z", "10:02:30Z")],
        {},
    ),
    "day first": (
        "at",
        [
            "31.05.2024 23:59:00",
            "31.05.2024 23:59:30.1",
            "01.06.2024 00:00:00",
            "01.06.2024 00:01:30",
        ],
        {},
    ),
    "month first": (
        "at",
        ["5/31/24 11:59:00 pm", "5/31/24 11:59:30 pm", "6/1/24 12:00:00 am", "6/1/24 12:01:30 am"],
        {},
    ),
    "either first": ("at", [f"01/02/2024 10:0{t}" for t in ("0:00", "0:30", "1:00", "2:30")], {}),
    "past midnight": ("at", ["23:59:00", "23:59:30", "00:00:00", "00:01:30"], {}),
    "units in the cells": ("time", ["0 min", "0.5 min", "1 min", "2.5 min"], {}),
    "minutes and seconds": ("t (mm:ss)", ["00:00", "00:30", "01:00", "02:30"], {}),
    "a stopwatch": ("at", ["47:59:00", "47:59:30", "48:00:00", "48:01:30"], {}),
    "a stated format": ("at", ["100000", "100030", "100100", "100230"], {"time_format": "%H%M%S"}),
}


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_lost_rows_are_gaps(saved, clock, order):
    name, times, keys = CLOCKS[clock]
    path = saved(table(f"{name},g", times[::order], [1, 2, 0.5, 1.5][::order]))
    read = read_gains(path, time_column=name, block_s=30, missing="outage", **keys)
    assert (read.values.tolist(), read.warnings) == ([1, 2, 0.5, 0, 0, 1.5], ())


@pytest.mark.parametrize(
    ("name", "times", "cause"),
    [
        ("t", [0, 30, 120], "line 4: the log has 2 blocks without a row.*`missing`"),
        ("t", [0, "", 60], "line 3: '' in column 't' is not a time"),
        ("t", [0, 30, 3e12], "more blocks than the limit"),
        ("seq", [*range(100), 0, 1], "line 102 .*far out of order"),
        ("t", ["01/02/2024", "01/03/2024"], "two ways. Set `time_format`"),
        ("time", [45425.5, 45425.50035], "as a spreadsheet or MATLAB counts them"),
        ("t", ["soon", "later"], "not a time.*`time_format`"),
    ],
)
def test_unclear_times_are_refused(saved, name, times, cause):
    path = saved(table(f"{name},g", times, [1.5] * len(times)))
    with pytest.raises(InputError, match=cause):
        read_gains(path, column="g", time_column=name, block_s=30)


@pytest.mark.parametrize(
    ("name", "times", "gains", "warning"),
    [
        ("t", [0, 15, 30, 45], [1, 0.5], "line 3 (and 1 more): left out, as its block has a row"),
        ("t", [0, 60, 120, 180], [1, 1, 2, 2, 0.5, 0.5, 1.5], "steps by 2 blocks"),
        ("k", [0, 1, 2, 3], [1, 2, 0.5, 1.5], "read as sequence numbers"),
        ("t", [0, "", 60, 90], [1, 1, 0.5, 1.5], "line 3: left out"),
    ],
)
def test_doubtful_times_come_with_a_warning(saved, name, times, gains, warning):
    path = saved(table(f"{name},g", times, [1, 2, 0.5, 1.5]))
    read = read_gains(path, time_column=name, block_s=30, missing="hold")
    assert read.values.tolist() == gains
    assert warning in read.warnings[0]


def test_a_long_pause_in_the_day_is_no_midnight(saved):
    path = saved(table("at,g", ["05:00", "06:00", "20:00", "21:00"], [1, 2, 0.5, 1.5]))
    gains = read_gains(path, time_column="at", block_s=3600, missing="outage").values
    assert gains.tolist() == [1, 2, *[0] * 13, 0.5, 1.5]


def test_unix_milliseconds_place_the_rows(saved):
    path = saved(table("ts,g", [1718000000000 + 1000 * at for at in (0, 1, 3)], [1, 2, 0.5]))
    read = read_gains(path, time_column="ts", block_s=1, missing="outage")
    assert read.values.tolist() == [1, 2, 0, 0.5]


def test_strong_readings_are_not_proposed_as_marks(saved):
    path = saved(table("rssi", [*(fades_dbm(200) - 30), -55, -54, -53, -52, -51, 0, 0]))
    (warning,) = read_gains(path, unit="dBm").warnings
    assert "`no_reading = 0`" in warning
    (warning,) = read_gains(path, unit="dBm", no_reading=0, missing="skip").warnings
    assert "decide its mean" in warning


def test_each_point_of_a_sweep_places_the_rows_by_its_own_block_time(saved):
    fading = {"model": "replay", "file": saved("t,g\n0,1\n4,3\n"), "time_column": "t"}
    made = scenario(
        {"links.source.relay.fading": fading | {"missing": "outage"}},
        blocks=2,
        sweep={"block_time": ["4 s", "2 s"]},
    )
    gains = [each.system.links[-1].fading.gains.tolist() for each in plan_of(made).points]
    assert gains == [[1, 3], [1, 0, 3]]


@pytest.mark.parametrize("stamp", ["{}".format, "2024-05-01 10:{:02}:00".format])
def test_without_a_time_column_a_hole_gets_a_warning(saved, stamp):
    times = [stamp(at) for at in range(60) if not 20 <= at < 27]
    read = read_gains(saved(table("at,g", times, [1.5] * 53)), column="g")
    (warning,) = read.warnings
    assert "line 22: column 'at' jumps, so about 7 rows" in warning
    assert "`time_column = 'at'`" in warning


@pytest.mark.parametrize(
    ("name", "labels", "offsets_db"),
    [
        ("k", ["P", "Q", "R"] * 40, [0, 9, -12] * 40),
        ("k", [1, 2, 3] * 40, [0, 9, -12] * 40),
        ("k", ["P"] * 60 + ["Q"] * 60, [0] * 60 + [-12] * 60),
        ("node_id", [4] * 60 + [9] * 60, [0] * 120),
    ],
    ids=["in turn", "numbers in turn", "stacked", "named"],
)
def test_a_column_that_parts_links_gets_a_warning(saved, name, labels, offsets_db):
    path = saved(table(f"{name},rssi", labels, fades_dbm(120) + offsets_db))
    (warning,) = read_gains(path, column="rssi", unit="dBm").warnings
    assert f"`where = {{ '{name}' = '{labels[0]}' }}`" in warning
    for where in {name: labels[0]}, {}:
        assert read_gains(path, column="rssi", unit="dBm", where=where).warnings == ()


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Vout (V)", "`ambient`"),
        ("voltage", "`ambient`"),
        ("u_mV", "in mV"),
        ("Amplitude", "square"),
    ],
)
def test_a_name_that_says_volts_or_amplitude_gets_a_warning(saved, name, advice):
    (warning,) = read_gains(saved(f"{name}\n1.5\n0.5\n")).warnings
    assert advice in warning
