"""The files are as the kernel writes them, and as `dask.system` reads them too."""

import math

import pytest

from truncmil_cli.engine.running import control_groups, threads

V1 = "4:cpu,cpuacct:/docker/a\n3:pids:/other\n"


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("own", "files", "quota", "count"),
    [
        ("0::/\n", {"cpu.max": "150000 100000"}, 1.5, 2),
        ("0::/\n", {"cpu.max": "max 100000"}, math.inf, 8),
        ("0::/\n", {"cpu.max": "6400000 100000"}, 64, 8),
        ("0::/a/b\n", {"a/cpu.max": "10000 50000", "a/b/cpu.max": "300000 100000"}, 0.2, 1),
        (V1, version_1("cpu,cpuacct/docker/a", 300000), 3, 3),
        (V1, version_1("cpu", 300000), 3, 3),  # a container sees its own group as the root
        (V1, version_1("cpu", -1), math.inf, 8),
        (V1, version_1("cpu/other", 100000), math.inf, 8),
        ("", {}, math.inf, 8),
    ],
)
def test_a_quota_limits_the_default_threads(own, files, quota, count, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(own)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(control_groups, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(control_groups, "_GROUPS", tmp_path)
    monkeypatch.setattr(threads.os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert (control_groups.cpu_quota(), threads.usable_cores()) == (quota, count)
