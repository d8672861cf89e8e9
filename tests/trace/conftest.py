import shutil

import pytest
from running import run, scenario


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """A full trace of three lossy relays, and its result. It is shared, so leave it as it is."""
    folder = tmp_path_factory.mktemp("recorded")
    battery = {"capacity": "0.7 mJ", "leakage": "10 uW"}
    made = scenario(
        {"relay": {"power": "1 dBm", "noise": "-63 dBm", "battery": battery}, "control.loss": 0.05},
        topology={"model": "parallel", "relays": 3, "spacing": "2 m"},
        protocol="df-continuous",
        blocks=300,
    )
    return folder, run(made, trace=folder)[0]


@pytest.fixture
def folder(recorded, tmp_path):
    """A copy of that trace."""
    return shutil.copytree(recorded[0], tmp_path / "trace")
