"""The scripts that a careful user would write for each feature: NumPy, and a Numba loop.

Each takes a generator and a number of paths, and returns one value for each path. Unless it says
otherwise, that is |Y(1)|², from Milstein's steps on dx = (x - x³)dt + x/2 dW with x(0) = 1.
"""

import math

import numba
import numpy as np

DT, N = 2.0**-10, 200
jit = numba.njit(nogil=True, fastmath=True, error_model="numpy")
STEPS = round(1 / DT)
RATE, MARK = 4.0, 0.5
"""Of the jumps, and the deviation of their sizes."""
LAG = STEPS // 4
PARTICLES = 1000
THRESHOLD = 1.25


def tamed(y, dw):
    f = y - y * y * y
    return y + DT * f / (1 + math.sqrt(DT) * np.abs(f)) + 0.5 * y * dw


def milstein(y, dt, dw):
    return y + dt * (y - y * y * y) + y * (0.5 * dw + 0.125 * (dw * dw - dt))


one_tamed, one_milstein = jit(tamed), jit(milstein)


def tamed_numpy(random, paths):
    y = np.ones(paths)
    for _ in range(STEPS):
        y = tamed(y, math.sqrt(DT) * random.standard_normal(paths))
    return y * y


@jit
def tamed_numba(random, paths):
    out = np.empty(paths)
    for path in range(paths):
        y = 1.0
        for _ in range(STEPS):
            y = one_tamed(y, math.sqrt(DT) * random.standard_normal())
        out[path] = y * y
    return out


def ring_numpy(random, paths):
    y = np.ones((N, paths))
    for _ in range(STEPS):
        drift = 0.5 * (np.roll(y, 1, 0) + np.roll(y, -1, 0)) - y * y * y
        y += DT * drift + math.sqrt(DT) * random.standard_normal(y.shape)
    return (y * y).sum(0)


@jit
def ring_numba(random, paths):
    out, y, old = np.empty(paths), np.empty(N), np.empty(N + 2)
    for path in range(paths):
        y[:] = 1.0
        for _ in range(STEPS):
            old[0], old[N + 1] = y[N - 1], y[0]
            for i in range(N):
                old[i + 1] = y[i]
            for i in range(N):
                drift = 0.5 * (old[i] + old[i + 2]) - y[i] * y[i] * y[i]
                y[i] += DT * drift + math.sqrt(DT) * random.standard_normal()
        out[path] = (y * y).sum()
    return out


def variable_numpy(random, paths):
    y, left, done = np.ones(paths), np.ones(paths), []
    while len(y):
        dt = np.minimum(DT / np.maximum(1, np.abs(y)), left)
        y, left = milstein(y, dt, np.sqrt(dt) * random.standard_normal(len(y))), left - dt
        if not left.all():
            done.append(y[left == 0])
            y, left = y[left > 0], left[left > 0]
    return np.concatenate(done) ** 2


@jit
def variable_numba(random, paths):
    out = np.empty(paths)
    for path in range(paths):
        y, left = 1.0, 1.0
        while left > 0:
            dt = min(DT / max(1.0, abs(y)), left)
            y, left = one_milstein(y, dt, math.sqrt(dt) * random.standard_normal()), left - dt
        out[path] = y * y
    return out


def jumps_numpy(random, paths):
    """A step ends at each jump. The few paths that have one are taken to it by themselves."""
    y, jump_time = np.ones(paths), random.exponential(1 / RATE, paths)
    for step in range(1, STEPS + 1):
        end, left = step * DT, np.full(paths, DT)
        due = np.flatnonzero(jump_time < end)
        while len(due):
            dt = jump_time[due] - (end - left[due])
            dw, mark = random.standard_normal((2, len(due)))
            y[due] = milstein(y[due], dt, np.sqrt(np.abs(dt)) * dw) + MARK * mark
            left[due] = end - jump_time[due]
            jump_time[due] += random.exponential(1 / RATE, len(due))
            due = due[jump_time[due] < end]
        y = milstein(y, left, np.sqrt(left) * random.standard_normal(paths))
    return y * y


