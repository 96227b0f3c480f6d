"""Result folders on other systems, whose errors are injected."""

import errno
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import numpy as np
import psutil
import pytest

import truncmil_cli as tm
from tests.studies import COMMAND, ROOT, SMALL
from truncmil_cli import files
from truncmil_cli.engine.running import control_groups
from truncmil_cli.report import folder_names, folders

ENDLESS = SMALL | {"paths": 10**10}
OLD = {"a.csv": b"old", "b.pdf": b"old", "c.png": b"old", "notes.txt": b"mine"}
NEW = {"a.csv": b"new", "b.pdf": b"new", "d.json": b"new"}


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


def hold_open(patch, held, times=None):
    """As Windows treats a file that a viewer has open: it cannot be moved, replaced or removed."""
    tries = itertools.count()

    def guarded(action):
        def call(*paths, **options):
            if held.absolute() in [Path(each).absolute() for each in paths] and (
                times is None or next(tries) < times
            ):
                raise PermissionError(errno.EACCES, "Access is denied")
            return action(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        patch.setattr(os, name, guarded(getattr(os, name)))
    patch.setattr(files, "PAUSES", (0, 0))


@pytest.fixture(params=["links", "no links"])
def folder(request, tmp_path, monkeypatch):
    if request.param == "no links":
        monkeypatch.setattr(os, "link", failing(errno.EPERM))
    folders.publish(folders.claim(tmp_path, "study"), OLD)
    return tmp_path / "study"


@pytest.mark.parametrize("held", ["a.csv", "b.pdf", "c.png"])
def test_a_held_file_leaves_the_folder_old_and_the_work_beside_it(held, folder, monkeypatch):
    with monkeypatch.context() as patch:
        hold_open(patch, folder / held)
        with pytest.raises(RuntimeError, match=f"{held}.*open in another program.*unsaved"):
            folders.publish(folder, NEW, ["c.png"])
    assert (visible(folder), visible(folder / "unsaved")) == (OLD, NEW)
    folders.publish(folder, NEW, ["c.png"])
    assert visible(folder) == NEW | {"notes.txt": b"mine"}
    assert not [path for path in folder.iterdir() if path.is_dir()]


def test_a_virus_scanner_is_waited_for(folder, monkeypatch):
    hold_open(monkeypatch, folder / "b.pdf", times=2)
    folders.publish(folder, NEW)
    assert visible(folder) == OLD | NEW


def test_a_kill_at_any_moment_leaves_a_folder_old_or_new(folder, tmp_path, monkeypatch):
    """A copy made before each change is what a kill would leave."""
    copies = []

    def copying(action):
        def call(*arguments, **options):
            copies.append(shutil.copytree(folder, tmp_path / str(len(copies)), ignore=no_locks))
            return action(*arguments, **options)

        return call

    no_locks = shutil.ignore_patterns(".lock*")
    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        folders.publish(folder, NEW, ["c.png"])
    wholes = [OLD, visible(folder)]
    assert any(visible(copy) not in wholes for copy in copies)
    for copy in copies:
        folders.mend(copy)
    assert {wholes.index(visible(copy)) for copy in copies} == {0, 1}


def test_a_folder_in_a_files_place_is_left_alone(folder):
    (folder / "d.json").mkdir()
    (folder / "d.json/mine").touch()
    with pytest.raises(RuntimeError, match=r"cannot replace .*d\.json"):
        folders.publish(folder, NEW)
    assert (visible(folder), (folder / "d.json/mine").exists()) == (OLD, True)


def test_a_run_with_its_table_open(cli, tmp_path, monkeypatch):
    folder = tmp_path / "results/study"
    cli("run", SMALL, "--no-plot")
    before = visible(folder)
    with monkeypatch.context() as patch:
        hold_open(patch, folder / "errors.tex")
        outcome = cli("run", SMALL, "--seed", 1, "--no-plot")
    assert (outcome.exit_code, "errors.tex" in outcome.stderr) == (1, True)
    assert visible(folder) == before
    kept = visible(folder / "unsaved")
    assert "The latest results" in cli("plot", "--format", "svg").stderr
    assert "600 saved paths reused" in cli("run", SMALL, "--seed", 1, "--no-plot").stderr
    assert visible(folder)["errors.csv"] == kept["errors.csv"] != before["errors.csv"]


def test_a_folder_that_denies_writing_is_tried_once(cli, monkeypatch):
    tries, real = [], os.open

    def denied(path, flags, *more, **options):
        if "results" in os.fspath(path) and flags & (os.O_WRONLY | os.O_RDWR):
            tries.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(path, flags, *more, **options)

    monkeypatch.setattr(os, "open", denied)
    outcome = cli("run", ENDLESS)
    assert (outcome.exit_code, "Access is denied" in outcome.stderr, len(tries)) == (2, True, 1)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_mount_without_locks_is_locked_by_a_file(number, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(number))
    seen = []
    folder = folders.claim("results", "study")
    folders.publish(folder, {"a": lambda _: seen.extend(folder.glob(".lock-marker"))})
    assert [path.exists() for path in seen] == [False]
    assert cli("run", SMALL, "--no-plot").exit_code == 0


def test_an_old_lock_file_is_not_waited_for_where_flock_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "QUIET_SECONDS", 0)
    monkeypatch.setattr(folders, "LOCK_SECONDS", 0)
    folder = folders.claim(tmp_path, "study")
    (folder / ".lock").touch()
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(errno.ENOSYS))
    folders.publish(folder, {"a": lambda file: file.write(b"new")})
    assert (folder / "a").read_text() == "new"


