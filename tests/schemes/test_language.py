"""The text of a scheme: its mistakes, its names, its limits, and anything at all."""

import contextlib
import functools

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import truncmil_cli as tm
from tests.schemes.transcription import EQUATIONS
from tests.studies import LOTKA, PAPER, sde, study
from truncmil_cli import limits
from truncmil_cli.api.convergence import plan
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.model.problem import problem_of
from truncmil_cli.theory.expansion import scheme_condition


def own(step, equation=LOTKA, **keys):
    return {"sde": equation, "schemes": {"own": {"step": step, **keys}}, "methods": ["own"]}


def kernel(config):
    return plan(tm.load(study(None, "1/4", "1/8") | config)).job.tracks[1].kernel.text


@pytest.mark.parametrize(
    ("line", "marked", "cause"),
    [
        ("Y = 1", "Y", "already has a meaning"),
        ("x = 1", "x", "already has a meaning"),
        ("F = Y", "F", "already has a meaning"),
        ("next = Y", "next", "only the last line"),
        ("2 = Y", "2", "starts with `name =`"),
        ("Z = Y + nois(Y)", "nois", "Did you mean 'noise'"),
        ("Z = Y + g(Y)", "Y + g(Y)", "does not fit a 2 × 2 matrix"),
        ("Z = Y + [1, 2, 3]", "Y + [1, 2, 3]", "does not fit a vector of 3"),
        ("Z = f(x)", "f(x)", "takes a vector of 2, not a number"),
        ("Z = f(Y, Y)", "f(Y, Y)", "must be a number"),
        ("Z = Δ f", "f", "needs its argument"),
        ("Z = normal(1)", "normal(1)", "two numbers, or none"),
        ("Z = Dg(Y)", "Dg(Y)", "a single Brownian motion"),
        ("Z = dot(Y, 1)", "dot(Y, 1)", "two vectors of one length"),
        ("Z = Y[3]", "Y[3]", "no such entry"),
        ("Z = Y g(Y)", "Y g(Y)", "Put the matrix first"),
        ("Z = Y / (1 - Df(Y))", "1 - Df(Y)", "write the implicit line"),
        ("Z = [Y, 1]", "[Y, 1]", "do not make a vector"),
        ("Z = Y + (Y", "(", "never closed"),
        ("Z = Y = Y", "=", "a second '='"),
        ("Z = [Z[1], 1, 2]", "Z", "differ in shape"),
        ("Z = Y/0", "Y/0", "division by zero"),
    ],
)
def test_a_mistake_has_its_line_and_caret(line, marked, cause, tmp_path):
    path = tmp_path / "own.yaml"
    head = "schemes:\n  own:\n    step: |\n      F = f(Y)\n\n"
    path.write_text(f"{head}      {line}\n      next = Y\n{yaml.dump({'sde': LOTKA})}", "utf-8")
    with pytest.raises(tm.InputError) as raised:
        tm.load(path)
    (problem,) = raised.value.problems
    assert f"own.yaml:6: schemes.own.step: {problem.cause}\n    {line}\n" in str(problem)
    assert marked in line[problem.span[0] : max(problem.span[1], 1)]
    assert cause in str(problem)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (own("F = f(Y)"), "the last line must name `next`"),
        (own("next = x"), "next is a number, but Y is a vector of 2"),
        (own("next = project(Y, -1)"), "the radius of `project` is -1"),
        (own("next = Y", options={"label": 1}), "cannot name an option"),
        (own("next = a Y", options={"a": 0}, requires="a > 0"), "requires a > 0"),
        ({"sde": LOTKA, "methods": "roessler"}, "this noise is commutative"),
        (own([f"a{k} = Y" for k in range(limits.SCHEME_LINES)] + ["next = Y"]), "limit of 100"),
        (own("next = Y" + " + Y" * 3000), "longer than the limit"),
        (own("next = " + "(" * 60 + "Y" + ")" * 60), "deeper than the limit"),
        (own("next = " + "f(" * 30 + "next" + ")" * 30), "limit of 200,000 terms"),
        (own("next = Y^2000"), "beyond the limit"),
        (own("next = Y + 9^9^9^9"), "too large"),
    ],
)
def test_refusals_and_limits(config, cause):
    with pytest.raises(tm.InputError) as raised:
        kernel(config)
    assert cause in str(raised.value)


def shadowing(*names):
    a, b, c, d = names
    return sde(f"{a} - {b} {d}", f"{c} {d}", state=d, parameters={a: 1, b: 2, c: 0.5})


@pytest.mark.parametrize(
    "names", [("f", "g", "dt", "Y"), ("Delta", "noise", "dW", "Z"), ("t", "I10", "project", "next")]
)
def test_a_built_in_scheme_ignores_the_users_names(names):
    methods = {"methods": "truncated_roessler"}
    usual = kernel({"sde": shadowing("a", "b", "c", "x")} | methods)
    assert kernel({"sde": shadowing(*names)} | methods) == usual


def test_in_an_own_scheme_the_users_names_win():
    step = "next = state + {0} drift(state) + {1} diffusion(state) dW + {2} + {3}"
    names = [("a", "b", "c", "x"), ("f", "g", "dt", "Y")]
    usual, shadowed = (kernel(own(step.format(*each), shadowing(*each))) for each in names)
    assert shadowed == usual
    with pytest.raises(tm.InputError, match=r"Write drift\(\.\.\.\)"):
        tm.load(own("next = Y + Δ f(Y)", shadowing(*names[1])))


