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
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from running import PAPER, SCENARIOS, run, scenario, start, wait_until, whrelay, with_modules_from

import whrelay_sim
from whrelay_sim.study.cluster import POLL_S, Cluster
from whrelay_sim.study.jobs import build_id
from whrelay_sim.study.runner import Options, Study
from whrelay_sim.study.workers import WorkersLostError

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

    def start(self, **environment):
        self.scheduler = self._launch("scheduler", "--port", "0", **environment)
        card = self._card
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), self.scheduler)
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self, **environment):
        return self._launch("worker", "--nthreads", "1", "--no-nanny", **environment)

    def workers(self, count):
        """Their addresses, once there are so many."""
        with distributed.Client(self.address, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == count)
            return set(client.nthreads())

    @contextmanager
    def one_more_worker(self, **environment):
        """Its process and its address, beside the one worker that there is."""
        first, process = self.workers(1), self.add_worker(**environment)
        try:
            (address,) = self.workers(2) - first
            yield process, address
        finally:
            process.kill()

    def _launch(self, *arguments, **environment):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", self._card]
        options = {"cwd": self._home, "env": os.environ | environment, "stderr": subprocess.DEVNULL}
        self.processes.append(
            subprocess.Popen([*command, *ON_LOOPBACK], stdin=subprocess.DEVNULL, **options)
        )
        return self.processes[-1]


