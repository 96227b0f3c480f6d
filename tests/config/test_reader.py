"""Configs as people type them, and the messages for those that are wrong."""

import contextlib
import json
import subprocess
import sys

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import truncmil_cli as tm
from tests.studies import COMMAND, PAPER, ROOT, sde
from truncmil_cli.config.keys import SECTIONS
from truncmil_cli.config.schemes import library

CLEAN = """\
# café
sde:
  state: x
  parameters:
    sigma: 0.001
  drift: x - x^5
  diffusion: abs(x)^1.5 + sigma*x^2
  initial: 1
  end_time: 2
truncation:
  mu: u^5
  h: 10000*Delta^-0.1
methods: [truncated_milstein]
steps: 2^-10 .. 2^-8
reference:
  step: 2^-13
paths: 100
"""


def changed(*pairs, text=CLEAN):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def named(name):
    return changed(
        "state: x",
        f"state: {name}",
        "x - x",
        f"{name} - {name}",
        "(x)",
        f"({name})",
        "*x",
        f"*{name}",
    )


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": changed("x^2", "x²", "*", "·").encode("cp1252"),
    "fenced": f"```yaml\n{CLEAN}```\n",
    "crlf": changed("\n", "\r\n"),
    "keys": changed(
        "end_time", "End-Time", "drift", "DRIFT", "truncated_milstein", "Truncated Milstein"
    ),
    "spaced key": changed("end_time", "end time"),
    "exponents": changed("0.001", "1e-3", "10000", "1E4", "2^-13", "2**-13"),
    "brackets": changed("10000", "10_000", "2^-13", "2^(-13)", "2^-8", "2^{-8}", "2^-10", "1/1024"),
    "quoted": changed("100\n", "'100'\n", "initial: 1", 'initial: "1"'),
    "range reversed": changed("2^-10 .. 2^-8", "2^-8..2^-10"),
    "list": changed("2^-10 .. 2^-8", "[2^{-10}, 2^-8, 2^-9]"),
    "pasted": changed("x - x^5", "x\u00a0−\u00a0x⁵", "sigma*x^2", "σ·x²", "Delta", "Δ"),
    "bars": changed("abs(x)", "|x|"),
    "minus first": changed("x - x^5", "- x^5 + x"),
    "epsilon": changed("h: 10000*Delta^-0.1", "ε: 0.1\n  scale: 10^4"),
    **{name: named(name) for name in ("on", "no", "null")},
}


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_variants_give_the_same_bytes(content, tmp_path):
    for name, each in (("clean", CLEAN), ("variant", content)):
        tm.run(write(tmp_path / f"{name}.yaml", each), out=tmp_path, plot=False)
    assert (tmp_path / "variant/errors.csv").read_bytes() == (
        tmp_path / "clean/errors.csv"
    ).read_bytes()


def test_a_comma_inside_a_function_does_not_split_a_list(tmp_path):
    text = changed("drift: [x, y]", "drift: [max(x, 0), y]", "[x, y]}", "[1, |y|]}", text=TWO)
    assert tm.load(write(tmp_path / "a.yaml", text)).config["sde"]["drift"] == ["max(x, 0)", "y"]


