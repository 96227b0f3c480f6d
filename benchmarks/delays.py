"""What a delay in the drift costs, against the same study without it and against a Numba loop.

    python -m benchmarks.delays

The aims are at most 1.5 times the first, and at least 3 times as fast as the second. All run on one
thread, and their compilation is not timed.
"""

import numba
import numpy as np

import truncmil_cli

from .measuring import medians, seconds

PATHS, END_TIME, REPEATS = 4096, 2, 3
FINEST, POWERS = 14, (10, 9, 8, 7, 6)


def engine_seconds(y, **keys):
    """For dx = (x y - x³) dt + x/2 dW."""
    config = {
        "sde": {"drift": f"x*{y} - x^3", "diffusion": "x/2", "end_time": END_TIME} | keys,
        "steps": [f"2^-{power}" for power in POWERS],
        "reference": {"step": f"2^-{FINEST}"},
        "paths": PATHS,
    }
    return truncmil_cli.run(config, workers=1).timing.compute_seconds


@numba.njit(fastmath=True)
def _end_of_path(increments, ratio, past):
    """Truncated Milstein on one path, whose last unit of time is kept in the ring `past`."""
    step, slots = ratio * 2.0**-FINEST, 2**FINEST // ratio
    barrier, x, slot = (2 * step) ** -0.5, 1.0, 0
    past[:slots] = 1.0
    for first in range(0, len(increments), ratio):
        dw = 0.0
        for k in range(first, first + ratio):
            dw += increments[k]
        y, z = min(max(past[slot], -barrier), barrier), min(max(x, -barrier), barrier)
        past[slot] = x
        slot = slot + 1 if slot + 1 < slots else 0
        x += step * (z * y - z**3) + z * dw / 2 + z * (dw * dw - step) / 8
    return x


@numba.njit(fastmath=True)
def loop_errors(random, paths):
    """The same study, path by path."""
    increments, past = np.empty(END_TIME * 2**FINEST), np.empty(2**FINEST)
    errors = np.zeros(len(POWERS))
    for _ in range(paths):
        for k in range(len(increments)):
            increments[k] = random.standard_normal() * 2.0 ** (-FINEST / 2)
        reference = _end_of_path(increments, 1, past)
        for k, power in enumerate(POWERS):
            errors[k] += abs(_end_of_path(increments, 2 ** (FINEST - power), past) - reference)
    return errors / paths


def main():
    random = np.random.Generator(np.random.SFC64(0))
    loop_errors(random, 1)
    times = medians(
        {
            "with the delay": lambda: engine_seconds("x(t - 1)", history=1),
            "without it": lambda: engine_seconds("x", initial=1),
            "Numba loop": lambda: seconds(lambda: loop_errors(random, PATHS)),
        },
        REPEATS,
    )
    for name, time in times.items():
        print(f"{name:16}{time:7.3f} s")
    print(f"cost of the delay  {times['with the delay'] / times['without it']:.2f} times")
    print(f"against the loop   {times['Numba loop'] / times['with the delay']:.1f} times as fast")


if __name__ == "__main__":
    main()
