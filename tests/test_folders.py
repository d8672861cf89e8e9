"""Where output goes: odd paths, folders in use, and files that cannot be written."""

import errno
import fcntl
import os
import resource
import stat
import sys
import warnings
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from running import PAPER, run, scenario, start, wait_until, whrelay

import whrelay_sim
from whrelay_sim.host.files import writing
from whrelay_sim.host.locks import LOCK, locked

ONE_POINT = PAPER, "--set", "protocol=df-discrete"
SHORT = *ONE_POINT, "--set", "blocks=20"
ONLY_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
ODD_NAMES = ["res-10:30", "run:1", "file:x", "~no-such-user", "a=b %41 #'[1]*?{x}", "b\\c[1]"]


@pytest.fixture
def quick_plots(monkeypatch):
    def plot(results, path):
        with writing(path) as file:
            file.write(b"plot")

    monkeypatch.setattr("whrelay_sim.Results.plot", plot)


@pytest.mark.parametrize(
    ("first", "second"), [("--trace", "--trace"), ("--out", "--out"), ("--out", "--trace")]
)
def test_a_second_run_is_refused_until_the_first_is_killed(tmp_path, quick_plots, first, second):
    folder = tmp_path / "folder"
    (tmp_path / "alias").symlink_to(folder)
    process = start("run", *ONE_POINT, "--set", "blocks=2e6", "--engine", "simpy", first, folder)
    try:
        wait_until(lambda: any(folder.glob("*.json")), process)
        ran = whrelay("run", *SHORT, second, tmp_path / "alias", "--force")
        assert process.poll() is None
    finally:
        process.kill()
        process.communicate()
    assert (ran.code, "alias: another run is writing here" in ran.err) == (2, True)
    assert whrelay("run", *SHORT, first, folder, "--force").code == 0
    assert not (folder / LOCK).exists()


def test_the_papers_folder_is_locked_too(tmp_path):
    with locked(tmp_path):
        assert whrelay("paper", "--out", tmp_path).code == 2


@pytest.mark.parametrize(("of_folder", "of_lock"), [(0o775, 0o666), (0o755, 0o644)])
def test_whoever_may_write_in_the_folder_may_open_its_lock(tmp_path, of_folder, of_lock):
    tmp_path.chmod(of_folder)
    with locked(tmp_path):
        assert stat.S_IMODE((tmp_path / LOCK).stat().st_mode) == of_lock


def failing_with(number):
    def call(*_):
        raise OSError(number, os.strerror(number))

    return call


def test_a_lock_that_only_another_account_may_open_is_named(tmp_path, monkeypatch):
    (tmp_path / LOCK).touch()
    monkeypatch.setattr("filelock.FileLock.acquire", failing_with(errno.EACCES))
    ran = whrelay("run", *SHORT, "--out", tmp_path)
    assert (ran.code, f"If no run is alive, remove {tmp_path / LOCK}" in ran.err) == (2, True)


def test_the_remedy_frees_a_folder_that_a_dead_run_on_another_host_has_locked(
    tmp_path, monkeypatch, quick_plots
):
    monkeypatch.setattr(fcntl, "flock", failing_with(errno.ENOSYS))
    with monkeypatch.context() as elsewhere, warnings.catch_warnings(action="ignore"):
        elsewhere.setattr("socket.gethostname", lambda: "another-host")
        with locked(tmp_path):
            left = (tmp_path / LOCK).read_bytes()
    (tmp_path / LOCK).write_bytes(left)
    ran = whrelay("run", *SHORT, "--out", tmp_path)
    assert (ran.code, f"If no run is alive, remove {tmp_path / LOCK}" in ran.err) == (2, True)
    (tmp_path / LOCK).unlink()
    assert whrelay("run", *SHORT, "--out", tmp_path).code == 0


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_folder_that_cannot_be_locked_gets_a_warning(tmp_path, monkeypatch, quick_plots, number):
    monkeypatch.setattr(fcntl, "flock", failing_with(number))
    ran = whrelay("run", *SHORT, "--out", tmp_path)
    assert (ran.code, f"warning: {tmp_path}: cannot be locked" in ran.err) == (0, True)
    assert len(whrelay_sim.open_results(tmp_path)) == 1
    assert not (tmp_path / LOCK).exists()


def test_the_lock_is_held_until_the_plots_are_drawn(tmp_path, monkeypatch):
    codes = []
    monkeypatch.setattr(
        "whrelay_sim.Results.plot",
        lambda *_: codes.append(whrelay("run", *SHORT, "--out", tmp_path).code),
    )
    run(scenario(blocks=20), out=tmp_path)
    assert codes == [2, 2]


