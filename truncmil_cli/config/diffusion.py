"""Reads `sde.diffusion` and `sde.correlation`, which together give the shape of the noise.

    diffusion: g                       one component, and one Brownian motion
    diffusion: [g1, g2]                one component, and two motions
    diffusion: [[a, b], [c, d]]        a row for each entry of the state, a column for each motion
    diffusion: {diagonal: [g1, g2]}    a motion of its own for each component
    diffusion: B                       a matrix parameter

A family has one row in its index, or else a row for each member.
A flat list for a system could mean either of the last two, so it is refused.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .. import limits
from ..errors import InputError
from ..maths.tokens import plain_name
from .fields import Field
from .names import NOTHING, Names
from .study import Formula
from .tree import Entries, Items, Text

_QUOTED_CHARACTERS = 50  # of the user's formulas, past which a remedy would not fit on its line
_ROUNDING = 1e-12
"""What an entry of a computed correlation matrix may be off by. `numpy.corrcoef` leaves the
diagonal and the symmetry wrong in their last digits."""


def read_diffusion(names: Names, field: Field) -> tuple[tuple[Formula, ...], ...]:
    """The diffusion matrix, with a row for each entry of the state."""
    if isinstance(field.node, Entries):
        diagonal = field.section("diffusion").read("diagonal", names.formulas, ())
        return tuple(
            tuple(entry if i == j else NOTHING for j in range(len(diagonal)))
            for i, entry in enumerate(diagonal)
        )
    field = _with_entries_named(names, field)
    items = field.items(max(limits.DIMENSION, sum(names.sizes)))
    if any(isinstance(item.node, Items) for item in items):
        return _matrix(names, field)
    reader = names.reader(family=names.families[0])
    if sum(names.sizes) > 1:
        raise _ambiguous(names, field, reader.each(items))
    return (reader.each(field.items(limits.DIMENSION, known_length=False)),)


def _with_entries_named(names: Names, field: Field) -> Field:
    """The name of a matrix parameter B as [[B[1, 1], B[1, 2]], ...]. Anything else as it is."""
    name = names.constants.find(plain_name(field.text())) if isinstance(field.node, Text) else None
    if name not in names.lists or names.lists[name].ndim != 2:
        return field
    rows, columns = names.lists[name].shape
    if rows != sum(names.sizes):
        cause = f"{name} has {rows} rows, but the state has {sum(names.sizes)} components"
        raise field.place.error(cause, "Give it a row for each, and a column for each motion.")

    def row_of(row: int | str) -> Items:
        texts = (f"{name}[{row}, {column + 1}]" for column in range(columns))
        return Items(field.place, tuple(Text(field.place, text) for text in texts))

    found, rows_before = [], 0
    for family in names.families:
        shift = rows_before + 1 - family.first
        found.append(row_of(f"{family.letter} + {shift}" if family.letter else rows_before + 1))
        rows_before += family.size
    return replace(field, node=Items(field.place, tuple(found)))


def _matrix(names: Names, field: Field) -> tuple[tuple[Formula, ...], ...]:
    by_member = names.lists_members(field)
    rows = field.items(sum(names.sizes)) if by_member else names.per_entry(field)
    motions = len(rows[0].items(limits.DIMENSION))
    because = f"the first row has {motions}, one for each Brownian motion"
    if by_member:
        columns = zip(*(row.vector(motions, because) for row in rows), strict=True)
        return tuple(zip(*map(names.by_member, columns), strict=True))
    matrix = []
    for row, family in zip(rows, names.families, strict=True):
        cells = row.read(lambda each: each.vector(motions, because), [])
        matrix.append(names.reader(family=family).each(cells) if cells else (NOTHING,) * motions)
    return tuple(matrix)


def _ambiguous(names: Names, field: Field, formulas: Sequence[Formula]) -> InputError:
    """The error for a flat list, which shows both readings in the user's own formulas."""
    texts = [_in_a_list(formula.text) for formula in formulas]
    if (
        len(texts) not in (len(names.families), sum(names.sizes))
        or len("".join(texts)) >= _QUOTED_CHARACTERS
    ):
        texts = ["g1", "g2", "..."]
    return field.place.error(
        f"with {sum(names.sizes)} state variables, this could mean shared or independent noise",
        f"One Brownian motion each:    diffusion: {{diagonal: [{', '.join(texts)}]}}\n"
        f"One that all of them share:  diffusion: [[{'], ['.join(texts)}]]",
    )


def _in_a_list(text: str) -> str:
    """The text as YAML needs it between brackets, where x[i] and max(x, 0) must be quoted."""
    return f'"{text}"' if set(text) & set("[]{},") else text


def read_correlation(names: Names, motions: int, field: Field) -> tuple[tuple[Fraction, ...], ...]:
    """The correlation matrix of the Brownian motions. Empty if it is blank, or there are none."""
    if field.is_blank or not motions:
        return ()
    because = f"sde.diffusion has {motions} Brownian {'motions' if motions > 1 else 'motion'}"
    example = "For two motions, write [[1, rho], [rho, 1]] with rho from -1 to 1."
    if not isinstance(field.node, Items):
        raise field.place.error(f"expected a {motions} × {motions} matrix", example)
    matrix = tuple(
        tuple(entry.number(names.constants) for entry in row.vector(motions, because))
        for row in field.vector(motions, because)
    )
    if fault := _correlation_fault(matrix):
        raise field.place.error(f"not a correlation matrix: {fault}", example)
    return _without_rounding(matrix)


def _without_rounding(matrix: Sequence[Sequence[Fraction]]) -> tuple[tuple[Fraction, ...], ...]:
    """Exactly symmetric, within [-1, 1], and 1 on the diagonal. Such a matrix stays as it is."""
    one, size = Fraction(1), len(matrix)

    def entry(j: int, k: int) -> Fraction:
        return one if j == k else max(-one, min(matrix[max(j, k)][min(j, k)], one))

    return tuple(tuple(entry(j, k) for k in range(size)) for j in range(size))


def _correlation_fault(matrix: Sequence[Sequence[Fraction]]) -> str | None:
    """Why a square matrix is not a correlation matrix, or None if it is one up to rounding."""
    values = np.array(matrix, dtype=float)
    if (abs(np.diag(values) - 1) > _ROUNDING).any():
        return "its diagonal is not all 1"
    if (abs(values) > 1 + _ROUNDING).any():
        return "an entry lies outside [-1, 1]"
    if (abs(values - values.T) > _ROUNDING).any():
        return "it is not symmetric"
    lowest = np.linalg.eigvalsh(values)[0]
    if lowest < -len(values) * _ROUNDING:  # as far as such errors can move a singular matrix's 0
        return f"it is not positive semidefinite (an eigenvalue is {lowest:.3g})"
    return None
