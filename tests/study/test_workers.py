"""A pool of processes changes no result, and ends with its parent."""

import os
from contextlib import suppress

import psutil
import pytest
from running import PAPER, run, scenario, start, wait_until

from whrelay_sim import NEVER, Protocol, StudyError


def test_the_number_of_processes_changes_nothing():
    study = scenario(
        sweep={
            "protocol": ["af-continuous", "df-discrete"],
            "channel.fading.correlation": [0, 0.5],
        },
        optimize={"relay.power": {"from": "-20 dBm", "to": "10 dBm"}},
        replications=2,
    )
    assert run(study, engine="fast", jobs=3).to_json() == run(study, engine="fast").to_json()


def test_a_point_that_kills_its_process_fails_alone():
    class Fatal(Protocol):
        def ready_at_s(self, relay):
            os._exit(1)
            return NEVER

    with pytest.raises(StudyError, match="Fatal: its worker process died") as caught:
        run(scenario(sweep={"protocol": [Fatal(), "af-discrete"]}), jobs=2)
    assert caught.value.results[0].relays == run(scenario(protocol="af-discrete"))[0].relays


def test_workers_end_with_a_parent_that_is_killed_and_keeps_its_id(tmp_path):
    # As on Windows, a process goes on seeing the id of a parent that has died.
    (tmp_path / "sitecustomize.py").write_text(
        "import os\nos.getppid = lambda first=os.getppid(): first\n"
    )
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    endless = "--set", "blocks=1e12", "--trace-blocks", "0:9", "--jobs", 2
    trace = tmp_path / "trace"
    parent = start("run", PAPER, *endless, "--trace", trace, env=os.environ | {"PYTHONPATH": path})
    children = []
    try:
        wait_until(lambda: len(list(trace.glob("*/run.json"))) == 2, parent)
        children = psutil.Process(parent.pid).children()
        parent.kill()
        # The workers share its pipes, which close only when the last of them has ended.
        parent.communicate(timeout=60)
        assert len(children) >= 2
    finally:
        parent.kill()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