def test_a_users_text_never_reaches_the_kernel():
    step = "quokka = wombat f(Y)  # numbat\nnext = Y + Δ quokka + noise(Y)"
    scheme = {"step": step, "options": {"wombat": 1}, "source": '"""\ndingo', "suits": "bilby"}
    config = {"sde": PAPER, "schemes": {"koala": scheme}, "methods": "koala"}
    assert kernel(config) == kernel(
        own("F = a f(Y); next = Y + Δ F + noise(Y)", PAPER, options={"a": 1})
    )


def test_the_printed_copy_of_a_built_in_scheme_is_the_same_kernel(cli):
    for name in ("truncated_milstein", "theta_milstein", "fully_tamed_euler"):
        copy = yaml.safe_load(cli("schemes", name).stdout)["schemes"][name]
        typed = {"sde": PAPER, "schemes": {"copy": copy}, "methods": "copy"}
        assert kernel(typed) == kernel({"sde": PAPER, "methods": name})


ATOMS = ["Y", "x", "Δ", "t", "dW", "I10", "K", "next", "0", "2", "uniform()", "ones", "elapsed"]
SHAPES = [
    *("{} + {}", "{} - {}", "({}) ({})", "({})/({})", "({})^({})", "[{}, {}]", "dot({}, {})"),
    *("project({}, {})", "f({}, {})", "max({}, {})", "if({} > 0, {}, 1)", "|{}|", "({})[1]"),
    *(f"{name}({{}})" for name in ("f", "g", "Df", "Dg", "noise", "correction", "project")),
    *(f"{name}({{}})" for name in ("lengths", "sqrt", "log", "tanh", "exp", "sign")),
]
FORMULAS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.builds(str.format, st.sampled_from(SHAPES), inner, inner),
    max_leaves=5,
)
SOUP = st.lists(st.sampled_from([*ATOMS, *"=+-*/^|()[],;#<\n é", "f(", "project("]), max_size=12)


@functools.cache
def calibration_for(noise):
    return calibrate(problem_of(tm.load({"sde": EQUATIONS[noise].config}).equation), [])


def calibrated(loaded, noise):
    """The study's method, on pilot paths that are drawn once for each equation."""
    return calibration_for(noise).of(loaded.methods[0])


def verdict_on(method):
    return scheme_condition(method.solver.settings, method.expansion)


@given(
    st.builds("K = {}\nnext = Y + {}".format, FORMULAS, FORMULAS) | SOUP.map(" ".join) | st.text(),
    st.sampled_from(["scalar", "commutative"]),
)
def test_fuzzed_steps_are_refused_or_printed_and_expanded(step, noise):
    with contextlib.suppress(tm.InputError):
        loaded = tm.load(own(step, EQUATIONS[noise].config))
        method = calibrated(loaded, noise)
        compile(method.solver.track(1, 0.25, 0.25).kernel.text, "kernel", "exec")
        assert verdict_on(method).detail


@settings(max_examples=settings.default.max_examples // 4)
@given(FORMULAS, st.sampled_from(["scalar", "commutative"]))
def test_fuzzed_terms_of_higher_order_are_never_blamed(formula, noise):
    step = f"K = Y/2; next = Y + Δ f(Y) + noise(Y) + correction(Y) + Δ^2 sin({formula})"
    with contextlib.suppress(tm.InputError):
        loaded = tm.load(own(step, EQUATIONS[noise].config, order=1))
        assert verdict_on(calibrated(loaded, noise)).verdict != "fails"


def _operations(equation):
    norm = np.linalg.norm
    return {
        "({}) + ({})": lambda a, b, dw: a + b,
        "({}) ({})": lambda a, b, dw: a * b,
        "({}) / (1 + |{}|)": lambda a, b, dw: a / (1 + norm(b)),
        "f({}) - tanh({})": lambda a, b, dw: equation.f(a, 0) - np.tanh(b),
        "g({}) ({})": lambda a, b, dw: equation.g(a, 0) @ b,
        "noise({}) - ({})": lambda a, b, dw: equation.g(a, 0) @ dw - b,
        "[dot({0}, {1}), ({1})[1]]": lambda a, b, dw: np.array([a @ b, b[0]]),
        "project({}, 1/2 + |{}|)": lambda a, b, dw: a / max(1, norm(a) / (0.5 + norm(b))),
        "max({}, {})": lambda a, b, dw: np.maximum(a, b),
    }


@pytest.mark.usefixtures("unjudged")
@settings(max_examples=2)
@given(st.randoms(use_true_random=True))
def test_random_schemes_against_numpy(random):
    """Each line takes two earlier values, and every operation is in every scheme."""
    equation, step = EQUATIONS["commutative"], 1 / 4
    operations = _operations(equation)
    texts = random.sample(list(operations), len(operations))
    names = ["Y", "dW", "[t, Δ]", *(f"v{k}" for k in range(len(texts)))]
    uses = [random.choices(range(3 + k), k=2) for k in range(len(texts))]
    lines = [
        f"v{k} = {text.format(*(names[i] for i in used))}"
        for k, (text, used) in enumerate(zip(texts, uses, strict=True))
    ]
    sampled = tm.simulate(own([*lines, f"next = sin({' + '.join(names[3:])})"]), step, paths=2)
    for motion, path in zip(sampled.W, sampled.Y[0], strict=True):
        for n, dw in enumerate(np.diff(motion, axis=0)):
            values = [path[n], dw, np.array([n * step, step])]
            for text, (i, j) in zip(texts, uses, strict=True):
                values.append(operations[text](values[i], values[j], dw))
            np.testing.assert_allclose(path[n + 1], np.sin(sum(values[3:])), atol=1e-11)
