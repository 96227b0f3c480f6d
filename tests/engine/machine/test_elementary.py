"""The vector functions against NumPy's, over the whole range of doubles."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from truncmil_cli.engine.jobs.layout import TILE
from truncmil_cli.engine.machine.linking import invoke
from truncmil_cli.engine.machine.memory import Numbers, Rows
from truncmil_cli.engine.machine.stages import Advance
from truncmil_cli.maths.functions import FUNCTIONS, apply, kernel_code

ULP = 4
"""The accuracy that docs/architecture.md promises."""
UNARY = [name for name, entry in FUNCTIONS.items() if entry.arguments == 1]
BINARY = [name for name, entry in FUNCTIONS.items() if entry.arguments == 2 and not entry.internal]
SPECIAL = [
    0.0,
    1.0,
    0.5,
    2.0,
    3.0,
    np.inf,
    np.nan,
    5e-324,
    2.2e-308,
    1.7976931348623157e308,
    2.0**53,
]
# Either side of where exp and cosh overflow and exp underflows, and where sin calls libm.
SPECIAL += [709.78, 709.79, 710.47, 710.48, 745.13, 745.14, 1e9, 1 - 2**-53, 1 + 2**-52]
SPECIAL = np.array([*SPECIAL, *np.negative(SPECIAL)])


def compiled(name, *arguments):
    """The function's values, by the source that a kernel would have for it."""
    count = len(arguments[0])
    rows = math.ceil(count / TILE)
    loads = [f"load(self.rows, {k} * end + row, lane)" for k in range(len(arguments))]
    call = kernel_code(apply(name, *sympy.symbols(f"x:{len(arguments)}")), loads, str)
    source = (
        "class Kernel(Advance):\n"
        "    def run(self, path, start, end):\n"
        "        for row in range(end):\n"
        "            for lane in range(0, TILE, WIDTH):\n"
        f"                store(self.trail, row, lane, {call})\n"
    )
    given = np.vstack([np.resize(np.array(a, float), (rows, TILE)) for a in arguments])
    out = np.empty((rows, TILE))
    views = dict.fromkeys(("trail", "scratch", "lanes", "past"), Rows(out))
    numbers = {"ratio": 1, "fine_step": 0, "key": 0, "first_path": 0}
    record = Advance(rows=Rows(given), constants=Numbers(out), **views, **numbers)
    invoke(source, record, rows)
    return out.ravel()[:count]


def assert_agrees(name, *arguments):
    found = compiled(name, *arguments)
    with np.errstate(all="ignore"):
        expected = FUNCTIONS[name].numeric(*arguments)
        finite = np.isfinite(expected)
        ulps = abs(found - expected)[finite] / np.spacing(np.minimum(abs(expected[finite]), 1e308))
    np.testing.assert_array_equal(found[~finite], expected[~finite])
    assert (ulps <= ULP).all(), [
        a[finite][np.argmax(np.nan_to_num(ulps, nan=np.inf))] for a in arguments
    ]


def spread(seed, count=40_000):
    random = np.random.default_rng(seed)
    anything = random.integers(0, 2**64, count, np.uint64).view(np.float64)
    sizes = random.choice([-1, 1], count) * 2 ** random.uniform(-40, 35, count)
    near_one = 1 + sizes[abs(sizes) < 1]
    quarter_turns = np.pi / 2 * random.integers(-(10**6), 10**6, count)
    ranges = [random.uniform(-limit, limit, count) for limit in (1, 10, 750)]
    return np.concatenate(
        [SPECIAL, anything[anything == anything], sizes, near_one, quarter_turns, *ranges]
    )


@pytest.mark.parametrize("name", UNARY)
def test_one_argument(name):
    assert_agrees(name, spread(0))


@pytest.mark.parametrize("name", BINARY)
def test_two_arguments(name):
    x = spread(1)
    assert_agrees(name, x, np.random.default_rng(2).permutation(x))
    assert_agrees(name, *(grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL)))


@pytest.mark.parametrize("name", ["erf", "erfc"])
def test_the_error_functions_against_mpmath(name):
    random = np.random.default_rng(5)
    x = np.concatenate([random.uniform(-2, 2, 1000), random.uniform(-6, 27.5, 500)])
    with mpmath.workdps(30):
        exact = [getattr(mpmath, name)(mpmath.mpf(each)) for each in x]
        pairs = zip(compiled(name, x), exact, strict=True)
        assert max(abs(found - true) / math.ulp(float(true)) for found, true in pairs) <= ULP


def test_mod_is_exact_beside_whole_multiples():
    b = np.random.default_rng(6).uniform(-3, 3, 3000)
    multiples = b * np.random.default_rng(7).integers(-(10**6), 10**6, 3000)
    for a in (multiples, np.nextafter(multiples, 0)):
        np.testing.assert_array_equal(compiled("mod", a, b), np.mod(a, b))


def test_powers_up_to_overflow_and_down_to_underflow():
    x = abs(spread(3))
    x = x[(x > 0) & (x < np.inf) & (x != 1)]
    assert_agrees("power", x, np.random.default_rng(4).uniform(-760, 720, len(x)) / np.log(x))


@given(
    st.lists(st.floats(), min_size=1, max_size=20), st.sampled_from(["exp", "log", "sin", "tanh"])
)
def test_a_lane_does_not_depend_on_its_neighbours(values, name):
    together = compiled(name, values)
    np.testing.assert_array_equal(together, [compiled(name, [value])[0] for value in values])
