"""Arrival times, from files as loggers write them."""

import numpy as np
import pytest

from whrelay_sim import InputError
from whrelay_sim.measured.arrivals import read_arrivals
from whrelay_sim.measured.given import GivenArray

LOG = "when,node\n2025-03-01 08:00:00,a\n2025-03-01 08:00:01.25,b\n2025-03-01 08:01:00,b\n"
ZONED = "time\n2024-06-07T08:00:00+02:00\n2024-06-07T08:00:10+02:00\n"


@pytest.mark.parametrize(
    ("text", "keys", "times_s"),
    [
        ("0.5\n2\n2\n", {}, [0.5, 2, 2]),
        ("7\n", {}, [7]),
        ("seq,time,value\n1,0.5,9\n2,2,8\n", {}, [0.5, 2]),
        ("a;b\n1;0,5\n2;2,5\n", {"column": "b"}, [0.5, 2.5]),
        ("time_ms\n500\n2000\n", {}, [0.5, 2]),
        ("at\n500 ms\n2000 ms\n", {}, [0.5, 2]),
        ("0.5 s\n2 s\n", {}, [0.5, 2]),
        ("Export,2025\n\n" + LOG, {}, [0, 1.25, 60]),
        ("2025-03-01T08:00:00Z\n2025-03-01T09:00:07+01:00\n", {}, [0, 7]),
        ("01 Mar 2025 08:00\n01 Mar 2025 08:01\n", {}, [0, 60]),
        ("2025-03-01 08:00:00 a\n2025-03-01 08:00:09 b\n", {"column": 2}, [0, 9]),
        ("1\n2\n", {"unit": "min"}, [60, 120]),
        ("0.5,2,3\n", {"row": 1}, [0.5, 2, 3]),
        ("1700000000\n1700000003\n", {"start": "first"}, [0, 3]),
        ("-1\n4\n9\n", {"start": 2.0}, [2, 7]),
        ("t\n1\nNaN\n-9\n3\n", {"missing": "skip", "no_reading": -9}, [1, 3]),
        (LOG, {}, [0, 1.25, 60]),
        (LOG, {"where": {"node": "b"}}, [1.25, 60]),
        (LOG, {"start": "2025-03-01 07:59:00"}, [60, 61.25, 120]),
        ("time\n23:59:50\n00:00:10\n", {}, [0, 20]),
        ("time\n00:00:05\n00:01:00\n", {"start": "00:00:00"}, [5, 60]),
        ("time\n13/01/2025 08:00\n14/01/2025 08:00\n", {}, [0, 86_400]),
        ("time\n13/01/25 08:00\n14/01/25 08:00\n", {}, [0, 86_400]),
        ("time\n24/06/07 23:00\n24/06/08 01:00\n", {}, [0, 7200]),
        ("time\n24-06-30 23:00\n24-07-01 01:00\n", {}, [0, 7200]),
        ("date (mm/dd/yyyy)\n01/02/2025\n01/03/2025\n", {}, [0, 86_400]),
        ("t,n\n6/7/2024,a\n6/8/2024,b\n6/13/2024,a\n", {"where": {"n": "b"}}, [86_400]),
        ("t,n\n23:59:00,a\n00:01:00,b\n", {"where": {"n": "b"}}, [120]),
        ("time (min:sec)\n00:50\n75:10\n", {}, [0, 4460]),
        ("time\n59:58.5\n00:01.0\n", {}, [0, 2.5]),
        ("time\n08:00\n08:05\n", {}, [0, 300]),
        ("time\n23:00:00\n125:00:00\n", {"start": "0:00:00"}, [82_800, 450_000]),
        ("time\n0 days 00:00:01\n1 days 00:00:01\n", {}, [0, 86_400]),
        ("t\n1718000000000\n1718000002500\n", {"start": "first"}, [0, 2.5]),
        ("t\n1718000000000000\n1718000002500000\n", {"start": "first"}, [0, 2.5]),
        ("t\n1718000000000000001\n1718000002500000001\n", {"start": "first"}, [0, 2.5]),
        (ZONED, {"start": "2024-06-07 07:59:00"}, [60, 70]),
        (ZONED, {"start": "2024-06-07T05:59:00Z"}, [60, 70]),
        (ZONED, {"start": "07:59"}, [60, 70]),
        ("t\n1\n5\n4.999\n6\n", {}, [1, 4.999, 5, 6]),
        ("t\n23:00:00\n00:00:00\n23:59:59\n01:00:00\n", {}, [0, 3599, 3600, 7200]),
        ("t\tplace\tkind\n1\thall\t\ta\n2\t\tporch\t\ta\n3\tgarden path\tb\n", {}, [1, 2, 3]),
    ],
)
def test_times_count_from_the_start_of_the_run(saved, text, keys, times_s):
    assert read_arrivals(saved(text), **keys).values.tolist() == pytest.approx(times_s, abs=1e-9)


