"""What jumps cost: a study with a few on each path, against the same without, and against Numba.

The rival is the loop that one would write by hand, a path at a time, for the same jump-adapted
study. All three run on one core.
"""

import math

import numba
import numpy as np

import truncmil_cli

from .measuring import medians, seconds

RATE, DEVIATION, PATHS, FINE_STEPS = 4.0, 0.5, 4096, 2**16
RATIOS = (16, 32, 64, 128, 256)
BARRIER = 20.0  # for the rival. No path comes near it
REPEATS = 5

PLAIN = {"drift": "x - x^3", "diffusion": "x/2", "initial": 1, "end_time": 1}
JUMPS = [{"rate": RATE, "marks": {"z": f"normal(0, {DEVIATION})"}, "size": "z"}]
STUDY = {
    "steps": [f"{ratio}/{FINE_STEPS}" for ratio in RATIOS],
    "reference": {"step": f"1/{FINE_STEPS}"},
    "paths": PATHS,
}


@numba.njit(fastmath=True, inline="always")
def _milstein(y, step, increment):
    z = min(max(y, -BARRIER), BARRIER)
    return y + step * (z - z**3) + z * increment / 2 + z * (increment**2 - step) / 8


@numba.njit(fastmath=True)
def rival(paths, random):
    """The L1 error at each step size. Track 0 is the reference."""
    ratios, fine = np.array((1, *RATIOS)), 1 / FINE_STEPS
    errors = np.zeros(len(ratios))
    for _ in range(paths):
        y, since, at = np.ones(len(ratios)), np.zeros(len(ratios)), np.zeros(len(ratios))
        time, motion, jump_time = 0.0, 0.0, random.exponential(1 / RATE)
        for n in range(1, FINE_STEPS + 1):
            while jump_time < n * fine:
                motion += math.sqrt(jump_time - time) * random.standard_normal()
                time, size = jump_time, DEVIATION * random.standard_normal()
                for k in range(len(ratios)):
                    y[k] = _milstein(y[k], time - since[k], motion - at[k]) + size
                    since[k], at[k] = time, motion
                jump_time += random.exponential(1 / RATE)
            motion += math.sqrt(n * fine - time) * random.standard_normal()
            time = n * fine
            for k in range(len(ratios)):
                if n & (ratios[k] - 1):  # the longer steps do not end here either
                    break
                y[k] = _milstein(y[k], time - since[k], motion - at[k])
                since[k], at[k] = time, motion
        errors += np.abs(y - y[0])
    return errors[1:] / paths


def ours(equation):
    return truncmil_cli.run(STUDY | {"sde": equation}, workers=1)


def main(repeats=REPEATS):
    random = np.random.default_rng(0)
    their_errors = rival(PATHS // 16, random)
    our_errors = [row.error for row in ours(PLAIN | {"jumps": JUMPS}).errors]
    print(f"The largest L1 error: ours {max(our_errors):.2e}, Numba's {max(their_errors):.2e}")
    found = medians(
        {
            "without": lambda: ours(PLAIN).timing.compute_seconds,
            "with": lambda: ours(PLAIN | {"jumps": JUMPS}).timing.compute_seconds,
            "numba": lambda: seconds(lambda: rival(PATHS, random)),
        },
        repeats,
    )
    print(f"With {RATE:g} jumps a path: {found['with']:.2f} s")
    print(f"  {found['with'] / found['without']:.2f} times the time without them")
    print(f"  {found['numba'] / found['with']:.1f} times as fast as a Numba loop")


if __name__ == "__main__":
    main()
