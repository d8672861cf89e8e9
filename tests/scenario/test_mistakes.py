"""Bad input exits with 2, and the message names the file, the key and what was expected."""

import pytest
from running import PAPER, run, scenario, whrelay

from whrelay_sim import InputError

START = 'protocol = "df-discrete"\nblocks = 100\n'
RELAY = '[relay]\npower = "-4 dBm"\n'


@pytest.fixture
def refusal(tmp_path):
    def refusal(text, *arguments):
        file = tmp_path / "mine.toml"
        file.write_text(text, encoding="utf-8")
        ran = whrelay("run", file, *arguments)
        assert (ran.code, ran.out) == (2, "")
        assert all("mine.toml" in line for line in ran.err.splitlines())
        return ran.err

    return refusal


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("relay.powr=1 mW", ["relay.powr: unknown key", "Did you mean 'power'?"]),
        ("relay.power=46", ["relay.power", "no unit", "dBm"]),
        ("relay.power=46 m", ["relay.power", "m is a unit of distance"]),
        ("relay.power=46 dB", ["relay.power", "dB is a unit of ratio"]),
        ("relay.power=1 Mw", ["milli or mega"]),
        ("relay.power=1,250 mW", ["decimals or thousands"]),
        ("relay.power=nan dBm", ["relay.power", "finite"]),
        ("relay.power=1e999 W", ["relay.power", "finite"]),
        ("relay.power=4000 dBm", ["relay.power", "150 dBm"]),
        ("relay.power=0 W", ["relay.power", "from -270 dBm"]),
        ("channel.path_loss_exponent=nan", ["path_loss_exponent", "got nan"]),
        ("links.source.relay.distance=-35 m", ["links.source.relay.distance", "-35 m"]),
        ("relay.harvester.efficiency=50", ["efficiency", 'write 0.5 or "50%"']),
        ("channel.fading=raleigh", ["channel.fading", "Did you mean 'rayleigh'?"]),
        ("channel.fading=nakagami", ["channel.fading.m: missing"]),
        ("channel.fading.correlation=1", ["correlation", "below 1"]),
        ("selection=max_min", ["Did you mean 'max-min'?"]),
        ("protocol=af-fixed", ["eh_fraction: missing"]),
        ("blocks=0", ["blocks", "whole number from 1"]),
        ("blocks=2.5", ["blocks", "whole number"]),
        ("blocks=true", ["blocks", "got true"]),
        ("seed=-1", ["seed"]),
        ("control.loss=1.5", ["control.loss", "from 0 to 1"]),
        ("relay=5", ["relay: expected a table"]),
        ("relay.blocks=5", ["belongs at the top of the file"]),
        ("power=1 mW", ["belongs in a table"]),
        ("packets.duration=1e-3 ns", ["packets.duration", "more than"]),
        ("relay.battery.capacity=0.1 mJ", ["never pay", "100 µJ", "needs 199.1 µJ"]),
        ('relay.battery={capacity="1 mJ", initial="2 mJ"}', ["more than the capacity"]),
        ("plugins=absent.py", ["absent.py"]),
        ("sweep.blocks=[]", ["sweep.blocks", "a list of values"]),
        ('sweep.relay.power={from="1 mW", to="9 dBm", steps=3}', ["same unit"]),
        ('sweep.relay.power={from="1 mW", to="9 mW"}', ["steps"]),
        ("optimize.seed={from=1, to=9}", ["cannot be optimized"]),
    ],
)
def test_one_mistake_gives_one_message(refusal, setting, words):
    message = refusal(START + RELAY, "--set", setting)
    assert len(message.splitlines()) == 1
    for word in words:
        assert word in message


def test_all_mistakes_come_at_once(refusal):
    message = refusal(
        'protocl = "df-discrete"\nsnr_threshold = 60\n'
        '[relay]\npower = nan\nharvester = { model = "linear", efficiency = 50 }\n'
        '[links]\nsource.relay = { distance = "-35 m" }\nrelay.destination = { distanse = "1 m" }\n'
    )
    keys = [line.split(": ")[2] for line in message.splitlines()]
    assert sorted(keys) == [
        "links.relay.destination.distanse",
        "links.source.relay.distance",
        "protocl",
        "relay.harvester.efficiency",
        "relay.power",
        "snr_threshold",
    ]


