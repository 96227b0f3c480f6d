"""Indexed systems: the cold start of a whole process, the time of a step, and peak memory."""

import json
import statistics
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import truncmil_cli
from truncmil_cli.api.resources import open_threads
from truncmil_cli.api.sampling import plan_sample
from truncmil_cli.engine.running.whole_paths import trace

from .measuring import medians, process, seconds
from .workloads import FIGURE1

KURAMOTO = Path(__file__).parents[1] / "configs" / "kuramoto.yaml"
SIZES = (20, 200, 2000)
LITTLE = ["--set", "paths=64", "--set", "steps=2^-6 .. 2^-5", "--set", "reference.step=2^-9"]
PATHS, WORK = 256, 2**27  # and the steps of single components in one timing


def ring(size):
    return {
        "sde": {
            "state": f"x[1..{size}]",
            "boundary": "periodic",
            "drift": "x[i-1] - 2 x[i] + x[i+1] + x[i] - x[i]^3",
            "diffusion": {"diagonal": "x[i]/2"},
            "initial": "sin(i)",
            "end_time": 1,
        }
    }


def cold(config, folder):
    """Seconds and MB of a `run` with little work, from an empty cache."""
    command = [sys.executable, "-m", "truncmil_cli", "run", config, *LITTLE, "--out", folder]
    options = ["--set", "expect.order=[-9, 9]", "--fresh", "--no-plot", "-q"]
    return process([*command, *options], TRUNCMIL_CACHE=tempfile.mkdtemp(dir=folder))


def step_time(size, repeats):
    """Seconds for one step of one path on one worker, without the planning."""
    steps = WORK // (PATHS * size)
    job = plan_sample(truncmil_cli.load(ring(size)), f"1/{steps}", None)[1]
    job = replace(job, output_times=(0, steps))
    with open_threads(1) as threads:
        sample = partial(trace, job, PATHS, 0, steps, threads, None)
        sample()
        return statistics.median(seconds(sample) for _ in range(repeats)) / (PATHS * steps)


def main(repeats):
    with tempfile.TemporaryDirectory() as folder:
        configs = {"Figure 1": FIGURE1, "Kuramoto, 100": KURAMOTO}
        for size in SIZES:
            path = configs[f"ring, {size}"] = Path(folder, f"ring{size}.yaml")
            path.write_text(json.dumps(ring(size)), "utf-8")
        peaks = {}

        def start(name):
            taken, peaks[name] = cold(configs[name], folder)
            return taken

        starts = medians({name: partial(start, name) for name in configs}, repeats)
    print(f"{'':14}{'cold start':>12}{'over Figure 1':>15}{'peak memory':>13}")
    for name, taken in starts.items():
        print(f"{name:14}{taken:10.1f} s{taken / starts['Figure 1']:15.2f}{peaks[name]:10.0f} MB")
    print(f"\n{'':14}{'a step':>12}{'a component':>15}")
    for size in SIZES:
        each = step_time(size, repeats) * 1e9
        print(f"{f'ring, {size}':14}{each:9.0f} ns{each / size:12.2f} ns")


if __name__ == "__main__":
    main(repeats=int(sys.argv[1]) if sys.argv[1:] else 3)
