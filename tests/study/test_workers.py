"""Results do not depend on who computes them: a pool of processes, or a Dask cluster."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from running import PAPER, SCENARIOS, run, scenario, start, wait_until, whrelay

import whrelay_sim
from whrelay_sim import NEVER, Protocol, StudyError

ON_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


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


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and its two workers, all on this machine's loopback."""
    pytest.importorskip("distributed", reason="needs the extra `cluster`")
    (home := tmp_path / "cluster").mkdir()
    card, processes = home / "scheduler.json", []

    def launch(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", card, *ON_LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))

    try:
        launch("scheduler", "--port", "0")
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), processes[0])
        for _ in range(2):
            launch("worker", "--nthreads", "1", "--no-nanny")
        yield json.loads(card.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_result(cluster, tmp_path):
    from distributed import Client

    address, workers = cluster
    files = shutil.copytree(SCENARIOS, tmp_path / "files")
    overrides = {
        "plugins": ["plugins/reserve.py"],
        "channel.fading.repeat": True,
        "blocks": 12_000,
        "sweep.protocol": ["df-reserve", "af-continuous"],
        "sweep.relay.power": ["-6 dBm", "-3 dBm", "0 dBm"],
    }
    study = whrelay_sim.load(files / "replay.toml", overrides)
    shutil.rmtree(files)  # so the workers cannot be reading them

    with Client(address, set_as_default=False) as client, ThreadPoolExecutor() as threads:
        client.wait_for_workers(2, 120)
        remote = threads.submit(run, study, scheduler=address)
        wait_until(lambda: all(client.processing().values()) or remote.done())
        workers[0].kill()
        assert not remote.done()
        assert remote.result().to_json() == run(study).to_json()


def test_ctrl_c_frees_the_clusters_workers(cluster):
    from distributed import Client

    def busy(dask_worker):
        return dask_worker.state.executing_count

    endless = "--set", "blocks=1e12", "--engine", "simpy"
    with Client(cluster[0], set_as_default=False) as client:
        process = start("run", PAPER, *endless, "--scheduler", cluster[0])
        try:
            wait_until(lambda: any(client.run(busy).values()), process)
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == ("interrupted\n", 130)
        wait_until(lambda: not any(client.run(busy).values()))


def test_a_server_that_is_no_scheduler_is_refused(monkeypatch):
    pytest.importorskip("distributed", reason="needs the extra `cluster`")
    monkeypatch.setattr("whrelay_sim.study.cluster.CONNECT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ran = whrelay("run", PAPER, "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert ran.code == 2
    assert "no Dask scheduler" in ran.err


def test_a_scheduler_cannot_trace(tmp_path):
    ran = whrelay("run", PAPER, "--scheduler", "tcp://127.0.0.1:1", "--trace", tmp_path)
    assert ran.code == 2
    assert "cannot trace" in ran.err
