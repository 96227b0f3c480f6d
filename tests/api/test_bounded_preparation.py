"""Large input costs what its size suggests. Work is counted here, and never timed."""

import pickle
import re
from fractions import Fraction

import numpy as np
import pytest

import truncmil_cli as tm
from truncmil_cli import limits
from truncmil_cli.api import sweeping
from truncmil_cli.calibrate import pilot
from truncmil_cli.config import fields
from truncmil_cli.engine.jobs.layout import STATE
from truncmil_cli.maths import evaluate, families
from truncmil_cli.maths.algebra import ONE, constant, nodes
from truncmil_cli.maths.number_table import NumberTable
from truncmil_cli.maths.parser import Scope, parse, plain_number
from truncmil_cli.model import growth, sections
from truncmil_cli.model.frame import Frame
from truncmil_cli.model.loops import Loops
from truncmil_cli.model.problem import problem_of
from truncmil_cli.model.sde import Sde
from truncmil_cli.model.unrolling import Unrolling

from ..solving import brownian, end_rows, solver_of

N = 12
PLACES = np.arange(1, N + 1)
K = 1 / (1 + (PLACES[:, None] - 2 * PLACES) ** 2)
LOWER = np.tril(np.ones((N, N)))
SUMS = {
    "nested": ("sum(K[i, j] tanh(m[j]), j = 1..N)", lambda x: K @ np.tanh(K @ x)),
    "thrice": (
        "sum(K[i, j] sin(sum(K[j, k] m[k]^2, k = 1..N)), j = 1..N) + m[i]",
        lambda x: K @ np.sin(K @ (K @ x) ** 2) + K @ x,
    ),
    "largest": (
        "max(K[i, j] m[j], j = 2..N)",
        lambda x: (K[:, 1:, None] * (K @ x)[1:]).max(1),
    ),
    "up to i": (
        "sum(exp(j - i) m[j], j = 1..i)",
        lambda x: LOWER * np.exp(PLACES - PLACES[:, None]) @ (K @ x),
    ),
    "of constants": (
        "x[i] sum(sin(sum(K[j, k] exp(-k), k = 1..N)), j = 1..N)",
        lambda x: x * np.sin(K @ np.exp(-PLACES)).sum(),
    ),
    "in a scalar": (
        "sum(sin(sum(K[j, k] tanh(m[k]), k = 1..N)), j = 1..N)",
        lambda x: np.sin(K @ np.tanh(K @ x)).sum(0) + 0 * x,
    ),
    "past i": ("sum(x[j], j = i+1..N)", lambda x: (1 - LOWER) @ x),
    "convolution": (
        "sum(x[j] x[i-j], j = 1..i-1)",
        lambda x: np.array([(x[:i] * x[:i][::-1]).sum(0) for i in range(N)]),
    ),
}


def family(drift, size=N):
    return {
        "parameters": {"N": size},
        "state": "x[1..N]",
        "definitions": {"K[i, j]": "1/(1 + (i - 2 j)^2)", "m[i]": "sum(K[i, j] x[j], j = 1..N)"},
        "drift": drift,
        "diffusion": {"diagonal": 1},
        "initial": "sin(i)",
        "end_time": 1,
    }


def kernel_of(drift):
    return solver_of(family(drift)).track(1, 0.5, 0.5).kernel.text


