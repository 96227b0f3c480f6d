"""The bias of a step: a mean, less its limit as the step shrinks.

On shared noise, let C be the checked method's value, and S(δ) a second method's at a far shorter
step. The mean of C - S(δ) is most of the bias. The rest is the second method's own, which matters
where the weak order is low: at order ½, steps nine times shorter still keep a third of it. If
S(δ) tends to its limit like δ^p, then for any factor q, by Richardson, that rest is

    (S(qδ) - S(δ)) / (q^p - 1).

The order p is presumed from the form of the problem, and put to the test on S(δ), S(3δ) and S(9δ),
whose two differences are in the ratio 3^p. Where they contradict it, that ratio gives the order.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.jobs.rows import Mask
from ..maths.evaluate import Array

SPACING = 3
"""From one of the second method's steps to the next."""

_STANDS_OUT = 3
"""Standard errors."""

_ORDER_DOUBT = 0.1
"""Taken as the standard error of an order that is presumed, and as the least of a measured one,
since no bias is a pure power of the step."""

_LOWEST_ORDER, _HIGHEST_ORDER = 0.1, 2.0
"""The first keeps the extrapolation finite. Past the second, little is left to extrapolate."""


class Bias(NamedTuple):
    """Arrays of one shape, with an entry for each mean."""

    value: Array
    noise: Array
    """Its standard error from the sampling of paths."""
    doubt: Array
    """Its standard error from not knowing the order."""
    order: Array
    limit: Array
    """What the mean tends to, on these paths."""


def step_bias(checked: Array, second: Sequence[Array], ratio: float, presumed: Array) -> Bias:
    """From values whose last axis is the path.

    `second` has S(δ), S(3δ) and S(9δ), and the checked step is `ratio` times δ. If it has S(δ)
    alone, the checked method is taken to approach the limit as the second one does.
    """
    finest, *longer = second
    presumed = np.broadcast_to(presumed, finest.shape[:-1])
    if longer:
        rest = _rest_from_three_steps(longer[0] - finest, longer[1] - longer[0], presumed)
    else:
        rest = _rest(checked - finest, ratio, presumed, np.full(presumed.shape, _ORDER_DOUBT))
    biases = checked - finest + rest.of_paths
    limit = (finest - rest.of_paths).mean(-1)
    return Bias(biases.mean(-1), _standard_error(biases), rest.doubt, rest.order, limit)


class _Rest(NamedTuple):
    """The second method's own bias at its shortest step."""

    of_paths: Array
    doubt: Array
    order: Array


def _rest(differences: Array, factor: float, order: Array, order_doubt: Array) -> _Rest:
    """From the differences S(factor·δ) - S(δ)."""
    weight = 1 / (factor**order - 1)
    at_lower_order = 1 / (factor ** np.maximum(order - order_doubt, order / 2) - 1)
    doubt = abs(differences.mean(-1)) * (at_lower_order - weight)
    return _Rest(weight[..., None] * differences, doubt, order)


def _rest_from_three_steps(near: Array, far: Array, presumed: Array) -> _Rest:
    """`near` is S(3δ) - S(δ), and `far` is S(9δ) - S(3δ).

    While the presumed order stands, both differences together mostly have the less noise.
    Otherwise the nearer one is used alone, since the longest step may be too long for any power.
    """
    usual_doubt = np.full(presumed.shape, _ORDER_DOUBT)
    misfit = far - SPACING ** presumed[..., None] * near
    # To first order, this is what the doubt about p does to 3^p·near.
    allowed = _ORDER_DOUBT * math.log(SPACING) * abs(far.mean(-1))
    contradicted = abs(misfit.mean(-1)) > allowed + _STANDS_OUT * _standard_error(misfit)

    measured, measured_doubt = _measured_order(near, far)
    is_measured = contradicted & np.isfinite(measured)
    order = np.where(is_measured, measured, presumed)
    # An order that is contradicted and cannot be measured is as doubtful as it is large.
    unmeasured_doubt = np.where(contradicted, presumed, usual_doubt)
    narrow = _rest(near, SPACING, order, np.where(is_measured, measured_doubt, unmeasured_doubt))
    wide = _rest(near + far, SPACING**2, presumed, usual_doubt)
    use_wide = ~contradicted & (wide.of_paths.std(-1) < narrow.of_paths.std(-1))
    return _Rest(
        np.where(use_wide[..., None], wide.of_paths, narrow.of_paths),
        np.where(use_wide, wide.doubt, narrow.doubt),
        order,
    )


def _measured_order(near: Array, far: Array) -> tuple[Array, Array]:
    """With its standard error. NaN unless both differences stand out from 0, on one side of it."""
    near_mean, far_mean = near.mean(-1, keepdims=True), far.mean(-1, keepdims=True)
    with np.errstate(all="ignore"):
        order = np.log(far_mean / near_mean)[..., 0] / math.log(SPACING)
        error = _standard_error(far / far_mean - near / near_mean) / math.log(SPACING)
    order = np.where(_stands_out(near) & _stands_out(far), order, np.nan)
    return order.clip(_LOWEST_ORDER, _HIGHEST_ORDER), np.maximum(error, _ORDER_DOUBT)


def _stands_out(values: Array) -> Mask:
    return np.asarray(abs(values.mean(-1)) > _STANDS_OUT * _standard_error(values))


def _standard_error(values: Array) -> Array:
    return np.asarray(values.std(-1) / math.sqrt(values.shape[-1]))
