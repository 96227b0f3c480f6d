"""The timing of jobs, on a clock that the test advances."""

from types import SimpleNamespace

import pytest

from truncmil_cli.engine.jobs.layout import TILE
from truncmil_cli.engine.running import stopwatch


def test_jobs_take_turns_and_each_gets_its_best_time(monkeypatch):
    """The slow job is past the time at which one timing is enough."""
    times = {"quick": [0.05, 0.03, 0.01, 0.5, 0.02, 0.04, 0.06], "slow": [1.0]}
    turns, clock = [], SimpleNamespace(now=0.0)

    def program_for(block):
        def run(control):
            turns.append(block.job.name)
            clock.now += times[block.job.name].pop(0)

        return SimpleNamespace(run=run)

    monkeypatch.setattr(stopwatch, "program_for", program_for)
    monkeypatch.setattr(stopwatch, "compile_for", lambda job: None)
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    jobs = [
        SimpleNamespace(name=name, particles=0, paths_together=64, work=10**9, slice_size=TILE)
        for name in times
    ]
    assert stopwatch.seconds_per_path(jobs, None) == pytest.approx([0.01 / TILE, 1 / TILE])
    assert turns == ["quick", "slow", *["quick"] * 6]
