"""The processor that code is compiled for: this one, less what the environment holds back.

Numba's variables NUMBA_CPU_NAME, NUMBA_CPU_FEATURES and NUMBA_ENABLE_AVX can take features away.
They cannot add one that this processor lacks, since such code would end the process.
"""

import functools
import os
from typing import NamedTuple

import llvmlite.binding as llvm


class Processor(NamedTuple):
    """A processor in LLVM's terms."""

    name: str
    """Such as "znver3"."""
    features: str
    """Such as "+avx2,+fma,-avx512f"."""


@functools.cache
def processor() -> Processor:
    """The processor to compile for."""
    try:
        host: dict[str, bool] = dict(llvm.get_host_cpu_features())
    except RuntimeError:  # some systems do not tell
        return Processor(llvm.get_host_cpu_name(), "")
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = _allowed(name, host)
    # A feature brings in those that it builds on, so the ones to leave out come last.
    used = [f"+{each}" for each in sorted(features) if features[each]]
    left_out = [f"-{each}" for each in sorted(features) if not features[each]]
    return Processor(name, ",".join(used + left_out))


def _allowed(name: str, host: dict[str, bool]) -> dict[str, bool]:
    """Whether to use each feature, given whether the host has it."""
    asked = os.environ.get("NUMBA_CPU_FEATURES")
    if asked is None and name == "generic":  # which means no features, as it does to Numba
        asked = ""
    if asked is None:
        features = dict(host)
    else:
        features = {each[1:]: each.startswith("+") for each in asked.replace(",", " ").split()}
        features |= {each: False for each, present in host.items() if not present}
        if "64bit" in host:  # without which LLVM cannot compile for x86-64 at all
            features["64bit"] = host["64bit"]
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        features |= {each: False for each in host if each.startswith("avx")}
    return features