TWO = """\
sde:
  state: [x, y]
  drift: [x, y]
  diffusion: {diagonal: [x, y]}
  initial: [1, 1]
  end_time: 1
"""
WRONG = [
    (CLEAN + "paths: 5\n", ":18: paths: duplicate key, first given on line 17", "Keep one"),
    (changed("drift", "drfit"), ":6: sde.drfit: unknown key", "'drift'"),
    (changed("sigma*", "sigam*"), ":7: sde.diffusion: unknown name 'sigam'", "'sigma'"),
    (
        changed("d_milstein", "d_milstien"),
        ":13: methods[0]: unknown scheme",
        "'truncated_milstein'",
    ),
    (changed("  initial", "\tinitial"), ":8: this line is indented with a tab", "spaces"),
    (changed("0.001", "0,001"), ":5: sde.parameters.sigma: a decimal comma", "point"),
    (changed("initial: 1", "initial: [0,5]"), ":8: sde.initial: '0,5' may be", "point"),
    (changed("x - x^5", "1/2x"), ":6: sde.drift: ambiguous division", "(1/2) x"),
    (changed("x - x^5", "(x - x^5) dt"), ":6: sde.drift: 'dt' does not belong", "Leave out"),
    (changed("  initial: 1\n", ""), ":2: sde: 'initial' is missing", "Add"),
    (changed("paths: 100", "paths: 10.000"), ":17: paths: the point may separate", "10_000"),
    (changed("paths: 100", "paths: 1e30"), ":17: paths:", "1e+12"),
    (changed("2^-13", "2^-40"), ":16: reference.step:", "2^30"),
    (
        changed("2^-13", "2^-9"),
        ":16: reference.step: the step 2^-10 is not a whole multiple",
        "`reference: {step: 2^-14}`",
    ),
    (changed("0.001", "sigma"), ":5: sde.parameters.sigma: defined in a circle", "number"),
    (CLEAN + "name: ../away\n", ":18: name: '../away' cannot be", "--out"),
    (CLEAN + "norms: [L0.5]\n", ":18: norms[0]: unknown norm", "sup_L2"),
    (CLEAN + "seed: !!python/object/apply:os.getpid []\n", ":18: the YAML tag", "Remove"),
    (changed("[truncated_milstein]", "[euler, euler]"), ":13: methods[1]: the label", "own"),
    (
        changed("drift: [x, y]", "drift: [x]", text=TWO),
        ":3: sde.drift: has 1 entry, but sde.state has 2",
        "list of 2",
    ),
    (
        changed("{diagonal: [x, y]}", "[x, y]", text=TWO),
        ":4: sde.diffusion: with 2 state",
        "[[x], [y]]",
    ),
    (
        changed("{diagonal: [x, y]}", "[[x, 1], [y]]", text=TWO),
        ":4: sde.diffusion[1]: has 1",
        "list of 2",
    ),
    (
        TWO + "  correlation: [[1, 0.5], [0.4, 1]]\n",
        ":7: sde.correlation: not a correlation",
        "symmetric",
    ),
    (
        TWO + "  correlation: [[1, 2], [2, 1]]\n",
        ":7: sde.correlation: not a correlation",
        "[-1, 1]",
    ),
    (TWO, ": steps: a convergence study needs", "Add"),
    ("# nothing\n", ": the file is empty", "truncmil new"),
]


@pytest.mark.parametrize(("content", "where", "remedy"), WRONG, ids=[each[1] for each in WRONG])
def test_what_is_wrong_gets_a_message_and_writes_nothing(content, where, remedy, cli, tmp_path):
    outcome = cli("run", write(tmp_path / "bad.yaml", content).name)
    assert outcome.exit_code == 2
    assert f"bad.yaml{where}" in outcome.stderr
    assert remedy in outcome.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


def test_all_problems_come_at_once(tmp_path):
    text = changed("x - x^5", "x - z", "end_time", "end_tme", "u^5", "-u", "paths: 100", "paths: 0")
    with pytest.raises(tm.InputError) as caught:
        tm.load(write(tmp_path / "bad.yaml", text))
    assert [problem.place.line for problem in caught.value.problems] == [6, 9, 11, 17]


def test_a_later_configs_mistake_stops_the_first(cli, tmp_path):
    write(tmp_path / "good.yaml", CLEAN)
    write(tmp_path / "bad.yaml", changed("u^5", "u + 1e9"))
    assert cli("run", "good.yaml", "bad.yaml").exit_code == 2
    assert "would replace" in cli("run", "good.yaml", "good.yaml").stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(("name", "words"), [(".", "a folder"), ("absent.yaml", "no such file")])
