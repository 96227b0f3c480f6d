"""`expm(Δ A)`: the exponential of a step's length times a constant matrix.

The length is known only in the kernel: it differs between steps, and from path to path where steps
vary. So A is taken apart here, with the parameters' values, and what is left is a formula in the
length s.

- If A = V Λ V⁻¹ with a well-conditioned V, it is V exp(sΛ) V⁻¹. A pair of complex eigenvalues gives
  a 2 × 2 rotation.
- Otherwise, as for a critically damped oscillator, it is Taylor's series at s/2^q, squared q times.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
import sympy

from ..maths.algebra import ONE, STEP, ZERO, Expr, apply, constant
from ..maths.evaluate import Array, evaluate
from .step import ELAPSED, Step
from .values import LinearMap, MisfitError, Value, axes_of, described, entries_of, tensor

_WORST_CONDITION = 1e4
"""Of the eigenvectors. Up to here, rounding leaves the exponential about twelve digits."""

_MOST_ROWS_WRITTEN = 12
"""The entries take n³ operations, and a product with a vector n². So a larger exponential is kept
as its factors, and can only multiply."""

_TAYLOR_TERMS, _TAYLOR_RADIUS = 10, 1 / 8
"""The first term left out is below 8^-10/11! of the first, which is less than rounding."""


def matrix_exponential(step: Step, matrix: Value) -> Value:
    """Of a number or a square matrix. Raises MisfitError."""
    axes = axes_of(matrix)
    if not axes:
        return apply("exp", matrix)
    if len(axes) != 2 or axes[0] != axes[1]:
        cause = f"expm takes a square matrix, not {described(axes)}"
        raise MisfitError(cause, "For a diagonal one, take exp of its diagonal.")
    size = len(axes[0])
    length, numbers = _as_multiple(step, entries_of(matrix))
    numbers = numbers.reshape(size, size)
    eigenvalues, vectors = np.linalg.eig(numbers)
    if np.linalg.cond(vectors) <= _WORST_CONDITION:
        times = functools.partial(_by_eigenvectors, step, length, eigenvalues, vectors)
        if size > _MOST_ROWS_WRITTEN:
            return LinearMap(times, axes)
        columns = [times(list(unit)) for unit in sympy.eye(size).tolist()]
        return tensor(np.array(columns, dtype=object).T.flat, *axes)
    if size > _MOST_ROWS_WRITTEN:
        raise MisfitError(
            f"past {_MOST_ROWS_WRITTEN} rows, expm needs a well-conditioned basis of eigenvectors",
            "Take the symmetric part of the matrix, and leave the rest in the drift.",
        )
    longest = 1.0 if length == ONE else step.sde.end_time
    return tensor(_by_squaring(step, length, numbers, longest).flat, *axes)


def _as_multiple(step: Step, entries: Sequence[Expr]) -> tuple[Expr, Array]:
    """The entries as one length, which is Δ, the time elapsed or 1, times numbers."""
    not_constant = MisfitError(
        "expm takes Δ times a constant matrix",
        "Make the matrix of numbers and sde.parameters, without the state, t, noise or options.",
    )
    # A random parameter or a regime differs from path to path, and so is no constant.
    values = {name: value for name, value in step.sde.values.items() if name not in step.sde.draws}
    varying = step.inputs_of(*entries) - set(values)
    if varying not in (set(), {STEP}, {ELAPSED}):
        raise not_constant
    length, factors = next(iter(varying), ONE), step.without_names(entries)
    if varying:
        at_zero = evaluate(factors, {**values, length: 0.0})
        factors = [step.coefficients.gradient(each, [length]).get(0, ZERO) for each in factors]
        if at_zero.any() or any(factor.has(length) for factor in factors):
            raise not_constant
    numbers = evaluate(factors, values)
    if not np.isfinite(numbers).all():
        raise not_constant
    return length, numbers


def _product(matrix: Array, vector: Sequence[Expr]) -> list[Expr]:
    """A matrix of numbers times a vector of expressions."""
    return [
        sympy.Add(*(constant(a) * x for a, x in zip(row, vector, strict=True) if a and x != 0))
        for row in matrix.tolist()
    ]


def _by_eigenvectors(
    step: Step, length: Expr, eigenvalues: Array, vectors: Array, vector: Sequence[Expr]
) -> list[Expr]:
    """V exp(sΛ) V⁻¹ times the vector, in real numbers.

    NumPy lists a pair a ± ib together, with b > 0 first. The real and imaginary parts of the first
    one's eigenvector span a plane, in which exp(sA) is e^(sa) times a rotation by sb.
    """
    basis = np.where(eigenvalues.imag < 0, -vectors.imag, vectors.real)
    modes = step.define(_product(np.linalg.inv(basis), step.define(vector)))
    moved = []
    for k, eigenvalue in enumerate(map(complex, eigenvalues)):
        mode = modes[k]
        if eigenvalue.imag:
            partner = modes[k + 1] if eigenvalue.imag > 0 else modes[k - 1]
            angle = constant(eigenvalue.imag) * length
            mode = apply("cos", angle) * mode + apply("sin", angle) * partner
        moved.append(apply("exp", constant(eigenvalue.real) * length) * mode)
    return step.define(_product(basis, step.define(moved)))


def _by_squaring(step: Step, length: Expr, numbers: Array, longest: float) -> Array:
    """exp(sA) for any s up to `longest`, as an array of expressions.

    It carries D = exp - 1, which squaring takes to 2D + D², so that a short step keeps its digits.
    """
    reach = longest * float(np.linalg.norm(numbers, np.inf))
    squarings = max(0, math.ceil(math.log2(reach / _TAYLOR_RADIUS)))
    scaled = numbers * longest / 2**squarings
    terms = [
        np.linalg.matrix_power(scaled, n).ravel() / math.factorial(n)
        for n in range(1, _TAYLOR_TERMS + 1)
    ]
    (share,) = step.define([length / constant(longest)])
    excess = _product(np.transpose(terms), [share**n for n in range(1, _TAYLOR_TERMS + 1)])
    for _ in range(squarings):
        named = np.array(step.define(excess), dtype=object).reshape(numbers.shape)
        excess = list((2 * named + named @ named).flat)
    identity = np.eye(len(numbers), dtype=int)
    return np.asarray(np.array(step.define(excess), dtype=object).reshape(numbers.shape) + identity)
