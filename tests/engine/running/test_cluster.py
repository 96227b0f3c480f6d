"""A real Dask scheduler and workers, as processes on the loopback interface."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time

import distributed
import pytest

import truncmil_cli as tm
from tests.processes import family, kill
from tests.studies import EVENTFUL, PAPER, ROOT, SMALL, WITH_A_PAST, WITH_PARTICLES, study
from truncmil_cli.engine.running import cluster, connection
from truncmil_cli.engine.running.runner import TASKS_PER_THREAD

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
LONG = study(PAPER, "2^-13 .. 2^-12", "2^-16", 5000, functionals={"wave": "sin(x)"})


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments, **environment):
        home = self.folder / str(len(self.processes))
        home.mkdir()
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOCAL],
            cwd=home,
            env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
            stderr=subprocess.DEVNULL,
        )
        self.processes.append(process)
        return process

    def connect(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def add_workers(self, count, **environment):
        options = ("worker", self.address, "--nthreads", "1", "--no-nanny")
        workers = [self.start(*options, **environment) for _ in range(count)]
        self.client.wait_for_workers(count, timeout=90)
        return workers


@pytest.fixture
def dask(tmp_path):
    running = Cluster(tmp_path)
    try:
        running.connect()
        yield running
        running.client.close(timeout=5)
    finally:
        for process in running.processes:
            kill(process)
            process.wait()


class EnoughError(Exception):
    pass


@pytest.mark.slow
def test_a_cluster_gives_the_errors_that_threads_give(dask):
    dask.add_workers(1)
    assert tm.run(SMALL, scheduler=dask.address).errors == tm.run(SMALL).errors


@pytest.mark.slow
def test_two_workers(dask, tmp_path):
    """One cluster serves several checks, as it is slow to start."""
    clone = shutil.copytree(ROOT / "truncmil_cli", tmp_path / "windows/truncmil_cli")
    for path in clone.rglob("*.py"):
        path.write_bytes(b"".join(line + b"\r\n" for line in path.read_bytes().splitlines()))
    (clone / "._version.py").write_bytes(b"left by macOS")
    cache = str(tmp_path / "workers-cache")
    workers = dask.add_workers(2, TRUNCMIL_CACHE=cache, PYTHONPATH=str(clone.parent))
    moments = {"sde": PAPER, "functionals": {"square": "x^2"}}
    remote = tm.estimate(moments, 2e-3, scheduler=dask.address)
    assert remote.estimates == tm.estimate(moments, 2e-3).estimates
    assert list((tmp_path / "workers-cache").glob("*.code"))

    swept = SMALL | {"times": 3, "sweep": {"sde.initial": [1, 0.5]}}
    here, there = (tm.run(swept, scheduler=address).results for address in (None, dask.address))
    assert [each.over_time for each in here] == [each.over_time for each in there]

    for config in (WITH_A_PAST, WITH_PARTICLES):
        assert tm.run(config, scheduler=dask.address).errors == tm.run(config).errors
        remote = tm.estimate(config, 1e-2, scheduler=dask.address)
        assert remote.estimates == tm.estimate(config, 1e-2).estimates

    varied = SMALL | moments | {"methods": [{"scheme": "truncated_milstein", "adapt": "auto"}]}
    assert tm.run(varied, scheduler=dask.address).errors == tm.run(varied).errors
    remote = tm.estimate(varied, 4e-3, scheduler=dask.address)
    assert remote.estimates == tm.estimate(varied, 4e-3).estimates

    assert tm.run(EVENTFUL, scheduler=dask.address).errors == tm.run(EVENTFUL).errors
    remote = tm.estimate(EVENTFUL, 2e-2, scheduler=dask.address)
    assert remote.estimates == tm.estimate(EVENTFUL, 2e-2).estimates

    in_flight = []

    def count_tasks(done, total):
        in_flight.append(len(dask.client.who_has()))
        if len(in_flight) == 15:
            raise EnoughError

    with pytest.raises(EnoughError):
        tm.run(SMALL | {"paths": 10**9}, scheduler=dask.address, progress=count_tasks)
    assert 0 < max(in_flight) <= 2 * (2 * TASKS_PER_THREAD)  # tasks are forgotten a little late

    def kill_one(done, total):
        if done > total / 4:
            kill(workers[0])

    survived = tm.run(LONG, scheduler=dask.address, progress=kill_one)
    assert workers[0].wait(10) != 0
    assert survived.errors == tm.run(LONG).errors


@pytest.mark.slow
def test_a_cluster_that_cannot_serve(dask, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(connection, "WORKER_SECONDS", 0.5)
        with pytest.raises(RuntimeError, match=r"no workers.*dask worker"):
            tm.run(SMALL, scheduler=dask.address)
    other = shutil.copytree(ROOT / "truncmil_cli", tmp_path / "other/truncmil_cli")
    version = other / "version.py"
    version.write_bytes(version.read_bytes().replace(tm.__version__.encode(), b"99.0"))
    dask.add_workers(1, PYTHONPATH=str(other.parent))
    with pytest.raises(RuntimeError, match="another version"):
        tm.run(SMALL, scheduler=dask.address)


def claim_version(dask_scheduler, version):
    versions = dask_scheduler.versions()
    versions["packages"]["distributed"] = version
    dask_scheduler.handlers["versions"] = lambda: versions


def refuse_clients(dask_scheduler):
    """As a release does whose requests have other arguments."""
    dask_scheduler.handlers["identity"] = lambda required: None


def swallow_tasks(dask_scheduler):
    dask_scheduler.stream_handlers["update-graph"] = lambda **_: None


@pytest.mark.slow
def test_a_cluster_that_stalls_or_dies(dask, monkeypatch, capfd):
    def run(progress=None):
        tm.run(SMALL | {"paths": 10**9}, scheduler=dask.address, progress=progress)

    def stall(process, limit, words):
        members = family(process)
        with monkeypatch.context() as patch:

            def suspend(*_):
                patch.setattr(connection, limit, 1)
                for each in members:
                    each.suspend()

            with pytest.raises(RuntimeError, match=words):
                run(suspend)
        for each in members:
            each.resume()

    (worker,) = dask.add_workers(1)
    dask.client.close()
    stall(dask.scheduler, "CONNECT_SECONDS", "lost the scheduler")
    stall(worker, "SILENT_SECONDS", "the worker at .* has been silent")
    with pytest.raises(RuntimeError, match="lost the scheduler"):
        run(lambda *_: kill(dask.scheduler))
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.slow
def test_a_version_mismatch_is_named(dask, cli, monkeypatch):
    dask.add_workers(1)
    dask.client.run_on_scheduler(claim_version, version="2020.1.0")
    mismatch = "mismatch: the scheduler has distributed 2020.1.0, but this machine has "
    mismatch += distributed.__version__
    outcome = cli("run", SMALL, "--no-plot", "--scheduler", dask.address)
    assert (outcome.exit_code, mismatch in outcome.stderr) == (0, True), outcome.stderr

    dask.client.run_on_scheduler(swallow_tasks)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "TRIAL_SECONDS", 2)
        with pytest.raises(RuntimeError, match=f"^version {mismatch}.*not finished a task"):
            tm.run(SMALL, scheduler=dask.address)

    dask.client.run_on_scheduler(refuse_clients)
    outcome = cli("run", SMALL, "--scheduler", dask.address)
    assert (outcome.exit_code, mismatch in outcome.stderr) == (1, True)
    assert outcome.stderr.count("\n") == 1


def test_no_scheduler(cli, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        outcome = cli("run", SMALL, "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert (outcome.exit_code, "no Dask scheduler answered" in outcome.stderr) == (1, True)
    assert cli("run", SMALL, "--scheduler", "").exit_code == 2
