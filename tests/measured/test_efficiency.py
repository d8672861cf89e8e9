import pytest

from whrelay_sim.errors import InputError
from whrelay_sim.measured.efficiency import read_efficiency

HEAD = "pin_dbm,efficiency_%\n"
CURVE = "-10,20\n0,60\n10,45\n"
STACKED = (
    "frequency_mhz,level_dbm,efficiency,buffer_voltage_mv,pwr_pw\n"
    "868.0,-10,20,3000,2e7\n868.0,0,60,3000,6e8\n868.0,10,45,3000,4.5e9\n"
    "915.0,-9,11,3000,1.4e7\n915.0,1,52,3000,6.5e8\n915.0,9,48,3000,3.8e9\n"
)
PERCENT = {"efficiency_unit": "percent"}
UNITS = {"input_unit": "dBm", **PERCENT}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEAD + CURVE, {}),
        (HEAD + "10,45\n-10,20\n0,60\n0,60\n", {}),
        ("PCE [%];Pout (mW);Pin (mW)\n20;0,02;0,1\n60;0,6;1\n45;4,5;10\n", {}),
        ("Input power (µW)\tη (fraction)\n100\t0.2\n1000\t0.6\n10000\t0.45\n", {}),
        ("InputPower_W,EfficiencyPct\n1e-4,20\n1e-3,60\n1e-2,45\n", {}),
        ("Power in dBm,Efficiency in %\n" + CURVE, {}),
        ("Pin,Efficiency\ndBm,%\n" + CURVE, {}),
        ("Pin,Efficiency\n-10 dBm,20%\n0 dBm,60%\n10 dBm,45 %\n", {}),
        ("x,y\n" + CURVE, {"input_column": "X", "efficiency_column": 2, **UNITS}),
        (CURVE, {"input_column": 1, **UNITS}),
        (STACKED, {"where": {"frequency_mhz": 868}, **PERCENT}),
        (HEAD + CURVE + "5,\n,3\n", {"missing": "skip"}),
    ],
)
def test_every_form_gives_the_same_curve(saved, text, options):
    read = read_efficiency(saved(text), **options)
    assert read.harvester.inputs_w == pytest.approx((1e-4, 1e-3, 1e-2), rel=1e-14)
    assert read.harvester.efficiencies == pytest.approx((0.2, 0.6, 0.45), rel=1e-14)
    assert read.warnings == ()


def test_the_summary_says_what_was_taken_from_the_names(saved):
    assert read_efficiency(saved(HEAD + CURVE), input_unit="dBm").summary == (
        "3 rows, input from column 'pin_dbm' in dBm, efficiency from column 'efficiency_%' as "
        "percent, -10 to 10 dBm, at best 60.0%, no gaps; "
        "input_column, efficiency_column, efficiency_unit taken from the file"
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (CURVE, UNITS, "`input_column` to one of: 1, 2\n.*`efficiency_column`"),
        ("pin,eff\n" + CURVE, {}, "`input_unit`.*\n.*`efficiency_unit`"),
        ("pin_dbm,eff_a,eff_b\n0,1,2\n1,2,3\n", {}, "`efficiency_column` .* 'eff_a', 'eff_b'$"),
        ("pout_mw,eff_%\n1,2\n2,3\n", {}, "`input_column`"),
        ("pin_nw,power_mw,eff_%\n1,1,2\n2,2,3\n", {}, "'pin_nw' does not show its unit"),
        (CURVE, {"input_column": 1, "efficiency_column": 1}, "the same column"),
        (STACKED, PERCENT, "several curves.*'frequency_mhz': '868.0', '915.0'.*`where"),
        ("pin_dbm,eff_%,load\n0,5,a\n0,6,b\n1,7,a\n1,8,b\n", {}, "several curves.*'load'"),
        (HEAD + CURVE + "0,55\n", {}, "lines 3 and 5: two efficiencies"),
        (HEAD + CURVE + "5,100.1\n", {}, "line 5: '100.1' .* over 100%"),
        ("pin_dbm,eff\n" + CURVE, {"efficiency_unit": "fraction"}, 'over 100%.*"percent"'),
        (HEAD + CURVE + "5,-6\n", {}, "line 5: '-6' .* below -5%"),
        (HEAD + CURVE + "5,\n", {}, 'line 5: .* empty.*`missing` to "skip"$'),
        (HEAD + CURVE, {"input_unit": "mW"}, "line 2: '-10' .* negative.*dBm"),
        (HEAD + CURVE + "9000,5\n", {}, "line 5: '9000' .* outside"),
        (HEAD + "0,50\n", {}, "at least 2"),
    ],
)
def test_an_unclear_or_impossible_table_is_refused(saved, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_efficiency(saved(text), **options)


@pytest.mark.parametrize(
    ("text", "options", "efficiencies", "warning"),
    [
        (HEAD + "-4,-0.127\n0,50\n", {}, (0, 0.5), "line 2: a slightly negative"),
        ("pin_mw,eff_%\n0,0\n1,20\n2,50\n", {}, (0.2, 0.5), "line 2: left out"),
        (HEAD + "0,0.2\n1,0.5\n", {}, (0.002, 0.005), "no efficiency is above 1%"),
        (HEAD + "1,20\n2,50\n", {"input_unit": "mW"}, (0.2, 0.5), "seems to be in dBm"),
        (
            "pin_dbm,eff_%,temp\n0,10,24\n1,20,25\n2,30,24\n3,40,25\n",
            {},
            (0.1, 0.2, 0.3, 0.4),
            "read as one curve",
        ),
    ],
)
def test_a_doubtful_table_comes_with_a_warning(saved, text, options, efficiencies, warning):
    read = read_efficiency(saved(text), **options)
    assert read.harvester.efficiencies == pytest.approx(efficiencies)
    (given,) = read.warnings
    assert warning in given


def test_a_second_reading_is_the_first(saved):
    path = saved(HEAD + CURVE)
    assert read_efficiency(path) is read_efficiency(path)
