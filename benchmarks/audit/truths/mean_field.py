"""The limit of many particles, for a scalar equation that uses its own mean.

The density solves the Fokker-Planck equation, whose coefficients take the mean from the density
itself. Here that is a birth and death chain on a grid, with central rates, stepped explicitly.
"""

import numpy as np

from .equations import Truth


def _moments(drift, diffusion, start, ends, cells):
    x, width = np.linspace(*ends, cells + 1, retstep=True)
    mass = np.where(abs(x - start) < width / 2, 1.0, 0.0)
    steps = int(2 * np.max(diffusion(x, 2 * start) ** 2) / width**2)
    for _ in range(steps):
        mean = mass @ x
        spread, flow = diffusion(x, mean) ** 2 / (2 * width**2), drift(x, mean) / (2 * width)
        up, down = mass * (spread + flow), mass * (spread - flow)
        crossing = (up[:-1] - down[1:]) / steps
        mass[:-1] -= crossing
        mass[1:] += crossing
    return np.array([mass @ x, mass @ x**2])


def mean_field_moment(drift, diffusion, start, ends, power, cells=200):
    """E x(1)^power, for a power of 1 or 2. The coefficients take x and its mean.

    `start` must be a point of the grid between the `ends`. Its error is of order 2 in the spacing.
    """
    coarse, fine = (
        _moments(drift, diffusion, start, ends, n)[power - 1] for n in (cells, 2 * cells)
    )
    return Truth(fine + (fine - coarse) / 3, abs(fine - coarse) / 3)
