"""Figure 1 against an earlier commit, on the same machine in one run. Needs a git checkout."""

import argparse
import csv
import functools
import io
import json
import math
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from truncmil_cli.engine.machine.target import processor

from .measuring import medians, process
from .workloads import FIGURE1

ROOT = FIGURE1.parents[1]
ROUNDING = 1e-7
"""As in .ci/reproduce.py: errors are differences of nearly equal states, and keep fewer digits."""
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def extract(commit, folder):
    """Put a commit's files in the folder."""
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def run(source, scratch, cold=False, **environment):
    """The seconds of the process and of its paths, and the errors."""
    cache = tempfile.mkdtemp(dir=scratch) if cold else str(scratch / "cache")
    command = [sys.executable, "-P", "-m", "truncmil_cli", "run", FIGURE1, "--out", scratch]
    command += ["--fresh", "-q"]
    environment |= {"PYTHONDONTWRITEBYTECODE": ""}  # as in an installed copy
    whole, _ = process(command, PYTHONPATH=str(source), TRUNCMIL_CACHE=cache, **environment)
    result = json.loads((scratch / "figure1/result.json").read_text("utf-8"))
    with (scratch / "figure1/errors.csv").open(encoding="utf-8") as file:
        errors = [float(row["error"]) for row in csv.DictReader(file)]
    return whole, result["timing"]["compute_seconds"], errors


def compare(title, sources, repeats, part, measure):
    first = [measure(source) for source in sources]
    for old, new in zip(first[0][2], first[1][2], strict=True):
        assert math.isclose(old, new, rel_tol=ROUNDING), f"the errors differ: {old} and {new}"
    timers = {source: lambda source=source: measure(source)[part] for source in sources}
    old, new = medians(timers, repeats).values()
    print(f"{title:28}{old:7.2f} s{new:7.2f} s{old / new:6.2f} times as fast", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="dd7cfd0")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        extract(arguments.commit, folder / "earlier")
        both = functools.partial(
            compare, sources=[folder / "earlier", ROOT], repeats=arguments.repeats
        )
        figure1 = functools.partial(run, scratch=folder)
        print(f"{'':28}{arguments.commit:>9}{'now':>9}")
        both("paths", part=1, measure=figure1)
        if "+avx512f" in processor()[1]:
            both("paths, held to AVX2", part=1, measure=functools.partial(figure1, **AVX2))
        both("whole process, warm cache", part=0, measure=figure1)
        both("whole process, cold cache", part=0, measure=functools.partial(figure1, cold=True))