def test_what_is_not_a_file(name, words, cli):
    outcome = cli("run", name)
    assert (outcome.exit_code, words in outcome.stderr) == (2, True)


def dense(size):
    names = [f"x{k}" for k in range(size)]
    row = [f"sin({k + 1} ({' + '.join(names[:12])}))" for k in range(30)]
    return yaml.safe_dump(
        {"sde": sde([0] * size, [row] * size, [1] * size, state=names), "steps": 0.5}
    )


BEYOND = {
    "size": "# " + "x" * 300_000,
    "nesting": "sde: " + "[" * 50_000,
    "aliases": "a0: &a0 [x, x]\n"
    + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60)),
    "dimension": changed("state: x", f"state: [{', '.join(f'x{k}' for k in range(101))}]"),
    "derivatives": dense(30),
    "total steps": changed("paths: 100", "paths: 1e12"),
}


@pytest.mark.parametrize("name", [name for name in BEYOND if name != "derivatives"])
def test_limits_are_named_on_loading(name, tmp_path):
    with pytest.raises(tm.InputError, match=r"the limit of"):
        tm.load(write(tmp_path / "big.yaml", BEYOND[name]))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
@pytest.mark.parametrize("content", BEYOND.values(), ids=BEYOND)
def test_limits_hold_under_a_memory_cap(content, tmp_path):
    command = [
        "sh",
        "-c",
        'ulimit -v 2000000; exec "$@"',
        "sh",
        *COMMAND,
        "run",
        write(tmp_path / "big.yaml", content),
    ]
    outcome = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert outcome.returncode == 2
    assert "limit" in outcome.stderr


def test_python_floats_mean_their_fractions():
    config = {"sde": sde(0, 1), "steps": [1 / 3, 1 / 12], "reference": {"step": 2**-28 / 3}}
    assert tm.load(config).config["steps"] == ["1/3", "1/12"]


@pytest.mark.parametrize(
    ("end_time", "steps", "grid"),
    [
        (1, [0.5, "2^-16"], "2^-16"),
        (3, [0.75], "2^-16"),
        (0.1, [], "2^-16"),
        (0.5, ["1/252", "1/126"], "1/129024"),
        (0.1, [0.01, 0.025], "0.005/2^11"),
        ("pi", "pi/64 .. pi/16", "pi/2^16"),
        (1, "2^-18 .. 2^-17", "2^-22"),
        (1, "2^-28", "2^-30"),
        (2**20, [64], 4),
    ],
)
def test_the_default_reference_fits_the_steps(end_time, steps, grid):
    config = {"sde": sde(0, 1, end_time=end_time), "steps": steps}
    study = tm.load(config)
    assert study == tm.load(config, {"reference.step": grid}) == tm.load(study.config)


def test_every_command_takes_steps_that_are_no_powers_of_two(cli):
    config = {"sde": sde("-x", 1, end_time=0.5), "steps": ["1/252", "1/126"], "paths": 64}
    config["functionals"] = {"mean": "x"}
    assert cli("check", config).exit_code == 0
    for command in (["run"], ["simulate", "--step", "1/252"], ["estimate", "--rmse", 0.1]):
        assert cli(*command, config, "--no-plot").exit_code == 0
    with pytest.raises(tm.InputError, match=r"^config: steps: 0.3 does not divide.*\n.*0.25"):
        tm.load(config | {"steps": 0.3})


def test_merges_are_yamls(tmp_path):
    methods = """
      - &a {scheme: euler, label: a}
      - &b {scheme: milstein, label: b, expect: {order: [0, 2]}}
      - {<<: [*a, *b], label: c}
      - {<<: *b, label: d}"""
    text = changed(" [truncated_milstein]", methods)
    expected = tm.load(yaml.safe_load(text) | {"name": "a"})
    assert tm.load(write(tmp_path / "a.yaml", text)) == expected
    assert [method.scheme.name for method in expected.methods[2:]] == ["euler", "milstein"]
    with pytest.raises(tm.InputError, match=r"a\.yaml:16: only keys and values can be merged"):
        tm.load(write(tmp_path / "a.yaml", changed("*b]", "3]", text=text)))