@jit
def jumps_numba(random, paths):
    out = np.empty(paths)
    for path in range(paths):
        y, jump_time = 1.0, random.exponential(1 / RATE)
        for step in range(1, STEPS + 1):
            time, end, root = (step - 1) * DT, step * DT, math.sqrt(DT)
            while jump_time < end:
                dt = jump_time - time
                y = one_milstein(y, dt, math.sqrt(dt) * random.standard_normal())
                y += MARK * random.standard_normal()
                time, root = jump_time, math.sqrt(end - jump_time)
                jump_time += random.exponential(1 / RATE)
            y = one_milstein(y, end - time, root * random.standard_normal())
        out[path] = y * y
    return out


def pulled(y, other, dw):
    """Milstein's step for the drift `other` - y³."""
    return y + DT * (other - y * y * y) + y * (0.5 * dw + 0.125 * (dw * dw - DT))


one_pulled = jit(pulled)


def delay_numpy(random, paths):
    """The drift is x(t - 1/4) - x³."""
    y, past = np.ones(paths), np.ones((LAG, paths))
    for step in range(STEPS):
        after = pulled(y, past[step % LAG], math.sqrt(DT) * random.standard_normal(paths))
        past[step % LAG], y = y, after
    return y * y


@jit
def delay_numba(random, paths):
    out, past = np.empty(paths), np.empty(LAG)
    for path in range(paths):
        y, past[:] = 1.0, 1.0
        for step in range(STEPS):
            after = one_pulled(y, past[step % LAG], math.sqrt(DT) * random.standard_normal())
            past[step % LAG], y = y, after
        out[path] = y * y
    return out


def particles_numpy(random, paths):
    """The drift is E[x] - x³. A path is a system, and gives the mean over its particles."""
    y = np.ones((paths, PARTICLES))
    for _ in range(STEPS):
        y = pulled(y, y.mean(1, keepdims=True), math.sqrt(DT) * random.standard_normal(y.shape))
    return (y * y).mean(1)


@jit
def particles_numba(random, paths):
    out, y = np.empty(paths), np.empty(PARTICLES)
    for path in range(paths):
        y[:], mean = 1.0, 1.0
        for _ in range(STEPS):
            total = 0.0
            for k in range(PARTICLES):
                y[k] = one_pulled(y[k], mean, math.sqrt(DT) * random.standard_normal())
                total += y[k]
            mean = total / PARTICLES
        out[path] = (y * y).mean()
    return out


def crossing_exponent(y, after):
    """The bridge between the two states passes the threshold with chance e^-this."""
    return 2 * (THRESHOLD - y) * (THRESHOLD - after) / (0.25 * y * y * DT)


one_crossing_exponent = jit(crossing_exponent)
NO_CHANCE = 36
"""e^-36 is below the spacing of doubles, so past this exponent nothing need be drawn."""


def passage_numpy(random, paths):
    """The first time at the threshold, to within half a step, or 1. Such a path is dropped."""
    y, times = np.ones(paths), []
    for step in range(STEPS):
        after = milstein(y, DT, math.sqrt(DT) * random.standard_normal(len(y)))
        exponent = crossing_exponent(y, after)
        near = np.flatnonzero(exponent < NO_CHANCE)
        crossed = near[exponent[near] < random.standard_exponential(len(near))]
        times.append(np.full(len(crossed), (step + 0.5) * DT))
        y = np.delete(after, crossed)
    return np.concatenate([*times, np.ones(len(y))])


@jit
def passage_numba(random, paths):
    out = np.ones(paths)
    for path in range(paths):
        y = 1.0
        for step in range(STEPS):
            after = one_milstein(y, DT, math.sqrt(DT) * random.standard_normal())
            exponent = one_crossing_exponent(y, after)
            if exponent < NO_CHANCE and exponent < random.standard_exponential():
                out[path] = (step + 0.5) * DT
                break
            y = after
    return out
