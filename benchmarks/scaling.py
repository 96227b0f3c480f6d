"""Time and memory at ten times the size, and compilation against the dimension."""

import functools
import json
import sys
import tempfile
from pathlib import Path

import yaml

import truncmil_cli
from truncmil_cli.api.convergence import plan

from .measuring import medians, process, seconds
from .workloads import FIGURE1, ring_sde

SIZES = {
    "Figure 1": [],
    "10 × the paths": ["--paths", "1e5"],
    "10 × the steps": ["--set", "sde.end_time=20", "--set", "truncation.scale=1000"],
}


def sizes(folder):
    memory = {}

    def compute(name):
        command = [sys.executable, "-m", "truncmil_cli", "run", FIGURE1, "--out", folder, "--fresh"]
        memory[name] = process([*command, "-q", "--set", "expect=", *SIZES[name]])[1]
        result = json.loads(Path(folder, "figure1/result.json").read_text())
        return result["timing"]["compute_seconds"]

    compute("Figure 1")  # so that no measured run compiles
    found = medians({name: functools.partial(compute, name) for name in SIZES}, 3)
    for name, each in found.items():
        print(f"{name:16}{each:7.2f} s{each / found['Figure 1']:6.1f} ×{memory[name]:7.0f} MB")


def compilation():
    # Only now, since a child process starts with its parent's peak memory.
    from truncmil_cli.engine.machine.compiler import compile_stage

    def build(d):
        config = yaml.safe_load(FIGURE1.read_text("utf-8")) | {
            "sde": ring_sde(d),
            "truncation": "auto",
        }
        compile_stage(plan(truncmil_cli.load(config)).job.tracks[0].kernel.text)

    build(3)  # Numba's own start-up
    timers = {d: functools.partial(seconds, functools.partial(build, d)) for d in (4, 10, 20, 40)}
    found = medians(timers, 3)
    for d, each in found.items():
        print(f"d = {d:2}: config to machine code in {each:.2f} s, {each / found[4]:4.1f} ×")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sizes(scratch)
    compilation()
