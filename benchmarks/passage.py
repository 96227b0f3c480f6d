"""First passage times against an earlier commit, in one run. Needs a git checkout."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from .measuring import process
from .release import ROOT, extract

CASES = {
    "a decision's time and side": (
        {"drift": 0.8, "diffusion": 1, "initial": 0, "end_time": 10},
        ["first_time(|x| >= 1)", "first_time(x >= 1) < first_time(x <= -1)"],
        0.01,
    ),
    "a threshold that moves": (
        {"drift": "1 - x/2", "diffusion": 1, "initial": 1.7, "end_time": 1},
        ["first_time(x >= 2 (1 - sinh(t/2)))"],
        0.002,
    ),
    "a spike, before a blow-up": (
        {"drift": "x^2 + 0.1", "diffusion": 0.1, "initial": -5, "end_time": 40},
        ["first_time(x >= 20)"],
        0.02,
    ),
}


def estimate(source, scratch, case, rmse=None):
    """The seconds of the whole process and of its paths, and the estimates."""
    equation, functionals, target = case
    named = {f"f{k}": text for k, text in enumerate(functionals)}
    config = scratch / "passage.yaml"
    config.write_text(json.dumps({"sde": equation, "functionals": named}), "utf-8")
    command = [sys.executable, "-P", "-m", "truncmil_cli", "estimate", config, "--out", scratch]
    command += ["--rmse", str(rmse or target), "--fresh", "--no-plot", "-q"]
    whole, _ = process(command, PYTHONPATH=str(source), TRUNCMIL_CACHE=str(scratch / "cache"))
    result = json.loads((scratch / "passage/estimate.json").read_text("utf-8"))
    values = [each["value"] for each in result["estimates"]]
    return whole, result["timing"]["compute_seconds"], values


def report(name, source, scratch, case):
    """Print one line, and give the seconds of the paths. A loose run first fills the cache."""
    try:
        estimate(source, scratch, case, rmse=20 * case[2])
        whole, paths, values = estimate(source, scratch, case)
    except subprocess.CalledProcessError:
        values = [None]
    if None in values:
        print(f"  {name:10}no answer", flush=True)
        return None
    shown = ", ".join(f"{value:.4f}" for value in values)
    print(f"  {name:10}{paths:7.2f} s of paths,{whole:7.2f} s in all: {shown}", flush=True)
    return paths


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="f9be798")
    commit = parser.parse_args().commit
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        earlier = extract(commit, scratch / "earlier")
        for title, case in CASES.items():
            print(title)
            old, new = report(commit, earlier, scratch, case), report("now", ROOT, scratch, case)
            if old and new:
                print(f"  {old / new:.0f} times as fast")
