"""Systems of particles against vectorised NumPy: time, peak memory, and how both grow with N.

    python -m benchmarks.particles [PARTICLES [STEPS [REPEATS]]]

Both take 8 systems through tamed Milstein steps of dx = (1.125x - x³ + E[x]/2)dt + x dW, and give
E x and E x² at the end. truncmil is timed through `simulate`, with its pilot and its check of the
step's bias, once its kernels are compiled. Each contender has a process of its own, for its memory.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np

from .measuring import process, seconds

SYSTEMS = 8


def with_numpy(particles, steps):
    """One system at a time and in place, so that the arrays stay in cache."""
    step, generator, moments = 1 / steps, np.random.Generator(np.random.SFC64(0)), []
    noise, drift, work = np.empty((3, particles))
    for _ in range(SYSTEMS):
        x = np.ones(particles)
        for _ in range(steps):
            np.multiply(x, x, out=drift)
            np.subtract(1.125, drift, out=drift)
            drift *= x
            drift += x.mean() / 2
            np.abs(drift, out=work)
            work += 1 / step
            drift /= work  # Δf/(1 + Δ|f|)
            generator.standard_normal(out=noise)
            np.multiply(noise, step / 2, out=work)
            work += step**0.5
            work *= noise
            work += 1 - step / 2  # 1 + ΔW + (ΔW² - Δ)/2
            x *= work
            x += drift
        moments.append((x.mean(), (x * x).mean()))
    return np.mean(moments, axis=0).tolist()


def with_truncmil(particles, steps, workers):
    import truncmil_cli

    sde = {"drift": "1.125 x - x^3 + E[x]/2", "diffusion": "x", "initial": 1, "end_time": 1}
    config = {"sde": sde | {"particles": particles}, "methods": "tamed_milstein", "times": 1}
    found = truncmil_cli.simulate(config, f"1/{steps}", paths=SYSTEMS, keep=0, workers=workers)
    return [moment.mean for moment in found.moments if moment.time == 1]


CONTENDERS = {
    "NumPy": with_numpy,
    "truncmil, 1 core": lambda *size: with_truncmil(*size, workers=1),
    "truncmil": lambda *size: with_truncmil(*size, workers=None),
}


def contend(name, report, particles, steps, repeats):
    """In a process of its own. The first call is not timed."""
    moments = CONTENDERS[name](particles, steps)
    times = [seconds(lambda: CONTENDERS[name](particles, steps)) for _ in range(repeats)]
    Path(report).write_text(json.dumps([statistics.median(times), moments]), "utf-8")


def main(particles=10_000, steps=4096, repeats=3):
    print(f"{'':18}{'particles':>10}{'time':>10}{'NumPy over it':>15}{'memory':>10}  E x, E x²")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        command = [sys.executable, "-m", "benchmarks.particles", "--one"]
        process([*command, "truncmil", report, *map(str, (64, steps, 1))])  # which compiles
        for count in (particles, 10 * particles):
            times = {}
            for name in CONTENDERS:
                _, peak = process([*command, name, report, *map(str, (count, steps, repeats))])
                times[name], (mean, square) = json.loads(report.read_text("utf-8"))
                ratio = times["NumPy"] / times[name]
                print(
                    f"{name:18}{count:10,}{times[name]:8.2f} s{ratio:15.1f}{peak:7.0f} MB"
                    f"  {mean:.4f}, {square:.4f}"
                )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        contend(*sys.argv[2:4], *map(int, sys.argv[4:]))
    else:
        main(*map(int, sys.argv[1:]))