@pytest.mark.parametrize(
    "name",
    [*ODD_NAMES, "ü" * 127, pytest.param(os.fsdecode(b"caf\xe9"), marks=ONLY_LINUX)],
    ids=lambda name: ascii(name[:12]),
)
def test_every_path_that_the_system_accepts(tmp_path, monkeypatch, quick_plots, name):
    monkeypatch.chdir(tmp_path)
    Path(file := f"{name[:120]}.toml").write_text(
        'protocol = "df-discrete"\nblocks = 20\nrelay.power = "0 dBm"\n'
    )
    assert (ran := whrelay("run", file, "--trace", name, "--out", name)).code == 0, ran.err
    assert len(whrelay_sim.open_results(name)) == 1
    # A part that another program saved again is read in another way.
    part = tmp_path / name / "blocks" / "part-000000.parquet"
    with part.open("rb") as source:
        table = pq.read_table(source)
    with part.open("wb") as sink:
        pq.write_table(table, sink)
    for command in "summary", "audit", "show":
        assert (ran := whrelay("trace", command, name)).code == 0, ran.err
    exported = f"{name[:125]}.csv"
    assert whrelay("trace", "export", name, "--out", exported).code == 0
    assert set(os.listdir()) == {name, file, exported}


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(tmp_path)
    for command in [
        ("new", "~/s.toml"),
        ("run", "~/s.toml", "--set", "blocks=20", "--out=~/res", "--trace=~/t"),
        ("trace", "export", "~/t", "--out=~/t.csv"),
    ]:
        assert (ran := whrelay(*command)).code == 0, ran.err
    assert whrelay_sim.open_results("~/res")[0] == whrelay_sim.open_trace("~/t").summary()[0]
    assert os.listdir() == ["home"]
    assert {"results.csv", "results.parquet", "throughput.png"} < set(os.listdir(home / "res"))

    assert whrelay("run", *SHORT, "--trace", "./~").code == 0
    assert (tmp_path / "~" / "run.json").exists()


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link.toml").symlink_to(tmp_path / "real.toml")
    assert whrelay("new", tmp_path / "link.toml").code == 0
    assert (tmp_path / "link.toml").is_symlink()
    assert "protocol" in (tmp_path / "real.toml").read_text()


def test_a_file_managers_litter_does_not_make_a_folder_foreign(tmp_path):
    for name in ".DS_Store", "Thumbs.db", "desktop.ini", "._notes", LOCK:
        (tmp_path / name).write_text("x")
    assert whrelay("run", *SHORT, "--set", "replications=2", "--trace", tmp_path).code == 0
    (tmp_path / "000" / "blocks" / ".DS_Store").write_text("x")
    assert whrelay("run", *SHORT, "--trace", tmp_path, "--force").code == 0
    assert whrelay("trace", "audit", tmp_path).code == 0


def hold_open(monkeypatch, *names):
    """As Windows treats the files that a spreadsheet or a viewer has open."""

    def refusing(real):
        def call(*paths, **options):
            if Path(paths[-1]).name in names and Path(paths[-1]).exists():
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return real(*paths, **options)

        return call

    monkeypatch.setattr(os, "replace", refusing(os.replace))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink))


def test_a_table_that_is_held_open_does_not_stop_the_study(tmp_path, monkeypatch, quick_plots):
    longer = "run", *SHORT, "--set", "sweep.seed=[1, 2, 3]", "--out", tmp_path
    whrelay("run", *SHORT, "--set", "seed=1", "--out", tmp_path)
    with monkeypatch.context() as windows:
        hold_open(windows, "results.csv", "throughput.png")
        ran = whrelay(*longer)
    assert ran.code == 0
    assert [line.split(": ")[1] for line in ran.err.splitlines() if "refreshed" in line] == [
        str(tmp_path / "results.csv"),
        str(tmp_path / "throughput.png"),
    ]
    assert len(pd.read_parquet(tmp_path / "results.parquet")) == 3
    assert (tmp_path / "throughput.pdf").exists()
    assert not list(tmp_path.glob(".*"))

    again = whrelay(*longer)
    assert ("3 reused" in again.err, "refreshed" in again.err) == (True, False)
    assert len(pd.read_csv(tmp_path / "results.csv")) == 3


def test_a_file_that_cannot_be_replaced_is_named(tmp_path, monkeypatch):
    (file := tmp_path / "s.toml").write_text("mine")
    hold_open(monkeypatch, "s.toml")
    ran = whrelay("new", file, "--force")
    assert (ran.code, ran.err) == (1, f"error: {file}: Access is denied\n")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("command", "name"),
    [("export", "t.csv"), ("export", "t.mat"), ("view", "t.html"), ("view", "t.pdf")],
)
def test_a_file_that_does_not_fit_is_named(tmp_path, command, name):
    run(scenario(blocks=100), trace=tmp_path / "t")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        ran = whrelay("trace", command, tmp_path / "t", "--out", tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (ran.code, ran.err) == (1, f"error: {tmp_path / name}: File too large\n")
    assert os.listdir(tmp_path) == ["t"]


@ONLY_LINUX
def test_standard_output_that_is_full_is_named():
    with open("/dev/full", "w") as full:
        process = start("check", PAPER, stdout=full)
        assert process.communicate()[1] == "error: standard output: No space left on device\n"
    assert process.returncode == 1
