"""Compiled kernels on disk, and what a process imports."""

import json
import os
import subprocess
import sys

import pytest

import truncmil_cli as tm
from tests.studies import ROOT, SMALL, sde, study
from truncmil_cli.engine.machine import cache, compiler, selfcheck

C_LIBRARY = {"exp", "log", "sqrt", "sin", "cos", "memset", "memcpy", "memmove", "bzero", "__chkstk"}


def in_new_process(config, folder, cwd=None, **variables):
    """The first error, and whether the compiler was needed."""
    script = f"import sys, truncmil_cli as tm; error = tm.run({config}).errors[0].error\n"
    script += "print(error, 'numba' in sys.modules)"
    environment = os.environ | {"TRUNCMIL_CACHE": str(folder)} | variables
    error, compiled = subprocess.check_output(
        [sys.executable, "-c", script], env=environment, cwd=cwd
    ).split()
    return float(error), compiled == b"True"


@pytest.mark.slow
def test_a_second_process_needs_no_compiler():
    error = tm.run(SMALL).errors[0].error
    assert in_new_process(SMALL, cache.folder()) == (error, False)


@pytest.mark.slow
def test_new_values_need_no_compiler_and_damage_is_mended(tmp_path):
    def config(rate, step, seed):
        return study(sde("-a x^3", "x^a", parameters={"a": rate}), step, step / 8, 100, seed=seed)

    # Numba's settings must not reach the cache: this processor is one that few machines have.
    foreign = "cpu_name: knl\ncpu_features: +avx512f,+avx512er,+xop,+sve\nopt: '0'\n"
    (tmp_path / ".numba_config.yaml").write_text(foreign)
    first = config(1.1, 2**-6, 0)
    error, compiled = in_new_process(first, tmp_path, cwd=tmp_path, NUMBA_DISABLE_JIT="1")
    assert compiled
    assert not in_new_process(config(1.2, 2**-7, 1), tmp_path)[1]
    for path in tmp_path.glob("*.code"):
        path.write_bytes(path.read_bytes()[:-100])
    assert in_new_process(config(1.1, 2**-6, 0), tmp_path) == (error, True)


@pytest.mark.slow
def test_a_cache_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()  # permissions would not stop root
    assert in_new_process(SMALL, tmp_path / "file/cache")[0] == tm.run(SMALL).errors[0].error


def test_kernels_show_the_equation_but_none_of_the_users_text():
    equation = sde("-import_os exec^7", 1, state="exec", parameters={"import_os": 2})
    tm.simulate({"sde": equation, "methods": {"scheme": "euler", "label": "secret"}}, 2**-6)
    sources = [path.read_text("utf-8") for path in cache.folder().glob("*.py")]
    assert any("dx1 = (-p1*x1**7) dt" in source for source in sources)
    assert not any(word in source for source in sources for word in ("import_os", "exec", "secret"))


@pytest.mark.parametrize(
    "fault",
    [
        ("+ load(self.incr", "- 1e-9 + load(self.incr"),
        ("first + k", "k"),
        ("exp(w)", "exp(absolute(w))"),
    ],
    ids=["noise", "arguments", "functions"],
)
def test_wrong_code_gives_a_message_and_no_number(fault, cli, tmp_path, monkeypatch):
    selfcheck._check_once.cache_clear()
    monkeypatch.setattr(selfcheck, "_KERNEL", selfcheck._KERNEL.replace(*fault))
    for command in (["run"], ["simulate", "--step", 0.5]):  # a failure is not forgotten
        outcome = cli(*command, SMALL | {"seed": 271828})
        assert (outcome.exit_code, outcome.stdout) == (1, "")
        assert "gave a wrong answer to a known problem" in outcome.stderr
    assert not list(tmp_path.glob("results/study/[!.]*"))


def test_a_numba_whose_internals_differ(monkeypatch):
    monkeypatch.delattr(compiler.config, "_env_reloader")
    with pytest.raises(RuntimeError, match=r"cannot compute on this system.*numba 0\.\d+"):
        cache.address("class Kernel(Advance): never_compiled: int")


@pytest.mark.slow
def test_the_engine_compiles_and_links_for_other_systems():
    script = [sys.executable, "-m", "tests.engine.machine.other_targets"]
    lines = subprocess.check_output(script, cwd=ROOT, text=True).splitlines()
    assert len(lines) == 3
    for _, linked, compiled, needed in map(json.loads, lines):
        assert linked == compiled > 10
        assert {"exp", "log"} <= set(needed) <= C_LIBRARY


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "truncmil_cli", "--help"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1].split(".")[0] for line in outcome.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "sympy", "matplotlib", "numpy"}
