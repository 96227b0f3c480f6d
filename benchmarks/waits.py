"""How long a user waits: for large input against a small study, and for a table against a release.

Every figure is of a whole process, and is a ratio of two times from this one run. It needs a git
checkout. `python -m benchmarks.release --commit f9be798` compares Figure 1 in the same way.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from truncmil_cli.cli.terminal import BAD_INPUT

from .release import ROOT, extract

LAST_LINE_OF_THE_TABLE = b"Fitted order"


def small(drift="x - x^3"):
    """Its paths take a fiftieth of a second."""
    sde = {"drift": drift, "diffusion": "x/2", "initial": 1, "end_time": 1}
    return {"sde": sde, "steps": "2^-9 .. 2^-6", "reference": {"step": "2^-12"}, "paths": 1000}


def family(size, drift, *, paths=4, steps=32, method=None, **sde):
    """A few paths of a few steps, so that nearly all of the time is preparation."""
    sde = {"parameters": {"N": size}, "state": "x[1..N]", "initial": 1, "end_time": 1} | sde
    sde = {"drift": drift, "diffusion": {"diagonal": "x[i]/5"}} | sde
    config = {"sde": sde, "steps": f"{sde['end_time']}/{steps}", "paths": paths}
    return config | {"methods": [method or "truncated_milstein"]}


KERNELS = {"K[i, j]": "1/(1 + (i - j)^2)", "m[i]": "sum(K[i, j] x[j], j = 1..N)"}
NESTED = "sum(K[i, j] tanh(m[j]), j = 1..N) - x[i]^3"
THREE_SUMS = "sum(sum(sum(sin(j k l x), j = 1..10000), k = 1..10000), l = 1..10000)"
LARGE = {
    "a ring of 10,000": family(
        10_000, "x[i-1] - x[i] + x[i+1] - x[i]^3", paths=20, steps=64, boundary="periodic"
    ),
    "a sum in a sum, N = 120": family(120, NESTED, definitions=KERNELS),
    "a sum up to i, N = 800": family(800, "sum(exp(j - i) x[j], j = 1..i) - x[i]^3", steps=8),
    "a series of 10,000 terms": small("sum(sin(j x)/j^2, j = 1..10000)") | {"steps": "1/8"},
    "three such, nested": small(THREE_SUMS) | {"steps": "1/8"},
    "log of 100, with a mean": family(
        100,
        "x[i] (1 - x[i] - mean(x[j], j = 1..N))",
        method={"scheme": "truncated_milstein", "transform": "log"},
    ),
    "100 draws in a list": family(
        100, "-x[i]^3", initial=[f"normal({k}/100, 1)" for k in range(100)]
    ),
    "one tiny member of 120": family(
        120,
        "x[i] (1 - x[i]/K[i])",
        paths=20,
        steps=64,
        parameters={"N": 120, "K": [1e-4 if k == 60 else 1 for k in range(120)]},
        initial="K[i]/2",
        end_time=5,
    ),
}


class Wait(NamedTuple):
    """In seconds."""

    to_the_table: float
    in_all: float
    refused: bool


def wait_for(config, command, scratch, *, source=ROOT, cache=None):
    """Runs a command on a config, with the code in `source`."""
    file = scratch / "study.yaml"
    file.write_text(json.dumps(config), "utf-8")
    environment = {"PYTHONPATH": str(source), "TRUNCMIL_CACHE": str(cache or scratch / "cache")}
    environment["PYTHONDONTWRITEBYTECODE"] = ""  # as in an installed copy
    started, table = time.perf_counter(), float("nan")
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "truncmil_cli", *command, file, "--out", scratch],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as child:
        for line in child.stdout:
            if LAST_LINE_OF_THE_TABLE in line:
                table = time.perf_counter() - started
    if child.returncode not in (0, BAD_INPUT):
        raise subprocess.CalledProcessError(child.returncode, child.args)
    return Wait(table, time.perf_counter() - started, child.returncode == BAD_INPUT)


def large_input(scratch):
    """`simulate` without plots, first with its kernel to compile, and then again."""

    def twice(config, command):
        return [wait_for(config, [*command, "--no-plot"], scratch) for _ in range(2)]

    twice(small(), ["run", "--fresh"])  # which compiles what all kernels share
    usual = [twice(small(f"x - x^{power}"), ["run", "--fresh"]) for power in (5, 7, 9)]
    units = [statistics.median(each.in_all for each in runs) for runs in zip(*usual, strict=True)]
    print(f"{'times a small run':28}{'new kernel':>12}{'again':>12}")
    print(f"{'a small run':28}{units[0]:10.2f} s{units[1]:10.2f} s")
    for name, config in LARGE.items():
        waits = twice(config, ["simulate", "--paths", str(config["paths"])])
        ratios = (f"{each.in_all / unit:12.1f}" for each, unit in zip(waits, units, strict=True))
        print(f"{name:28}{''.join(ratios)}{'  refused' if waits[0].refused else ''}", flush=True)


def against_the_release(commit, repeats, scratch):
    """`run` of the small study, with its plots. The two take turns."""
    sources = [extract(commit, scratch / "earlier"), ROOT]

    def measure(source, *, cold=False):
        cache = tempfile.mkdtemp(dir=scratch) if cold else None
        return wait_for(small(), ["run", "--fresh"], scratch, source=source, cache=cache)

    for source in sources:
        measure(source)
    print(f"\n{'':28}{commit:>12}{'now':>12}{'ratio':>8}")
    for cache in ("warm", "cold"):
        rounds = [[measure(each, cold=cache == "cold") for each in sources] for _ in range(repeats)]
        for part in ("to_the_table", "in_all"):
            old, new = (
                statistics.median(getattr(each, part) for each in waits)
                for waits in zip(*rounds, strict=True)
            )
            title = f"{part.replace('_', ' ')}, {cache} cache"
            print(f"{title:28}{old:10.2f} s{new:10.2f} s{new / old:8.2f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="f9be798")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        large_input(Path(name))
        against_the_release(arguments.commit, arguments.repeats, Path(name))