def test_a_lock_that_cannot_be_had_is_found_before_computing(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "QUIET_SECONDS", 0)
    monkeypatch.setattr(folders, "LOCK_SECONDS", 0.1)
    with filelock.FileLock(folders.claim("results", "study") / ".lock"):
        outcome = cli("run", ENDLESS)
    assert (outcome.exit_code, ".lock stayed locked" in outcome.stderr) == (2, True)
    monkeypatch.setattr(filelock.FileLock, "acquire", failing(errno.EIO))
    assert cli("run", ENDLESS).exit_code == 2


NAMES = {
    "what?": "what_3F",
    "run 1: b": "run 1_3A b",
    '<"*|>': "_3C_22_2A_7C_3E",
    "end.": "end_2E",
    "CON": "CON_",
    "nul.v2": "nul_.v2",
    "Com1": "Com1_",
    "console": "console",
    "café 1.5": "café 1.5",
}


@pytest.mark.parametrize(("name", "on_windows"), NAMES.items())
def test_names_on_windows(name, on_windows, tmp_path, monkeypatch):
    monkeypatch.setattr(folder_names, "WINDOWS", True)
    assert folders.claim(tmp_path, tm.load(SMALL | {"name": name}).name) == tmp_path / on_windows


@pytest.mark.skipif(sys.platform == "win32", reason="needs a system that allows the name")
def test_a_name_keeps_its_folder_wherever_that_can_exist(cli, tmp_path, monkeypatch):
    outcome = cli("run", SMALL | {"name": "what?"}, "--no-plot")
    assert (tmp_path / "results/what?/errors.csv").exists()
    assert outcome.stderr.count("the results go in 'what_3F'") == 1
    real = os.mkdir
    refuse = failing(errno.EINVAL)  # as on a FAT disk
    monkeypatch.setattr(os, "mkdir", lambda p, *a: refuse() if "?" in str(p) else real(p, *a))
    outcome = cli("run", SMALL | {"name": "what?"}, "--no-plot", "--out", "stick")
    assert "Results are in stick/what_3F" in outcome.stderr
    assert (tmp_path / "stick/what_3F/errors.csv").exists()


@pytest.mark.slow
def test_accents_in_an_ascii_locale(tmp_path):
    config = shutil.copy(ROOT / "configs/figure1.yaml", tmp_path / "café.yaml")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    options = ["--step", "1/4", "--no-plot", "--set", "name=", "--set", "sde.drift=−x³"]
    command = [*COMMAND, "simulate", config, *options]
    shown = subprocess.check_output(command, cwd=tmp_path, env=os.environ | ascii_only)
    assert shown.startswith("café".encode() if sys.platform == "linux" else b"caf")
    assert np.load(tmp_path / "results/café/paths.npz")["t"][-1] == 2


def test_the_memory_guard_needs_nothing_of_posix(monkeypatch):
    total = psutil.virtual_memory()._replace(total=10**6)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: total)
    monkeypatch.delattr(psutil, "RLIMIT_AS", raising=False)
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(control_groups, "_OWN_GROUPS", Path("absent"))
    with pytest.raises(tm.InputError, match="of memory, but there is room for 600 kB"):
        tm.simulate(SMALL, 2**-10, paths=100)


@pytest.mark.parametrize("file", ["slurm/memory.max", "memory/slurm/job/memory.limit_in_bytes"])
def test_the_memory_guard_knows_a_batch_jobs_limit(file, tmp_path, monkeypatch):
    (tmp_path / "own").write_text("5:memory:/slurm/job\n0::/slurm/job\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("1000000\n")
    monkeypatch.setattr(control_groups, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(control_groups, "_GROUPS", tmp_path)
    with pytest.raises(tm.InputError, match="room for 600 kB"):
        tm.simulate(SMALL, 2**-10, paths=100)