def test_a_mistake_at_one_point_of_a_sweep_names_the_point(refusal):
    message = refusal(START + RELAY + '[sweep]\n"control.loss" = [0, 0.5, 2]')
    assert "(at control.loss = 2)" in message


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("power = -4 dBm", "in quotes"),
        ("power = “-4 dBm”", "straight quotes"),
        ("harvest_above = 1,5", "decimal point"),
        ('harvester = { model = "table", file = "C:\\data\\x.csv" }', "with /"),
    ],
)
def test_slips_of_toml_get_their_line_and_a_hint(refusal, line, hint):
    message = refusal(f"{START}[relay]\n{line}\n")
    assert "line 4" in message
    assert hint in message


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("#" * 1_000_001, "limit of 1,000,000"),
        ("a = " + "[" * 50 + "]" * 50, "limit of 12"),
        ("a = " + "[" * 100_000, "limit of 12"),
        ("a." * 200_000 + "a = 1", "limit of 12"),
        (START + RELAY + "[sweep]\nseed = { from = 1, to = 9, steps = 1000000000 }", "10,000"),
        (
            START + RELAY + "[sweep]\nseed = { from = 1, to = 1000, steps = 1000 }\n"
            "blocks = { from = 1, to = 1000, steps = 1000 }",
            "10,000",
        ),
        ("replications = 100_000\n" + START + RELAY + "[sweep]\nseed = [1, 2]", "100,000"),
        (START + RELAY + '[topology]\nmodel = "parallel"\nrelays = 501', "500"),
    ],
    ids=["size", "lists", "open lists", "key", "steps", "product", "runs", "relays"],
)
def test_limits(refusal, text, limit):
    assert limit in refusal(text)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "blocks"], "KEY=VALUE"),
        (["--engine", "fats"], "Did you mean 'fast'?"),
        (["--jobs", "0"], "--jobs"),
        (["--trace-level", "blocks"], "need --trace"),
        (["--engine", "fast", "--log"], "cannot trace or log"),
        (["--log-format", "xml"], "text, json"),
    ],
)
def test_wrong_options(arguments, words):
    ran = whrelay("run", PAPER, *arguments)
    assert ran.code == 2
    assert words in ran.err


def test_a_path_that_is_no_scenario(tmp_path):
    (tmp_path / "picture.toml").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    for path in tmp_path / "absent.toml", tmp_path, tmp_path / "picture.toml":
        ran = whrelay("check", path)
        assert ran.code == 2
        assert str(path) in ran.err


def test_a_harvester_that_makes_energy_is_refused_with_its_input():
    curve = {"model": "logistic", "max_output": "20 mW", "steepness": "6400 /W", "midpoint": "3 mW"}
    with pytest.raises(InputError, match=r"makes energy: .* for an input of 3\.\d+ mW"):
        scenario({"relay.harvester": curve})


def test_control_characters_in_a_message_are_spelled_out(refusal):
    assert "\x1b" not in refusal(START + '"\\u001b[2J" = 1\n' + RELAY)


@pytest.mark.parametrize(("power", "size"), [("-5 dBm", "158.2 µJ"), ("0 dBm", "500 µJ")])
def test_a_battery_of_the_size_asked_for_is_accepted(power, size):
    made = scenario({"relay.power": power})
    with pytest.raises(InputError, match=f"needs {size}$"):
        made.override({"relay.battery.capacity": "1 uJ"})
    assert made.override({"relay.battery.capacity": size}).warnings == []


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: run(scenario(), log=True), "unknown format true"),
        (lambda: run(scenario(), engine=None), "unknown engine"),
        (lambda: run(scenario(), jobs="2"), "--jobs"),
        (lambda: run([PAPER]), "expected a Scenario"),
        (lambda: scenario(["blocks=10"]), "dictionary of overrides"),
        (lambda: scenario(**{"source.power": "1 W"}), "nest its tables"),
    ],
)
def test_wrong_arguments_from_python(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize("charge", ["200 mAh", "2Ah", "50 µAh"])
def test_a_battery_given_as_a_charge(charge):
    with pytest.raises(InputError, match="Multiply it by the battery's voltage"):
        scenario({"relay.battery.capacity": charge})