@contextmanager
def started(home, **environment):
    made = LocalCluster(home)
    try:
        made.start(**environment)
        yield made
    finally:
        for process in made.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler, as yet without workers."""
    with started(tmp_path_factory.mktemp("cluster")) as made:
        yield made


@pytest.fixture(scope="module")
def lasting(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster")) as made:
        made.add_worker()
        yield made


@pytest.fixture
def shared(lasting):
    """A scheduler and one sound worker, for the tests that harm neither."""
    lasting.workers(1)
    return lasting


@pytest.mark.slow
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


def test_ctrl_c_frees_the_clusters_workers(shared):
    def busy(dask_worker):
        return dask_worker.state.executing_count

    endless = "--set", "blocks=1e12", "--engine", "simpy"
    with distributed.Client(shared.address, set_as_default=False) as client:
        process = start("run", PAPER, *endless, "--scheduler", shared.address)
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


def test_a_long_task_reports_its_progress_and_the_client_sleeps_meanwhile(shared, monkeypatch):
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
    options = Options("simpy", scheduler=shared.address, progress=progress)
    with pytest.raises(EnoughError):
        Study(scenario(blocks=10**12), options).run()
    assert min(waits) > POLL_S / 2


@pytest.mark.slow
def test_without_workers_it_says_so_waits_and_keeps_what_is_done(cluster, tmp_path, monkeypatch):
    def strike():
        wait_until(lambda: any(tmp_path.glob("points/*.json")))
        monkeypatch.setattr("whrelay_sim.study.cluster.NO_WORKER_S", 2)
        worker.kill()

    worker = cluster.add_worker()
    cluster.workers(1)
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


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_lost_scheduler_gives_one_message(cluster, tmp_path, how):
    cluster.add_worker()
    cluster.workers(1)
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


def test_a_send_that_meets_a_closed_connection_logs_no_traceback(shared):
    def is_logged(error):
        record = logging.makeLogRecord({"exc_info": (type(error), error, None)})
        return bool(logging.getLogger("distributed.batched").filter(record))

    closed = distributed.comm.CommClosedError()
    with closing(Cluster(shared.address, print)):
        assert (is_logged(closed), is_logged(ValueError())) == (False, True)
    assert is_logged(closed)


def test_a_worker_with_other_versions_is_refused_before_any_work(shared, tmp_path):
    (preload := tmp_path / "other_versions.py").write_text(
        "from distributed import versions\n"
        "other = {'python': '3.9.1.final.0', 'distributed': '2020.1.0'}\n"
        "real = versions.get_package_info\n"
        "versions.get_package_info = lambda names, real=real: real(names) | other\n"
    )
    with shared.one_more_worker(DASK_DISTRIBUTED__WORKER__PRELOAD=repr([str(preload)])):
        ran = whrelay("run", PAPER, "--scheduler", shared.address, "--out", tmp_path / "out")
    assert ran.code == 2
    assert "has Python 3.9 and Dask 2020.1.0, but this machine has Python 3.1" in ran.err
    assert not any((tmp_path / "out").iterdir())


def without_the_package(folder):
    (folder / "sitecustomize.py").write_text("import sys; sys.modules['whrelay_sim'] = None")
    return with_modules_from(folder)


def with_another_build(folder):
    skipped = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(
        Path(whrelay_sim.__file__).parent, folder / "whrelay_sim", ignore=skipped
    )
    (copy / "new.py").write_text("NEW = True")
    return with_modules_from(folder)


WRONG = [(without_the_package, "lacks whrelay-sim"), (with_another_build, "has whrelay-sim 0.")]


@pytest.mark.parametrize(("environment", "words"), WRONG)
def test_a_worker_without_this_build_is_named_before_any_work(shared, tmp_path, environment, words):
    with shared.one_more_worker(**environment(tmp_path)) as (process, address):
        ran = whrelay("run", PAPER, "--scheduler", shared.address, "--out", tmp_path / "out")
        assert process.poll() is None
    [message] = ran.err.splitlines()
    assert (ran.code, f"the worker at {address} {words}" in message) == (2, True)
    assert build_id() in message
    assert not any((tmp_path / "out").iterdir())


@pytest.mark.parametrize(("environment", "words"), WRONG)
def test_so_is_such_a_scheduler(tmp_path, environment, words):
    with started(tmp_path, **environment(tmp_path)) as cluster:
        ran = whrelay("run", PAPER, "--scheduler", cluster.address)
    assert (ran.code, f"the scheduler at {cluster.address} {words}" in ran.err) == (2, True)


def test_such_a_worker_that_joins_later_is_named_too(shared, tmp_path):
    with (
        closing(Cluster(shared.address, print)) as workers,
        shared.one_more_worker(**without_the_package(tmp_path)) as (_, address),
        pytest.raises(WorkersLostError, match=f"{address} lacks whrelay-sim"),
    ):
        wait_until(lambda: workers.idle() != 1)


@pytest.mark.slow
def test_a_silent_worker_is_named_and_left_out_until_it_answers(shared, monkeypatch):
    monkeypatch.setattr("whrelay_sim.study.cluster.SILENT_S", 0.5)
    study = scenario(blocks=50, sweep={"seed": [1, 2, 3, 4]})
    with shared.one_more_worker() as (process, address):
        process.send_signal(signal.SIGSTOP)
        with pytest.warns(whrelay_sim.ScenarioWarning, match=f"{address} does not answer"):
            remote = whrelay_sim.run(study, scheduler=shared.address)
        assert remote.to_json() == run(study).to_json()

        with pytest.warns(whrelay_sim.ScenarioWarning, match="does not answer"):
            workers = Cluster(shared.address, print)
        with closing(workers):
            assert workers.idle() == 1
            process.send_signal(signal.SIGCONT)
            wait_until(lambda: workers.idle() == 2)


@pytest.mark.slow
@pytest.mark.parametrize(("most_sends", "words"), [(2, '"blocks": 10000'), (1, "its worker died")])
def test_a_task_passes_to_a_later_worker_unless_it_has_outlived_too_many(
    cluster, most_sends, words
):
    first, study = cluster.add_worker(), ("--set", "protocol=df-discrete", "--set", "blocks=10000")
    prelude = f"from whrelay_sim.study import cluster; cluster._MOST_SENDS = {most_sends}"
    process = start("run", PAPER, *study, "--scheduler", cluster.address, "--json", prelude=prelude)
    try:
        with distributed.Client(cluster.address, set_as_default=False) as client:
            wait_until(lambda: any(client.processing().values()), process)
        first.kill()
        cluster.add_worker()
        assert words in process.communicate(timeout=120)[0]
    finally:
        process.kill()
