"""Which members of a family are alike, and which few show all the ways in which they differ.

Members differ only through numbers that depend on the index. Each of those is computed for every
member at once, as a *profile*: an array with a value for each place. There are two sorts.

- The parts of the formulas that depend on the index alone: a[i] and sin(i) in a[i] x[i] + sin(i) t.
- What the formulas come to: the start, and the size of f and g there, far out and near 0.

`telling_places` then picks members with each sign of a profile, with its extremes, and with each
combination of signs. So a member counts if it is the only cubic one, or merely the stiffest.
"""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..maths.algebra import TIME, Expr, name_of, nodes
from ..maths.evaluate import Array, evaluate
from ..maths.families import INDEX, free_indices, offsets
from ..maths.symbols import is_state
from .sde import Sde

_NOT_FINITE = 2  # a kind of value beside the signs -1, 0 and 1
_CLEARLY_BEYOND = 1.1  # an extreme within this factor of a kept value shows nothing new
_PROBES = (1e8, -1e8, 1e-8, -1e-8)
"""Multiples of the state's scale, at which the highest or the lowest power is likely to lead."""
_SIGN_APART = 1e3  # in decades: more than any two doubles of one sign are apart


def index_profiles(
    exprs: Sequence[Expr], index: Expr, values: range, outer: Mapping[Expr, int] | None = None
) -> list[Array]:
    """Each largest part that depends on the index and not on the state or time, at its `values`.

    `outer` fixes any other indices. Of a condition, only whether it holds matters. Any difference
    in an exponent changes the growth, so where it is highest and lowest are profiles of their own.
    """
    known: dict[Expr, ArrayLike] = {**(outer or {}), index: np.array(values)}

    @functools.cache
    def is_profile(expr: Expr) -> bool:
        indices = free_indices(expr)
        if index not in indices or not indices <= known.keys():
            return False
        return not any(node == TIME or is_state(node) for node in nodes(expr))

    def along(part: Expr) -> Array:
        return np.asarray(evaluate([part], known)[0])

    found = [along(expr) for expr in exprs if is_profile(expr)]
    for node in nodes(*exprs):
        parts = [] if name_of(node) == "element" else list(filter(is_profile, node.args))
        if not parts or is_profile(node):
            continue
        if node.is_Add or node.is_Mul:
            parts = [node.func(*parts)]
        for part in parts:
            profile = along(part)
            if name_of(node) == "choose" and part == node.args[0]:
                found.append((profile > 0).astype(float))
            elif name_of(node) == "power" and part == node.args[1]:
                found += [(profile == end).astype(float) for end in (profile.max(), profile.min())]
            else:
                found.append(profile)
    return found


def coefficient_profiles(system: Sde, entry: int) -> list[Array]:
    """The `index_profiles` of one entry's drift and diffusion."""
    equation = system.equation
    exprs = [formula.valued for formula in (equation.drift[entry], *equation.diffusion[entry])]
    return index_profiles(exprs, INDEX, range(equation.sizes[entry]))


def response_sizes(system: Sde) -> Array:
    """The size of each component's f and g at x(0), and where all are huge or tiny.

    The shape is (profiles, d). These show what no single part does, as when two factors are large
    in the same member, or a row of a matrix is.
    """
    probes = np.outer(np.ones(system.dimension), system.scale * np.array(_PROBES))
    points = np.column_stack([system.initial, probes])[:, :, None]
    times = np.array(system.times)

    def size(vector: Mapping[int, Expr]) -> Array:
        return np.asarray(np.fmax.reduce(abs(system.rows_at(vector, points, times)), axis=2).T)

    of_noise = functools.reduce(np.fmax, map(size, system.valued.columns))
    return np.vstack([size(dict(enumerate(system.valued.given_drift))), of_noise])


def rows_of(sizes: Sequence[int], entry: int) -> slice:
    """Where an entry's members lie in the whole state."""
    first = offsets(sizes)[entry]
    return slice(first, first + sizes[entry])


def telling_places(
    kept: Sequence[int],
    profiles: Sequence[Array],
    responses: Sequence[Array],
    most: int,
    *,
    every_decade: bool = False,
) -> list[int]:
    """The `kept` places and others that are unlike them, `most` in all, the most telling first.

    Of the `profiles`, every sign and both extremes of size matter, and with `every_decade` the
    orders of size between. Of the `responses`, which are sizes of f and g, only the largest does.
    """
    places = list(kept)

    def add_each_class(keys: Sequence[Array]) -> None:
        classes = classes_of(keys)
        _, firsts = np.unique(classes, return_index=True)
        places.extend(firsts[~np.isin(classes[firsts], classes[places])][:most].tolist())

    def add_largest(values: Array) -> None:
        values = np.nan_to_num(values, posinf=np.inf)
        if values.max() / _CLEARLY_BEYOND > values[places].max():
            places.append(int(values.argmax()))

    for profile in profiles:
        add_each_class([signs(profile)])
    for values in (*responses, *map(abs, profiles)):
        add_largest(values)
    with np.errstate(all="ignore"):
        for profile in profiles:
            add_largest(np.where(profile == 0, 0, 1 / abs(profile)))
    if profiles:
        add_each_class(list(map(signs, profiles)))
    if profiles and every_decade:
        add_each_class([np.round(_magnitudes(profile)) for profile in profiles])
    return places[:most]


def likest(profiles: Sequence[Array], places: Sequence[int], size: int) -> NDArray[np.intp]:
    """For each member, which of the `places` has the profiles nearest to its own, in ratio."""
    distances = np.zeros((size, len(places)))
    for magnitudes in map(_magnitudes, profiles):
        distances += abs(magnitudes[:, None] - magnitudes[list(places)])
    return np.asarray(distances.argmin(1))


def classes_of(keys: Sequence[Array]) -> NDArray[np.intp]:
    """A number for each place, which is the same where all the keys are."""
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()


def signs(profile: Array) -> Array:
    """-1, 0 or 1, and a fourth value where the profile is not finite."""
    return np.where(np.isfinite(profile), np.sign(profile), _NOT_FINITE)


def _magnitudes(profile: Array) -> Array:
    """log10 of the size, moved so that values of different signs are far apart."""
    sizes = np.where(np.isfinite(profile) & (profile != 0), abs(profile), 1.0)
    return np.asarray(np.log10(sizes) + _SIGN_APART * signs(profile))
