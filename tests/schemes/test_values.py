"""The shapes of a scheme's values, and their arithmetic against SymPy's matrices."""

import pytest
import sympy

from truncmil_cli.maths.families import IndexedError
from truncmil_cli.schemes.values import (
    MisfitError,
    axes_of,
    by_component,
    described,
    entries_of,
    entry_at,
    product,
    stacked,
    tensor,
)

A, B = sympy.Matrix(2, 3, sympy.symbols("a:6")), sympy.Matrix(3, 2, sympy.symbols("b:6"))
U, V = sympy.Matrix(sympy.symbols("u:3")), sympy.Matrix(sympy.symbols("v:3"))
c, member = sympy.symbols("c member")
FAMILY = tensor([member], (3,))


def value(matrix):
    return tensor(matrix, (1,) * matrix.rows, (1,) * matrix.cols)


def assert_equal(found, matrix):
    assert axes_of(found) == axes_of(value(matrix))
    assert [entry.expand() for entry in entries_of(found)] == list(matrix.expand())


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (value(A), "a 2 × 3 matrix"),
        (value(U), "a vector of 3"),
        (value(U.T), "a 1 × 3 matrix"),
        (value(U[:1, :]), "a number"),
        (tensor([c, member], (1, 100)), "a vector of 101"),
    ],
)
def test_one_column_is_a_vector_and_one_component_a_number(given, words):
    assert described(axes_of(given)) == words


def test_a_product_with_a_matrix_is_the_matrix_product():
    assert_equal(product([value(A), c, value(U)]), c * A * U)
    assert_equal(product([value(A), value(B)]), A * B)
    assert_equal(product([value(B), value(A), value(U)]), B * A * U)


def test_all_else_is_by_component():
    assert_equal(product([value(U), value(V)]), U.multiply_elementwise(V))
    assert_equal(by_component(sympy.Add, [value(U), c, -value(V)]), U - V + sympy.ones(3, 1) * c)


@pytest.mark.parametrize(
    "misfit",
    [
        lambda: product([value(U), value(B)]),
        lambda: product([value(B), value(U)]),
        lambda: by_component(sympy.Add, [value(A), value(B)]),
        lambda: stacked([value(U), c]),
        lambda: stacked([value(A), value(A)]),
        lambda: stacked([FAMILY, FAMILY]),
        *(lambda k=k: entry_at(value(U), sympy.S(k)) for k in (0, 4, "3/2", "c")),
    ],
)
def test_shapes_that_do_not_fit_are_refused(misfit):
    with pytest.raises(MisfitError):
        misfit()


def test_lists_stack_by_rows_and_entries_count_from_one():
    assert_equal(stacked([stacked(list(A.row(i))) for i in range(2)]), A)
    assert_equal(entry_at(value(A), sympy.S(2)), A.row(1).T)
    assert entry_at(value(A), stacked([sympy.S(2), sympy.S(3)])) == A[1, 2]
    assert entry_at(c, sympy.S(1)) == c


@pytest.mark.parametrize(
    "by_members",
    [
        lambda: by_component(sympy.Add, [FAMILY, value(U)]),
        lambda: product([value(A), FAMILY]),
        lambda: entry_at(FAMILY, sympy.S(1)),
    ],
)
def test_what_needs_single_members_asks_for_the_family_to_be_written_out(by_members):
    with pytest.raises(IndexedError):
        by_members()
