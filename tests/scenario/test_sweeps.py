"""Sweeps and searches. Each point must be what it would be alone."""

import warnings

import pytest
from running import scenario

import whrelay_sim
from whrelay_sim import InputError, Scenario, ScenarioWarning, formulas
from whrelay_sim.formulas.reduction import reduce
from whrelay_sim.model.nodes import OPEN_WINDOW
from whrelay_sim.results.tidy import parameters_of, point_table
from whrelay_sim.scenario.scenario import plan_of

BASE = {
    "protocol": "af-discrete",
    "eh_fraction": 0.3,
    "relay": {"power": "-4 dBm"},
    "relays": {"r2": {"battery": {"leakage": "1 uW"}, "harvester": {"efficiency": 0.4}}},
    "topology": {"model": "random", "relays": 3},
}
AXES = {
    "protocol": ["af-fixed", "df-discrete"],
    "source.power": ["40 dBm", "43 dBm"],
    "source.position": [["-1 m", "0 m"], ["-5 m", "0 m"]],
    "destination.position": [["50 m", "0 m"], ["60 m", "0 m"]],
    "relay.power": ["0 dBm", "3 dBm"],
    "relay.battery.capacity": ["1 J", "2 J"],
    "relay.harvester.efficiency": [0.2, 0.6],
    "relays.r1.position": [["10 m", "15 m"], ["0.5 m", "0 m"]],
    "relays.r2.battery.initial": ["0 J", "1 mJ"],
    "channel.path_loss_exponent": [2, 2.5],
    "channel.fading": ["none", "rayleigh"],
    "links.source.r1.distance": ["5 m", "9 m"],
    "links.r1.destination.data": [True, False],
    "links.r2.destination.fading.correlation": [0.5, 0.9],
    "source.antenna_gain": ["0 dBi", "6 dBi"],
    "relay.antenna_gain": ["0 dBi", "6 dBi"],
    "relays.r2.antenna_gain": ["0 dBi", "6 dBi"],
    "relays.r1.position.y": ["20 m", "30 m"],
    "channel.frequency": ["915 MHz", "2.4 GHz"],
    "channel.shadowing.sigma": ["2 dB", "4 dB"],
    "links.source.r1.path_gain": ["-40 dB", "-50 dB"],
    "relay.harvest_above": [1, 2],
    "relays.r3.power": ["0 dBm", "3 dBm"],
    "topology.length": ["45 m", "60 m"],
    "topology.range": ["30 m", "50 m"],
    "topology.relays": [2, 4],
    "topology.seed": [1, 2],
}


FLOWS = {
    "protocol": "aloha",
    "relay": {"power": "-4 dBm"},
    "source": {"power": "0 dBm", "destination": "north"},
    "sources": {"s2": {"harvester": "linear", "ambient": "1 mW", "traffic": {"queue": 3}}},
    "destination": {"direct": "fallback"},
    "destinations": {"north": {}, "south": {}},
    "beacons": {"pb": {"power": "30 dBm"}},
    "traffic": {"model": "poisson", "interval": "5 s"},
    "topology": {"model": "star", "sources": 2, "relays": 1, "direct": True},
    "links": {
        "pb": {"relay": {"distance": "5 m"}, "source": {"distance": "6 m"}},
        "r1": {"north": {"distance": "7 m"}, "south": {"distance": "8 m"}},
        "s1": {"north": {"distance": "20 m"}},
    },
}
FLOW_AXES = {
    "protocol": ["aloha", "df-discrete"],
    "topology.sources": [2, 3],
    "topology.radius": ["10 m", "20 m"],
    "source.destination": ["north", "south"],
    "source.harvester": [None, "linear"],
    "source.antenna_gain": ["0 dBi", "6 dBi"],
    "source.traffic.retries": [0, "unlimited"],
    "sources.s1.destination": ["north", "south"],
    "sources.s1.power": ["0 dBm", "3 dBm"],
    "sources.s1.antenna_gain": ["0 dBi", "6 dBi"],
    "sources.s1.position": [["0 m", "1 m"], ["0 m", "2 m"]],
    "sources.s2.harvester.efficiency": [0.2, 0.6],
    "sources.s2.traffic.interval": ["1 s", "2 s"],
    "destination.antenna_gain": ["0 dBi", "6 dBi"],
    "destinations.north.noise": ["-90 dBm", "-80 dBm"],
    "destinations.north.antenna_gain": ["0 dBi", "6 dBi"],
    "destinations.south.direct": ["never", "first"],
    "beacons.pb.power": ["30 dBm", "33 dBm"],
    "beacons.pb.antenna_gain": ["0 dBi", "6 dBi"],
    "beacons.pb.position": [["0 m", "1 m"], ["0 m", "2 m"]],
    "traffic.model": ["periodic", "poisson"],
    "traffic.interval": ["1 s", "2 s"],
    "traffic.queue": [1, "unlimited"],
    "control.backoff": ["0 s", "1 s"],
    "control.energy": ["0 J", "1 uJ"],
}


