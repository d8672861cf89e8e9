"""Arrival times, from files as loggers write them."""

import numpy as np
import pytest

from whrelay_sim import InputError
from whrelay_sim.measured.arrivals import read_arrivals
from whrelay_sim.measured.given import GivenArray

LOG = "when,node\n2025-03-01 08:00:00,a\n2025-03-01 08:00:01.25,b\n2025-03-01 08:01:00,b\n"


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
    ],
)
def test_times_count_from_the_start_of_the_run(saved, text, keys, times_s):
    assert read_arrivals(saved(text), **keys).times_s.tolist() == pytest.approx(times_s, abs=1e-9)


def test_an_array():
    assert read_arrivals(GivenArray(np.array([1, 5]))).times_s.tolist() == [1, 5]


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
    ],
)
def test_what_is_refused(saved, text, keys, words):
    with pytest.raises(InputError, match=words):
        read_arrivals(saved(text), **keys)


def test_a_unit_against_the_name_of_the_column(saved):
    read = read_arrivals(saved("time_ms\n1\n2\n"), unit="s")
    assert read.times_s.tolist() == [1, 2]
    assert "seems to be in ms" in read.warnings[0]