def test_overrides(tmp_path):
    path = write(tmp_path / "a.yaml", CLEAN)
    changes = {
        "sde.parameters.sigma": "1/4",
        "truncation": "auto",
        "methods[0]": "euler",
        "Paths": 7,
    }
    config = tm.load(path, changes).config
    assert (config["sde"]["parameters"], config["truncation"]) == ({"sigma": "1/4"}, "auto")
    assert (config["methods"][0]["scheme"], config["paths"]) == ("euler", 7)
    with pytest.raises(tm.InputError, match="Did you mean 'sigma'"):
        tm.load(path, {"sde.parameters.sigm": 1})


def test_a_parameter_used_only_outside_the_coefficients_can_be_set():
    config = {
        "sde": PAPER | {"initial": "x0", "parameters": {"x0": 1, "K": 2}},
        "functionals": {"a": "K x"},
    }
    study = tm.load(config, {"sde.parameters.x0": 3, "sde.parameters.K": 5})
    assert study.config["sde"]["initial"] == [3]


@pytest.mark.parametrize(
    "path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem
)
def test_filled_in_configs_load_and_fit_the_schema(path, cli):
    schema, study = json.loads(cli("schema").stdout), tm.load(path)
    stored = json.loads(json.dumps(study.config))
    assert tm.load(stored) == study
    jsonschema.validate(stored, schema)
    jsonschema.validate(yaml.safe_load(path.read_text("utf-8")), schema)
    assert set(schema["$defs"]["scheme"]["anyOf"][0]["enum"]) == set(library())


SCRAPS = [
    *"[]{}:,-#&*!|>'\"\n\t %@`?\\\0é",
    ": ",
    "\n  ",
    "- ",
    "&a ",
    "*a",
    "<<: ",
    "..",
    "1e999",
    "0",
    "null",
]
SCRAPS += [
    "---\n",
    "auto",
    "sde",
    "methods",
    "exact: ",
    "label: ",
    "[]",
    "{}",
    "\U0010ff00",
    "\x85",
]
FUZZ = settings(max_examples=max(300, settings().max_examples))


@FUZZ
@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 12), st.sampled_from(SCRAPS)),
        max_size=4,
    )
)
def test_fuzzed_files_load_or_are_refused(tmp_path_factory, edits):
    text = CLEAN
    for start, length, scrap in edits:
        text = text[:start] + scrap + text[start + length :]
    try:
        study = tm.load(write(tmp_path_factory.getbasetemp() / "fuzzed.yaml", text))
    except tm.InputError:
        return
    assert tm.load(study.config) == study


KEYS = [*SECTIONS["config"], "expect.order", "truncation.mu", "truncation.h"]
KEYS += [f"{section}.{key}" for section in ("sde", "reference") for key in SECTIONS[section]]
WORDS = st.sampled_from(
    ["x", "u", "W", "auto", "euler", "scheme", "label", "diagonal", "order", "L2", "", "1/x"]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=5,
)


CHANGES = st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=2)


@given(CHANGES)
def test_fuzzed_values_load_or_are_refused(changes):
    try:
        study = tm.load(yaml.safe_load(CLEAN), changes)
    except tm.InputError:
        return
    assert tm.load(study.config).config == study.config


@pytest.mark.slow
@settings(FUZZ, max_examples=FUZZ.max_examples // 2)
@given(CHANGES)
def test_fuzzed_values_are_checked_or_refused(changes):
    with contextlib.suppress(tm.InputError):
        assert tm.check(tm.load(yaml.safe_load(CLEAN), changes)).conditions