def points(overrides, base=BASE):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)
        plan = plan_of(Scenario(base).override(overrides))
    return [
        (
            each.resolved,
            each.network.positions_m,
            each.network.distances_m,
            each.warnings,
            *described(each.system),
        )
        for each in plan.points
    ]


def described(system):
    nodes = [vars(each) | {"harvester": each.harvester.output_w(1.0)} for each in system.batteries]
    links = [vars(each) | {"fading": vars(each.fading)} for each in system.links]
    flows = [(each.source.power_w, each.destinations, each.traffic) for each in system.flows]
    return (
        type(system.protocol),
        flows,
        system.destinations,
        system.bits,
        nodes,
        links,
        system.routes,
    )


@pytest.mark.parametrize(
    ("key", "base", "values"),
    [
        pytest.param(key, base, values, id=f"{base['protocol']}-{key}")
        for base, axes in ((BASE, AXES), (FLOWS, FLOW_AXES))
        for key, values in axes.items()
    ],
)
def test_a_swept_point_is_the_point_alone(key, base, values):
    first, second = (points({key: value}, base)[0] for value in values)
    assert first != second
    assert points({f'sweep."{key}"': values}, base) == [first, second]


@pytest.mark.parametrize("key", ["bandwidth", "relays.r2.noise_figure"])
def test_a_relays_noise_follows_the_sweep(key):
    base = BASE | {"bandwidth": "1 MHz", "relay": {"power": "-4 dBm", "noise_figure": "3 dB"}}
    values = ["1 MHz", "2 MHz"] if key == "bandwidth" else ["3 dB", "6 dB"]
    plan = plan_of(Scenario(base | {"sweep": {key: values}}))
    first, second = (each.system.noise_w for each in plan.points)
    assert second["r2"] / first["r2"] == pytest.approx(2, rel=0.01)
    assert second["r3"] / first["r3"] == (2 if key == "bandwidth" else 1)


def test_a_mistake_is_found_at_a_later_point():
    places = [["9 m", "9 m"], ["0 m", "0 m"]]
    with pytest.raises(InputError, match=r"'r1' .* at one position \(at relays.r1.position"):
        Scenario(BASE | {"sweep": {"relays.r1.position": places}})


def test_a_best_window_is_found_only_for_a_point_that_is_used(monkeypatch):
    def counted(system, real=formulas.best_window):
        asked.append(system.relays[0].power_w)
        return real(system)

    asked = []
    monkeypatch.setattr(formulas, "best_window", counted)
    made = scenario(protocol="af-opportunistic", sweep={"relay.power": ["1 mW", "2 mW", "3 mW"]})
    assert (made.warnings, asked) == ([], [])
    last = plan_of(made).points[-1]
    assert last.system.relays[0].window == formulas.window.best(reduce(last.system)) != OPEN_WINDOW
    assert asked == [0.003]


def test_a_timed_recording_follows_a_swept_block_time(tmp_path):
    rows = "".join(f"{second},{1 + second % 3}\n" for second in range(40))
    (tmp_path / "log.csv").write_text(f"time_s,gain\n{rows}")
    fading = {"model": "replay", "file": "log.csv", "column": "gain", "time_column": "time_s"}
    swept = {"blocks": 10, "links.source.r1.fading": fading, "sweep.block_time": ["1 s", "2 s"]}
    plan = plan_of(Scenario(BASE, tmp_path).override(swept))
    systems = [each.system for each in plan.points]
    recordings = [each.links[each.link_index["source", "r1"]].fading for each in systems]
    assert [len(each.gains) for each in recordings] == [40, 20]


def parameters(made):
    return [tuple(each.parameters.values()) for each in plan_of(made).points]