def test_an_array():
    assert read_arrivals(GivenArray(np.array([1, 5]))).values.tolist() == [1, 5]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("t\n1\n5\n4.9\n6\n", {}, "line 4: '4.9' in column 't' is earlier .* cannot run backwards"),
        ("t\n5\nNaN\n4\n", {"missing": "skip"}, "line 4: .* cannot run backwards"),
        ("t\n10:00:05\n10:00:01\n", {}, "cannot run backwards"),
        ("t\n-1\n4\n", {}, "before the run's start"),
        ("t\n1\nsoon\n3\n", {}, "'soon' in column 't' is not a time"),
        ("t\n1\n-9\n", {"no_reading": -9}, "is not a time"),
        ("t\n500 ms\n2 s\n", {}, "'2 s' in column 't' is not a time"),
        ("t\n1\n1e99\n", {}, "too large"),
        ("a,b\n1,2\n3,4\n", {}, "Set `column` to one of: 'a', 'b'"),
        ("t\n45717.25\n45717.26\n", {}, "could be seconds, or dates"),
        ("1\n2\n", {"start": 3.0}, "every time .* is before `start`"),
        ("1\n2\n", {"start": "2025-03-01"}, "a number in the column's unit"),
        (LOG, {"start": "noon"}, "a date such as"),
        (LOG, {"unit": "ms"}, "holds dates"),
        ("t\n23:50\n59:10\n", {}, 'two ways. Set `time_format` to "%H:%M" or "%M:%S"'),
        ("t\n20240607080000\n20240607080100\n", {}, "dates without their marks"),
        ("t\n133600000000000000\n133600000010000000\n", {}, "too large for seconds. Set `unit`"),
        (ZONED + "2024-11-07T08:00:00+01:00\n", {"start": "2024-06-07"}, "needs its own"),
        ('t,n\n9.5,a\n"1,000.5",a\n"2,000.5",a\n"3,000.5",a\n', {}, "line 3: .* of thousands"),
        ("t;n\n9,5;1\n1.000,5;1\n2.000,5;1\n", {"missing": "skip"}, "line 3 .* of thousands"),
        ("t,n\n1,a\n2,a,b\n3,a\n4,a\n", {}, "line 3: 3 cells in a table of 2"),
    ],
)
def test_what_is_refused(saved, text, keys, words):
    with pytest.raises(InputError, match=words):
        read_arrivals(saved(text), **keys)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("t\n1718000000000\n1718000002500\n", {"start": "first"}, "read as Unix time in ms"),
        ("t\n00:00\n00:05\n", {}, "read as hours and minutes"),
        ("t\n1\n5\n4.999\n6\n", {}, "line 4: a little earlier"),
        (LOG, {"start": "2025-03-01 08:00:00+01:00"}, "taken as UTC"),
    ],
)
def test_a_guess_comes_with_a_warning(saved, text, keys, words):
    (warning,) = read_arrivals(saved(text), **keys).warnings
    assert words in warning


@pytest.mark.parametrize("first", [5000, 1_718_000_000])
def test_a_late_start_leaves_no_rounding_in_the_times(saved, first):
    text = "".join(f"{first}.{tenth}\n" for tenth in (1, 4, 7))
    assert read_arrivals(saved(text), start="first").values.tolist() == [0, 0.3, 0.6]


def test_a_unit_against_the_name_of_the_column(saved):
    read = read_arrivals(saved("time_ms\n1\n2\n"), unit="s")
    assert read.values.tolist() == [1, 2]
    assert "seems to be in ms" in read.warnings[0]
