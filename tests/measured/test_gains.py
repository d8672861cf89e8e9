import os
import re
from types import SimpleNamespace

import numpy as np
import pytest
from running import scenario

from whrelay_sim.errors import InputError
from whrelay_sim.measured import given
from whrelay_sim.measured.gains import read_gains
from whrelay_sim.scenario.scenario import plan_of

GAPPY = "t,g\n0,2\n1,\n2,x\n3,1\n"
LOG = "node;band;rssi\nA;868,0;0\n b ;868;1\nA;915;2\na;8,68e2;3\nCafe\u0301;868;4\n"


def test_linear_and_db_values_are_used_as_they_are(saved):
    assert read_gains(saved("0\n1.5\n3\n")).values.tolist() == [0, 1.5, 3]
    read = read_gains(saved("-10\n0\n3\n"), unit="dB")
    assert read.values == pytest.approx([0.1, 1, 1.9952623149688795], rel=1e-14)
    assert (read.path_gain, read.warnings) == (None, ())


def test_dbm_values_are_scaled_to_unit_mean_power(saved):
    read = read_gains(saved("rssi\n-60\n-70\n"), unit="dBm")
    assert read.values == pytest.approx([20 / 11, 2 / 11], rel=1e-14)
    assert read.path_gain is None
    assert read.summary == "2 rows, column 'rssi', dBm, mean -62.60 dBm, scaled to 1, no gaps"


@pytest.mark.parametrize(
    ("missing", "whole"),
    [("skip", [1e-8, 1e-9]), ("hold", [1e-8, 1e-8, 1e-9]), ("outage", [1e-8, 0, 1e-9])],
)
def test_the_transmit_power_gives_the_whole_gain(saved, missing, whole):
    read = read_gains(saved("-60\nNaN\n-70\n"), unit="dBm", transmit_power_w=0.1, missing=missing)
    np.testing.assert_allclose(read.path_gain * read.values, whole, rtol=1e-13)
    assert read.values.mean() == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("missing", "gains", "said"),
    [
        ("skip", [2, 1], "2 gaps skipped"),
        ("hold", [2, 2, 2, 1], "2 gaps held"),
        ("outage", [2, 0, 0, 1], "2 gaps taken as outages"),
    ],
)
def test_gaps_are_treated_as_asked_and_counted(saved, missing, gains, said):
    read = read_gains(saved(GAPPY), column="g", missing=missing)
    assert read.values.tolist() == gains
    assert said in read.summary


def test_holding_keeps_the_rows_in_step_when_the_file_begins_with_gaps(saved):
    read = read_gains(saved("t;g\n0;\n1;\n2;2\n3;1\n"), column="g", missing="hold")
    assert read.values.tolist() == [2, 2, 2, 1]
    assert "line 2 (and 1 more): no earlier value" in read.warnings[0]


@pytest.mark.parametrize(
    ("where", "gains"),
    [
        ({"node": "a"}, [0, 2, 3]),
        ({" NODE": "B "}, [1]),
        ({"node": "CAFÉ"}, [4]),
        ({"band": 868}, [0, 1, 3, 4]),
        ({"2": "868.0", "1": "a"}, [0, 3]),
    ],
)
def test_where_matches_numbers_as_numbers_and_text_without_case(saved, where, gains):
    assert read_gains(saved(LOG), column="rssi", where=where).values.tolist() == gains


def test_where_tells_long_serial_numbers_apart(saved):
    path = saved("id,g\n12345678901234567890,1.5\n12345678901234567891,2.5\n")
    assert read_gains(path, where={"id": "12345678901234567891"}).values.tolist() == [2.5]


