"""Small changes to a config that must not cost much, and the cost of every shipped config."""

import functools
import re

import truncmil_cli
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.compile.jobs import build_job
from truncmil_cli.config.examples import examples
from truncmil_cli.engine.machine.linking import Control
from truncmil_cli.engine.running.stopwatch import seconds_per_path
from truncmil_cli.model.problem import problem_of

from .measuring import medians
from .workloads import FIGURE1

NORMAL = 20  # operations
_OPERATION = re.compile(r" [-+*/] |\b(?!load|store|spread|range|read|len|float|int)[a-z_]+\(")


def noise(second):
    diffusion = [["0.4 x", "0.1 x"], ["0.2 y", second]]
    sde = {"state": ["x", "y"], "drift": ["-x - x^3", "-y"], "diffusion": diffusion}
    return {
        "sde": sde | {"initial": [1, 1], "end_time": 1},
        "steps": "2^-12 .. 2^-8",
        "paths": 4096,
    }


def powers(drift, diffusion):
    changes = {"sde.drift": drift, "sde.diffusion": diffusion, "sde.parameters": "{q: 5, r: 2}"}
    return truncmil_cli.load(FIGURE1, changes)


def seconds(study):
    return truncmil_cli.run(study).timing.compute_seconds


def pairs():
    twins = {
        "non-commutative noise over its commutative twin": (noise("0.5 x"), noise("0.5 y")),
        "x^q and x^r over x^5 and x^2": (
            powers("x - x^q", "x^r"),
            powers("x - x^5 + 0 q r", "x^2"),
        ),
    }
    for name, studies in twins.items():
        timers = {k: functools.partial(seconds, study) for k, study in enumerate(studies)}
        changed, plain = medians(timers, 5).values()
        print(f"{name}: {changed / plain:.2f}")


def shipped():
    """Each method by itself at its finest step, on one core, noise included."""
    print(f"\n{'config':25}{'method':29}{'ns/step':>8}{'operations':>11}{'ps/operation':>13}")
    for name, path in examples().items():
        study = truncmil_cli.load(path).points[0]
        calibration = calibrate(problem_of(study.equation), study.methods)
        step = min(study.steps, default=study.equation.end_time / 1024)
        for method in study.methods:
            job = build_job(step, [(calibration.of(method).solver, step)], seed=0)
            (time,) = seconds_per_path([job], Control())
            count = operations(job.tracks[0].kernel.text) + NORMAL * (
                job.noise.motions + job.noise.extra_normals
            )
            each = 1e9 * time * float(step / study.equation.end_time)
            print(
                f"{name:25}{method.label[:28]:29}{each:8.2f}{count:11,}{1e3 * each / count:13.0f}"
            )


def operations(text):
    """In the body of the kernel, with each loop over a family counted as often as it runs."""
    total, loops = 0, []
    for line in text.partition("for lane in")[2].partition("for row in range")[0].splitlines():
        indent = len(line) - len(line.lstrip())
        loops = [(depth, count) for depth, count in loops if depth < indent]
        times = functools.reduce(int.__mul__, (count for _, count in loops), 1)
        if loop := re.search(r"for n_\w+ in range\((-?\d+), (\d+)\)", line):
            loops.append((indent, int(loop[2]) - int(loop[1])))
        else:
            total += times * len(_OPERATION.findall(re.sub(r"\w+, [^,]*, lane", "", line)))
    return total


if __name__ == "__main__":
    pairs()
    shipped()