@pytest.mark.slow
@pytest.mark.parametrize("name", SUMS)
def test_a_kernels_sums_are_those_of_numpy(name):
    drift, by_numpy = SUMS[name]
    increments = brownian(16, 4, N)
    _, rows = end_rows(solver_of(family(drift)), increments)
    x = np.tile(np.sin(PLACES)[:, None], (1, 16))
    for noise in increments.transpose(1, 2, 0):
        x = x + by_numpy(x) / 4 + noise
    np.testing.assert_allclose(rows[STATE : STATE + N], x, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("batch", [1, 200, 2**16])
@pytest.mark.parametrize("name", SUMS)
def test_the_checks_sums_are_those_of_numpy_in_batches_of_any_size(name, batch, monkeypatch):
    monkeypatch.setattr(evaluate, "_BATCH_NUMBERS", batch)
    drift, by_numpy = SUMS[name]
    system = Loops(tm.load({"sde": family(drift)}).equation)
    x = np.random.default_rng(0).normal(size=(N, 3))
    found = system.rows_at({0: system.valued.drift[0]}, x, 0.0)
    np.testing.assert_allclose(found, by_numpy(x), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("name", ["nested", "thrice", "largest"])
def test_a_sum_inside_another_nests_no_more_than_two_loops(name):
    open_loops, deepest = [], 0
    for line in kernel_of(SUMS[name][0]).splitlines():
        indent = len(line) - len(line.lstrip())
        open_loops = [each for each in open_loops if each < indent]
        if line.lstrip().startswith("for n_"):
            open_loops.append(indent)
        deepest = max(deepest, len(open_loops))
    assert deepest == 2


def test_a_loop_stops_at_a_limit_that_moves():
    assert re.search(r"for n_j1 in range\(.*n_i.*\):", kernel_of("sum(x[j]/(i + j), j = 1..i)"))


def test_the_pilot_of_a_dense_system_is_no_more_than_a_few_hundred_products(monkeypatch):
    """The usual one has 64 paths of 1,024 steps."""

    def first_try(job, paths, times):
        raise StopIteration(paths * job.noise.steps)

    monkeypatch.setattr(pilot, "sample", first_try)
    equation = tm.load({"sde": family("m[i] - x[i]^3", 400)}).equation
    with pytest.raises(StopIteration) as stopped:
        pilot.draw_pilot(problem_of(equation))
    assert stopped.value.value == 16 * 64


@pytest.mark.parametrize(
    "drift",
    [
        "sum(sin(j x)/j^2, j = 1..10000)",
        "sum(sum(sum(sin(j k l x), j = 1..100), k = 1..100), l = 1..100)",
        "x sum(sum(sin(j k), j = 1..10000), k = 1..10000)",
    ],
)
def test_sums_too_long_to_write_out_are_refused_unwritten(drift, monkeypatch):
    monkeypatch.delattr(families.Writer, "_written")
    with pytest.raises(tm.InputError) as refused:
        tm.load({"sde": {"drift": drift, "diffusion": 1, "initial": 1, "end_time": 1}})
    assert [each.place.key for each in refused.value.problems] == ["sde.drift"]


@pytest.mark.parametrize("text", ["0", "-0", "007", "-0.25", "1e-4", "2.50E+07", "1e-99", "9" * 30])
def test_a_plain_number_is_what_the_parser_makes_of_it(text):
    assert plain_number(text) == parse(text, Scope({"e": ONE, "E": ONE}))


def test_a_matrix_is_neither_parsed_nor_walked_entry_by_entry(monkeypatch):
    parsed = []
    monkeypatch.setattr(fields, "parse", lambda *given: parsed.append(given) or parse(*given))
    matrix = np.arange(900).reshape(30, 30) / 8
    sde = family("A x", 30) | {"parameters": {"N": 30, "A": matrix.tolist()}}
    (drift,) = tm.load({"sde": sde}).equation.drift
    assert len(parsed) < 30
    assert len(list(nodes(drift.valued))) < 30


def test_tables_are_equal_if_their_entries_are_even_after_a_journey():
    table = NumberTable([1, constant(Fraction(1, 3))])
    assert pickle.loads(pickle.dumps(table)) == table
    other = NumberTable([1, constant(1 / 3)])
    assert other != table
    assert repr(other) != repr(table)


def test_a_long_sweep_plans_a_few_points_from_its_first_to_its_last_before_it_starts():
    planned = sweeping.some_of(range(limits.SWEEP_POINTS))
    assert (planned[0], planned[-1], len(set(planned))) == (0, limits.SWEEP_POINTS - 1, 32)
    assert sweeping.some_of(range(32)) == range(32)


@pytest.mark.parametrize("scale", [0, 1e-200, 1, 1e200])
def test_the_length_of_a_long_vector_neither_overflows_nor_underflows(scale):
    vectors = np.outer(np.ones(100), [scale, 1, np.inf])
    np.testing.assert_allclose(evaluate.length(vectors), [10 * scale, 10, np.inf], rtol=1e-14)


def test_fewer_spheres_give_a_dear_equation_nearly_the_same_barrier(monkeypatch):
    cubic = {"drift": "-x^3", "diffusion": 1, "initial": 1, "end_time": 1}
    sde = Sde(tm.load({"sde": cubic}).equation)
    usual = growth.Growth(sde, Frame.ball(1))
    degree, barrier = usual.degree, usual.barrier(2**-10)
    monkeypatch.setattr(growth, "_DEAR_SPHERE", 0)
    coarse = growth.Growth(sde, Frame.ball(1))
    assert coarse.degree == degree == 3
    assert coarse.barrier(2**-10) == pytest.approx(barrier, rel=1 / 64)  # the spacing of its radii


def test_a_transform_of_many_members_with_a_mean_has_a_few_terms_for_each():
    size, method = 40, {"scheme": "euler", "transform": "log"}
    sde = family("x[i] (1 - x[i] - mean(x[j], j = 1..N))", size)
    sde |= {"diffusion": {"diagonal": "x[i]/2"}, "initial": 1}
    study = tm.load({"sde": sde, "methods": [method]})
    new = problem_of(study.equation).transformed(study.methods[0].transform).problem.system
    assert sum(len(node.args) for node in nodes(*new.valued.drift)) < 10 * size
    y = np.random.default_rng(0).normal(size=(size, 3))
    by_ito = 1 - np.exp(y) - np.exp(y).mean(0) - 1 / 8
    np.testing.assert_allclose(new.at(new.valued.drift, y), by_ito, rtol=1e-12)


def test_a_narrow_pulse_in_a_long_sum_is_found_as_in_a_short_one(monkeypatch):
    sde = family("exp(-10^5 sum(x[j]^3, j = 1..N)^2)", 40)
    written = Sde(Unrolling(tm.load({"sde": sde}).equation).equation)

    def spacing():
        along = written.valued.drift[0], np.full(40, -0.1), written.state[3]
        return sections.Section(written, *along, 0.0, 1.0).resolving_spacing(1e-9)

    added_in_advance = spacing()
    monkeypatch.setattr(sections, "_LONG_SUM", 40)
    assert added_in_advance == spacing() < 1