def test_where_ignores_gaps_of_other_links_and_warns_of_rows_of_none(saved):
    read = read_gains(saved("link,g\n1,1.5\n2,\n,7\n1,0.5\n"), where={"link": 1})
    assert read.values.tolist() == [1.5, 0.5]
    assert "line 4: left out by `where`" in read.warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (GAPPY, {"column": "g"}, r"line 3 \(and 1 more\): column 'g' is empty.*`missing`"),
        ("g\n1\n-60\n", {}, 'line 3: .* negative.*"dB" or "dBm"'),
        ("1605520800\n", {"unit": "dBm"}, "line 1: .* too large"),
        ("1e308\n1e308\n", {}, "too large"),
        ("-9999\n", {"unit": "dBm"}, "too low"),
        ("-60 dBm,a\n-61 dBm,a\n", {"unit": "dB"}, "has a unit"),
        ("30\n", {"unit": "dBm", "transmit_power_w": 0.1}, "more than was sent"),
        ("1\n", {"transmit_power_w": 0.1}, "`transmit_power` needs"),
        ("1\n", {"delimiter": "::"}, "`delimiter` is '::'"),
        (LOG, {"column": 3, "where": {"node": "z"}}, "keeps no row.*holds: 'A', 'b'"),
        (LOG, {"column": 3, "where": {"nod": "a"}}, "`where`.*Did you mean 'node'"),
    ],
)
def test_bad_values_and_options_are_refused(saved, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_gains(saved(text), **options)


@pytest.mark.parametrize(
    ("part", "model", "key", "value"),
    [
        ("channel.fading", "replay", "transmit_power", "0 W"),
        ("channel.fading", "replay", "unit", "watts"),
        ("channel.fading", "replay", "missing", "zero"),
        ("channel.fading", "replay", "decimal", ";"),
        ("relay.harvester", "table", "missing", "hold"),
    ],
)
def test_a_value_that_a_key_does_not_take_is_refused(saved, part, model, key, value):
    with pytest.raises(InputError, match=f"{part}.{key}.*{value}"):
        scenario({part: {"model": model, "file": saved("1\n"), key: value}}, blocks=1)


@pytest.mark.parametrize(
    ("text", "unit", "warning"),
    [
        ("-60\n-70\n", "dB", "far from 1"),
        ("30\n40\n", "linear", "far from 1"),
        ("-80\n0\n-82\n", "dBm", "line 2: over 40 dB above the median"),
    ],
)
def test_unlikely_values_come_with_a_warning(saved, text, unit, warning):
    (given,) = read_gains(saved(text), unit=unit).warnings
    assert warning in given


def test_a_second_reading_shares_the_first_ones_read_only_array(saved):
    path = saved("a,b\n1.5,2.5\n")
    first = read_gains(path, column="a").values
    assert read_gains(path, column="b").values.tolist() == [2.5]
    assert read_gains(path, column="a").values is first
    with pytest.raises(ValueError, match="read-only"):
        first[0] = 0.0


def test_a_replaced_file_is_read_again_though_its_size_and_date_are_the_same(saved):
    path, other = saved("1.5\n"), saved("2.5\n")
    os.utime(other, ns=(path.stat().st_atime_ns, path.stat().st_mtime_ns))
    assert read_gains(path).values.tolist() == [1.5]
    other.replace(path)
    assert read_gains(path).values.tolist() == [2.5]


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_COUNT"])
def test_the_cache_forgets_the_least_recently_used(saved, monkeypatch, limit):
    monkeypatch.setattr(given, limit, 2)
    path, asked = saved("1\n"), []

    @given.cached
    def read(path, option):
        asked.append(option)
        return SimpleNamespace(gains=np.zeros(1, dtype=np.uint8))

    for option in "abacab":
        read(path, option=option)
    assert asked == list("abcb")


@pytest.mark.parametrize(
    ("unit", "text"), [("W", "1e-9\n1e-10\n"), ("mW", "1e-6\n1e-7\n"), ("uW", "0.001\n0.0001\n")]
)
def test_powers_in_watts_are_read_as_those_in_dbm(saved, unit, text):
    read = read_gains(saved(f"Power ({unit})\n{text}"), unit=unit, transmit_power_w=0.1)
    assert read.values * read.path_gain == pytest.approx([1e-8, 1e-9], rel=1e-13, abs=0)
    assert read.warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Power (mW)\n0.1\n0.3\n", 'seems to be in mW, but `unit` is "dBm"'),
        ("rssi\n60\n70\n", "leaves out the minus signs"),
    ],
)
def test_values_that_are_unlikely_to_be_dbm_get_a_warning(saved, text, words):
    (warning,) = read_gains(saved(text), unit="dBm").warnings
    assert words in warning


@pytest.mark.parametrize(
    "text", ["t rssi\n0 -60 dBm\n1 -70 dBm\n", "t rssi n\n0 s -60 dBm 4\n1 s -70 dBm 5\n"]
)
def test_between_spaces_a_unit_is_no_column_with_a_name(saved, text):
    read = read_gains(saved(text), column="rssi", unit="dBm")
    assert read.values == pytest.approx([20 / 11, 2 / 11], rel=1e-14)


@pytest.mark.parametrize(("unit", "text"), [("linear", "1e-5\n1e-6\n"), ("dB", "-50\n-60\n")])
def test_following_the_advice_for_whole_gains_keeps_their_level(saved, unit, text):
    fading = {"model": "replay", "file": saved(text), "unit": unit}
    made = scenario({"links.source.relay.fading": fading}, blocks=2)
    advice = dict(re.findall(r'`(\w+) = "(.*?)"`', made.warnings[0]))
    mended = made.override({"links.source.relay.fading": advice})
    link = plan_of(mended).points[0].system.links[-1]
    assert link.path_gain * link.fading.gains == pytest.approx([1e-5, 1e-6], rel=1e-13, abs=0)
    assert mended.warnings == []
