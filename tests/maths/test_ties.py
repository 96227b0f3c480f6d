"""Comparisons and floors of constants, against the same conditions on whole numbers."""

import numpy as np
import pytest

import truncmil_cli as tm
from truncmil_cli.model.problem import problem_of

CASES = {
    "i h <= 0.3": lambda i: i <= 3,
    "i h > 0.3": lambda i: i > 3,
    "i h == 0.7": lambda i: i == 7,
    "if(a[i] + 0.1 >= 0.8, 2, 5)": lambda i: 2 if i >= 7 else 5,
    "|100 + i h - 100.5| <= 0.2": lambda i: abs(i - 5) <= 2,
    "floor(i h/0.3)": lambda i: i // 3,
    "floor(0.3/h) + sign(3 h - 0.3)": lambda _: 3,
    "floor(-i h/0.1)": lambda i: -i,
    "sum((i - j) h == 0.3, j = 1..N)": lambda i: i > 3,
    "ceil(i h/0.3)": lambda i: (i + 2) // 3,
    "mod(i h, 0.3) == 0": lambda i: i % 3 == 0,
    "mod(i h, 0.3) <= 0.1": lambda i: i % 3 <= 1,
    "i h <= 0.3 - 1e-13": lambda i: i < 3,
}


@pytest.mark.parametrize("size", [8, 12], ids=["written out", "loops"])
@pytest.mark.parametrize("text", CASES)
def test_coefficients_and_initial_values(text, size):
    parameters = {"N": size, "h": 0.1, "a": [i / 10 for i in range(1, size + 1)]}
    keys = {"state": "x[1..N]", "parameters": parameters, "diffusion": {"diagonal": 1}}
    study = tm.load({"sde": keys | {"drift": text, "initial": text, "end_time": 1}})
    system = problem_of(study.equation).system
    expected = [CASES[text](i) for i in range(1, size + 1)]
    assert system.initial.tolist() == expected
    for form in (system.symbolic, system.valued):
        assert system.rows_at(dict(enumerate(form.drift)), np.zeros(size), 0.0).tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize("size", [5, 12], ids=["written out", "loops"])
def test_a_kernel_and_a_functional_count_the_third_member(size):
    equation = {"state": f"x[1..{size}]", "parameters": {"h": 0.1}, "diffusion": {"diagonal": 0}}
    equation |= {"drift": "i h <= 0.3", "initial": 0, "end_time": 1}
    functional = f"sum((j h >= 0.3) (j h <= 0.3) x[j], j = 1..{size})"
    (found,) = tm.estimate(
        {"sde": equation, "functionals": {"third": functional}}, rmse=0.01
    ).estimates
    assert found.value == pytest.approx(1)
