"""A block that fills few lanes must give the very paths that a whole tile does."""

import numpy as np
import pytest

import truncmil_cli

RING = {
    "state": "x[1..37]",
    "boundary": "periodic",
    "drift": "x[i-1] - x[i]^3",
    "diffusion": {"diagonal": "x[i]/2"},
    "initial": "normal(0, 1/2)",
    "end_time": 1,
}


@pytest.mark.slow
@pytest.mark.parametrize("paths", [1, 20, 70])
def test_few_paths_are_the_first_of_many(paths):
    few, many = (
        truncmil_cli.simulate({"sde": RING}, "1/16", grid="1/64", paths=count)
        for count in (paths, 128)
    )
    np.testing.assert_array_equal(few.W, many.W[:paths])
    np.testing.assert_array_equal(few.Y, many.Y[:, :paths])
