"""A logged power keeps its level, in watts or as volts across a load."""

from pathlib import Path

import numpy as np
import pytest
from running import scenario

from whrelay_sim.errors import InputError
from whrelay_sim.scenario.schema.models import AmbientReplay
from whrelay_sim.scenario.schema.resources import Resources


def made(path, block_s=None, **keys):
    return AmbientReplay(model="replay", file=str(path), **keys).make(Resources(Path()), block_s)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1e-4\n1e-2\n", {"unit": "W"}),
        ("P (mW)\n0.1\n10\n", {"unit": "mW"}),
        ("100 µW\n10000 µW\n", {"unit": "µW"}),
        ("-10\n10\n", {"unit": "dBm"}),
        ("5000\t1\n5001\t10\n", {"unit": "V", "load": "10 kohm", "column": 2}),
        ("voltage\n1 V\n-10 V\n", {"unit": "V", "load": "0.01 MΩ"}),
        ("u_mv\n100\n1000\n", {"unit": "mV", "load": "100 Ohms"}),
        ("sun (W/m²)\n1\n100\n", {"unit": "W/m^2", "area": "10 cm^2", "efficiency": "10%"}),
        ("E\nµW/cm2\n100\n1e4\n", {"unit": "µW/cm²", "area": "200 mm2", "efficiency": 0.5}),
    ],
)
def test_every_unit_gives_watts(saved, text, keys):
    read = made(saved(text), **keys)
    assert read.part.draw(np.random.default_rng(1), 3) == pytest.approx([1e-4, 1e-2, 1e-4])
    assert "mean 5.05 mW" in read.summary
    assert (read.path_gain, read.warnings) == (None, ())


def test_rows_of_one_block_keep_their_energy(saved):
    path = saved("t,u\n0,1\n1,3\n2,-1\n3,-1\n4,2\n5,2\n")
    keys = {"time_column": "t", "no_reading": -1, "missing": "outage"}
    assert made(path, 2.0, unit="V", load="1 ohm", **keys).part.gains.tolist() == [5, 0, 4]


def test_a_dark_log_is_no_mistake_and_the_digest_follows_the_powers(saved):
    dark, lit = (made(saved(text), unit="W") for text in ("0\n0\n", "0\n1\n"))
    assert dark.part.gains.tolist() == [0, 0]
    assert dark.digest != lit.digest


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("1\n", {"unit": "V"}, "need the `load`"),
        ("1\n", {"unit": "mW", "load": "1 kohm"}, "`load` is for volts"),
        ("-1\n", {"unit": "mW"}, "negative"),
        ("-1\n10\n", {"unit": "mW"}, "negative"),
        ("1\n", {"unit": "W/m^2", "area": "1 cm^2"}, "needs the `area` and the `efficiency`"),
        ("1\n", {"unit": "W", "efficiency": 0.2}, "are for irradiance"),
        ("1e200\n", {"unit": "V", "load": "1 ohm"}, "too large"),
    ],
)
def test_an_unclear_power_is_refused(saved, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        made(saved(text), **keys)


def test_a_sensors_offset_in_the_dark_is_no_power(saved):
    read = made(saved("-0.2\n-0.3\n20\n-0.1\n"), unit="W")
    assert read.part.gains.tolist() == [0, 0, 20, 0]
    assert "line 1 (and 2 more): a slightly negative" in read.warnings[0]


@pytest.mark.parametrize("name", ["Sun [W/m^2]", "ghi_w_m2", "G (W m-2)", "Irradiance"])
def test_irradiance_that_is_read_as_watts_gets_a_warning(saved, name):
    (warning,) = made(saved(f"t,{name}\n0,1\n1,2\n"), unit="W", column=2).warnings
    assert "seems to be in W/m^2" in warning


def test_volts_are_not_a_links_gain(saved):
    with pytest.raises(InputError, match="`ambient`"):
        scenario({"channel.fading": {"model": "replay", "file": saved("1\n"), "unit": "V"}})