PAIRED = {
    "relay.power": ["-4 dBm", "0 dBm"],
    "seed": [1, 2],
    "snr_threshold": {"from": "60 dB", "to": "50 dB", "steps": 2},
    "together": ["relay.power", "snr_threshold"],
}


def test_keys_that_move_together_are_one_axis():
    made = scenario(sweep=PAIRED)
    pairs = [("-4 dBm", "60 dB"), ("0 dBm", "50 dB")]
    assert parameters(made) == [(*pair, seed) for pair in pairs for seed in (1, 2)]
    assert made.warnings == []
    assert parameters(Scenario(made.to_dict())) == parameters(made)
    fixed = made.override({"relay.power": "1 mW", "seed": 1})
    assert parameters(fixed) == [("60 dB",), ("50 dB",)]


def test_two_groups_that_move_together():
    together = [PAIRED["together"], ["seed", "blocks"]]
    made = scenario(sweep=PAIRED | {"blocks": [10, 20], "together": together})
    assert [each[2:] for each in parameters(made)] == [(1, 10), (2, 20)] * 2


@pytest.mark.parametrize(
    ("together", "words"),
    [
        (["relay.powr", "seed"], "'relay.powr' is not swept. Did you mean 'relay.power'"),
        (["relay.power", "blocks"], "relay.power has 2, blocks has 3"),
        ([["relay.power", "seed"], ["seed", "snr_threshold"]], "'seed' is listed twice"),
        (True, "expected a list of swept keys"),
        (["seed", 3], "expected a list of swept keys"),
    ],
)
def test_keys_that_cannot_move_together(together, words):
    with pytest.raises(InputError, match=words):
        scenario(sweep=PAIRED | {"blocks": [1, 2, 3], "together": together})


ENDS = {"source": {"position": ["0 m", "0 m"]}, "destination": {"position": ["45 m", "0 m"]}}
ALONG = {"from": "5 m", "to": "40 m"}
LINE = {"from": ["5 m", "3 m"], "to": ["40 m", "3 m"]}
BESIDE = {"power": "-4 dBm", "position": ["1 m", "3 m"]}


@pytest.mark.parametrize(
    "sweep",
    [
        {"relay.position.x": ALONG | {"steps": 3}},
        {"relay.position": LINE | {"steps": 3}},
        {"relays.relay.position.x": ["5 m", "22.5 m", "40 m"]},
    ],
)
def test_a_position_is_swept_by_a_coordinate_or_along_a_line(sweep):
    made = scenario(relay=BESIDE, sweep=sweep, **ENDS)
    places = [each.network.positions_m["relay"] for each in plan_of(made).points]
    assert places == [(5, 3, 0), (22.5, 3, 0), (40, 3, 0)]


def test_a_list_of_positions_is_plotted_in_metres_and_saved_whole():
    def results(*places):
        sweep = {"relay.position": [list(each) for each in places]}
        return whrelay_sim.theory(scenario(sweep=sweep, **ENDS))

    across = results(("9 m", "5 m"), ("9 m", "10 m"), ("9 m", "0.04 km"))
    (axis,) = parameters_of(across)
    assert (axis.numeric, axis.values, axis.unit.name) == (True, [5, 10, 40], "m")
    assert point_table(across)["relay_position"][0].as_py() == '["9 m", "5 m"]'
    (corner,) = parameters_of(results(("9 m", "5 m"), ("9 m", "7 m"), ("20 m", "7 m")))
    assert not corner.numeric


def test_a_coordinate_of_a_generated_relay():
    made = scenario({"relays.r2.position.y": "4 m"}, topology={"model": "line", "relays": 2})
    assert plan_of(made).points[0].network.positions_m["r2"] == (30, 4, 0)


def test_the_best_position_is_that_of_a_fine_sweep():
    def by_theory(**varying):
        return whrelay_sim.theory(scenario(relay=BESIDE, snr_threshold="70 dB", **ENDS, **varying))

    swept = by_theory(sweep={"relay.position.x": ALONG | {"steps": 71}})
    most = max(each.theory.throughput for each in swept)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)
        (by_x,) = by_theory(optimize={"relay.position.x": ALONG})
        (by_line,) = by_theory(optimize={"relay.position": LINE})
    assert by_line.parameters["relay.position"] == [by_x.parameters["relay.position.x"], "3 m"]
    assert most <= by_x.theory.throughput < most * 1.001
