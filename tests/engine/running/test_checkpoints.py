"""Checkpoints, interruptions and concurrent runs."""

import errno
import os
import signal
import subprocess
import sys
import time

import pytest
import yaml

import truncmil_cli as tm
from tests.processes import kill
from tests.studies import COMMAND, PAPER, study
from truncmil_cli.engine.running import checkpoints

LONG = study(PAPER, "2^-13 .. 2^-12", "2^-16", 1024, name="long")
BLOCK = 128
"""The `block_size` of the job of LONG."""


def table(out):
    return (out / "long/errors.csv").read_bytes()


def run(out, config=LONG, **options):
    return tm.run(config, out=out, plot=False, **options)


def start(out, config, *options):
    out.mkdir(exist_ok=True)
    (out / "long.yaml").write_text(yaml.safe_dump(config))
    command = [*COMMAND, "run", out / "long.yaml", "--out", out, "--no-plot", *options]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def wait_for_a_checkpoint(out, process):
    while not any(path.stat().st_size for path in out.glob("long/.blocks/*")):
        assert process.poll() is None
        time.sleep(0.01)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    run(out, workers=1)
    return table(out)


@pytest.mark.parametrize("workers", [2, 7])
def test_any_number_of_workers_gives_the_same_bytes(workers, unbroken, tmp_path):
    run(tmp_path, workers=workers)
    assert table(tmp_path) == unbroken


@pytest.mark.slow
@pytest.mark.parametrize(
    "gently",
    [pytest.param(True, id="Ctrl-C"), pytest.param(False, id="killed", marks=pytest.mark.slow)],
)
def test_an_interrupted_run_carries_on(gently, unbroken, tmp_path):
    if gently and sys.platform == "win32":
        pytest.skip("Windows sends Ctrl-C only to a whole console")
    process = start(tmp_path, LONG | {"paths": 10**8})
    wait_for_a_checkpoint(tmp_path, process)
    if gently:
        process.send_signal(signal.SIGINT)
    else:
        kill(process)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode != 0
    if gently:
        assert process.returncode == 128 + signal.SIGINT  # as shells report it
    assert run(tmp_path).timing.reused_paths > 0
    assert table(tmp_path) == unbroken


@pytest.mark.slow
def test_an_interruption_does_not_wait_for_a_long_block():
    """One block here is minutes of work, and the interpreter cannot exit while it runs."""
    config = study(PAPER | {"end_time": 1}, 2**-20, 2**-30, 64)
    script = (
        "import truncmil_cli as tm\n"
        "def stop(done, total):\n"
        "    if done: raise KeyboardInterrupt\n"
        f"tm.run({config}, progress=stop)"
    )
    outcome = subprocess.run([COMMAND[0], "-c", script], capture_output=True, text=True, timeout=60)
    assert outcome.stderr.endswith("KeyboardInterrupt\n")


def test_a_full_disk_loses_nothing(unbroken, tmp_path, monkeypatch):
    run(tmp_path, LONG | {"paths": 2 * BLOCK})
    before, listing = table(tmp_path), sorted(tmp_path.rglob("*"))

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    for module, name in ((checkpoints.os, "fdopen"), (os, "fsync")):  # a block, then a result file
        with monkeypatch.context() as patch:
            patch.setattr(module, name, full)
            with pytest.raises(RuntimeError, match="No space left"):
                run(tmp_path)
        assert (table(tmp_path), sorted(tmp_path.rglob("*"))) == (before, listing)
    assert run(tmp_path).timing.reused_paths == 1024
    assert table(tmp_path) == unbroken


@pytest.mark.slow
def test_only_what_is_new_is_computed(unbroken, tmp_path):
    def reused(changes, **options):
        return run(tmp_path, tm.load(LONG, changes), **options).timing.reused_paths

    assert reused({"paths": 300}) == 0
    assert reused({}) == 2 * BLOCK
    assert table(tmp_path) == unbroken
    for key, value in {"seed": 1, "sde.initial": 2, "sde.drift": "-x^5", "norms": "L2"}.items():
        assert reused({key: value, "paths": BLOCK}) == 0
    assert reused({"paths": 300}) == 300
    assert reused({"expect.order": [0, 2]}) == 1024
    assert reused({}, fresh=True) == 0
    assert table(tmp_path) == unbroken


def test_another_engine_recomputes(tmp_path, monkeypatch):
    run(tmp_path, LONG | {"paths": BLOCK})
    monkeypatch.setattr("truncmil_cli.engine.jobs.job.fingerprint", lambda *_: "other")
    assert run(tmp_path, LONG | {"paths": BLOCK}).timing.reused_paths == 0


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-5], lambda b: b[:40] + b"?" + b[41:], lambda b: b[::-1]]
)
def test_a_damaged_checkpoint_is_recomputed(damage, unbroken, cli, tmp_path):
    run(tmp_path)
    (path,) = tmp_path.glob("long/.blocks/*")
    path.write_bytes(damage(path.read_bytes()))
    assert "is damaged" in cli("run", LONG, "--out", ".", "--no-plot").stderr
    assert table(tmp_path) == unbroken
    assert run(tmp_path).timing.reused_paths == 1024


@pytest.mark.slow
def test_two_runs_share_a_folder_and_an_empty_kernel_cache(unbroken, tmp_path, monkeypatch):
    monkeypatch.setenv("TRUNCMIL_CACHE", str(tmp_path / "cache"))
    (tmp_path / "long.yaml").write_text(yaml.safe_dump(LONG))
    command = [*COMMAND, "run", "long.yaml", "--out", ".", "--no-plot", "--quiet"]
    processes = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
    assert [process.wait(120) for process in processes] == [0, 0]
    assert table(tmp_path) == unbroken
    assert run(tmp_path).timing.reused_paths == 1024


def test_an_unwritable_folder_is_reported_first(cli, tmp_path):
    (tmp_path / "file").touch()
    outcome = cli("run", LONG | {"paths": 10**9}, "--out", "file/results")
    assert (outcome.exit_code, "cannot be written" in outcome.stderr) == (2, True)
