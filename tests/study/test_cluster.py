"""Studies on Dask clusters, each started here on this machine's loopback."""

import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from running import PAPER, SCENARIOS, run, scenario, start, wait_until, whrelay

import whrelay_sim
from whrelay_sim.study.cluster import POLL_S, Cluster
from whrelay_sim.study.runner import Options, Study

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
ON_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
# A point that ends at once, and one that never does.
ONE_OF_TWO = (
    *("run", PAPER, "--engine", "simpy", "--set", "protocol=df-discrete"),
    *("--set", "sweep.blocks=[50, 1000000000000]"),
)


class LocalCluster:
    def __init__(self, home):
        self._home, self._card, self.processes = home, home / "scheduler.json", []

    def start(self):
        self.scheduler = self._launch("scheduler", "--port", "0")
        card = self._card
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), self.scheduler)
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self, **environment):
        return self._launch("worker", "--nthreads", "1", "--no-nanny", **environment)

    def _launch(self, *arguments, **environment):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", self._card]
        options = {"cwd": self._home, "env": os.environ | environment, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen([*command, *ON_LOOPBACK], **options))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler, as yet without workers."""
    made = LocalCluster(tmp_path_factory.mktemp("cluster"))
    try:
        made.start()
        yield made
    finally:
        for process in made.processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_result(cluster, tmp_path):
    address, workers = cluster.address, [cluster.add_worker(), cluster.add_worker()]
    files = shutil.copytree(SCENARIOS, tmp_path / "files")
    overrides = {
        "plugins": ["plugins/reserve.py"],
        "channel.fading.repeat": True,
        "blocks": 4000,
        "sweep.protocol": ["df-reserve", "af-continuous"],
        "sweep.relay.power": ["-6 dBm", "-3 dBm", "0 dBm"],
    }
    study = whrelay_sim.load(files / "replay.toml", overrides)
    shutil.rmtree(files)  # so the workers cannot be reading them

    with (
        distributed.Client(address, set_as_default=False) as client,
        ThreadPoolExecutor() as threads,
    ):
        client.wait_for_workers(2, 120)
        remote = threads.submit(run, study, scheduler=address)
        wait_until(lambda: all(client.processing().values()) or remote.done())
        workers[0].kill()
        assert not remote.done()
        assert remote.result().to_json() == run(study).to_json()


def test_ctrl_c_frees_the_clusters_workers(cluster):
    def busy(dask_worker):
        return dask_worker.state.executing_count

    endless = "--set", "blocks=1e12", "--engine", "simpy"
    cluster.add_worker()
    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, 120)
        process = start("run", PAPER, *endless, "--scheduler", cluster.address)
        try:
            wait_until(lambda: any(client.run(busy).values()), process)
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == ("interrupted\n", 130)
        wait_until(lambda: not any(client.run(busy).values()))


def test_a_server_that_is_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr("whrelay_sim.study.cluster.CONNECT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ran = whrelay("run", PAPER, "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert ran.code == 2
    assert "no Dask scheduler" in ran.err


def test_a_scheduler_cannot_trace(tmp_path):
    ran = whrelay("run", PAPER, "--scheduler", "tcp://127.0.0.1:1", "--trace", tmp_path)
    assert ran.code == 2
    assert "cannot trace" in ran.err


def test_a_long_task_reports_its_progress_and_the_client_sleeps_meanwhile(cluster, monkeypatch):
    class EnoughError(Exception):
        pass

    def progress(done, needed, points):
        if done:
            raise EnoughError

    def timed(self, real=Cluster.collect):
        began = time.monotonic()
        done = real(self)
        waits.append(time.monotonic() - began)
        return done

    waits = []
    monkeypatch.setattr(Cluster, "collect", timed)
    cluster.add_worker()
    options = Options("simpy", scheduler=cluster.address, progress=progress)
    with pytest.raises(EnoughError):
        Study(scenario(blocks=10**12), options).run()
    assert min(waits) > POLL_S / 2


def test_without_workers_it_says_so_waits_and_keeps_what_is_done(cluster, tmp_path, monkeypatch):
    def strike():
        wait_until(lambda: any(tmp_path.glob("points/*.json")))
        monkeypatch.setattr("whrelay_sim.study.cluster.NO_WORKER_S", 2)
        worker.kill()

    worker = cluster.add_worker()
    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, 120)
    with ThreadPoolExecutor() as threads:
        threads.submit(strike)
        ran = whrelay(*ONE_OF_TWO, "--scheduler", cluster.address, "--out", tmp_path, "--json")
    warning, error = ran.err.splitlines()
    assert "has no worker. Waiting up to 2 s" in warning
    assert "in 2 s. The study stopped after 1 of 2 points" in error
    assert ran.code == 1
    assert ["error" in each for each in json.loads(ran.out)["results"]] == [False, True]
    assert [each.blocks for each in whrelay_sim.open_results(tmp_path)] == [50]
    assert (tmp_path / "throughput.png").exists()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_lost_scheduler_gives_one_message(cluster, tmp_path, how):
    cluster.add_worker()
    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, 120)
    process = start(*ONE_OF_TWO, "--scheduler", cluster.address, "--out", tmp_path)
    try:
        wait_until(lambda: any(tmp_path.glob("points/*.json")), process)
        cluster.scheduler.send_signal(how)
        [message] = process.communicate(timeout=120)[1].splitlines()
    finally:
        process.kill()
    assert message.startswith("error: lost the connection to the Dask scheduler")
    assert process.returncode == 1
    assert len(whrelay_sim.open_results(tmp_path)) == 1


def test_a_send_that_meets_a_closed_connection_logs_no_traceback(cluster):
    def is_logged(error):
        record = logging.makeLogRecord({"exc_info": (type(error), error, None)})
        return bool(logging.getLogger("distributed.batched").filter(record))

    cluster.add_worker()
    closed = distributed.comm.CommClosedError()
    with closing(Cluster(cluster.address, print)):
        assert (is_logged(closed), is_logged(ValueError())) == (False, True)
    assert is_logged(closed)


def test_a_worker_with_other_versions_is_refused_before_any_work(cluster, tmp_path):
    (preload := tmp_path / "other_versions.py").write_text(
        "from distributed import versions\n"
        "other = {'python': '3.9.1.final.0', 'distributed': '2020.1.0'}\n"
        "real = versions.get_package_info\n"
        "versions.get_package_info = lambda names, real=real: real(names) | other\n"
    )
    cluster.add_worker(DASK_DISTRIBUTED__WORKER__PRELOAD=repr([str(preload)]))
    ran = whrelay("run", PAPER, "--scheduler", cluster.address, "--out", tmp_path / "out")
    assert ran.code == 2
    assert "has Python 3.9 and Dask 2020.1.0, but this machine has Python 3.1" in ran.err
    assert not any((tmp_path / "out").iterdir())
