"""Which of a processor's features are asked for, under each of Numba's variables."""

import llvmlite.binding as llvm
import pytest

from truncmil_cli.engine.machine import target

HOST = {"64bit": True, "avx2": True, "fma": True, "avx512f": False}
choose = target.processor.__wrapped__


@pytest.fixture(autouse=True)
def host(monkeypatch):
    monkeypatch.setattr(llvm, "get_host_cpu_name", lambda: "haswell")
    monkeypatch.setattr(llvm, "get_host_cpu_features", lambda: HOST)
    for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX"):
        monkeypatch.delenv(f"NUMBA_{name}", raising=False)


@pytest.mark.parametrize(
    ("variables", "name", "features"),
    [
        ({}, "haswell", "+64bit,+avx2,+fma,-avx512f"),
        ({"CPU_NAME": "generic"}, "generic", "+64bit,-avx512f"),
        ({"CPU_FEATURES": "-avx2 +fma"}, "haswell", "+64bit,+fma,-avx2,-avx512f"),
        ({"ENABLE_AVX": "0"}, "haswell", "+64bit,+fma,-avx2,-avx512f"),
        ({"CPU_NAME": "knl", "CPU_FEATURES": "+avx512f,+avx2"}, "knl", "+64bit,+avx2,-avx512f"),
    ],
)
def test_features_can_be_taken_away_but_never_added(variables, name, features, monkeypatch):
    for key, value in variables.items():
        monkeypatch.setenv(f"NUMBA_{key}", value)
    assert choose() == (name, features)


def test_a_system_that_does_not_tell_its_features(monkeypatch):
    def refuse():
        raise RuntimeError

    monkeypatch.setattr(llvm, "get_host_cpu_features", refuse)
    assert choose() == ("haswell", "")
