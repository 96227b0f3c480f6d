"""Python source to machine code, by Numba. Imported only when the cache has no copy."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numba
from numba.core import config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from ..jobs.layout import TILE
from . import events
from .banded import newton_update
from .memory import Stage
from .simd import lanes, lowering
from .simd.polylines import polyline_slope, polyline_value
from .sources.generator import uniform
from .stages import Advance
from .target import processor

_OPTIONS = {
    "error_model": "numpy",  # a division by zero gives ∞ or NaN, and raises nothing
    "no_rewrites": True,
    # Wrappers and reference counts would tie the code to Numba's runtime.
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def compile_stage(stage: type[Stage] | str) -> tuple[str, bytes]:
    """Compile a stage, or the source of a kernel. Returns the entry's symbol and an object file."""
    return _compile(_kernel_class(stage) if isinstance(stage, str) else stage)


def _kernel_class(source: str) -> type[Stage]:
    """The class `Kernel` that the source defines, with all that a kernel may call in its scope.

    The source is safe to run: it is generated from symbols, and holds none of the user's text.
    """
    scope: dict[str, Any] = vars(lanes) | {
        "Advance": Advance,
        "uniform": uniform,
        "Shared": events.Shared,
        "next_point": events.next_point,
        "split_increments": events.split_increments,
        "event_normal": events.event_normal,
        "newton_update": newton_update,
        "polyline_value": polyline_value,
        "polyline_slope": polyline_slope,
        "TILE": TILE,
        "inf": math.inf,
        "nan": math.nan,
    }
    exec(compile(source, "<kernel>", "exec"), scope)
    kernel: type[Stage] = scope["Kernel"]
    return kernel


def follows_target() -> bool:
    """Whether Numba compiles for `processor()`.

    It does not if the calling program had already set it up for another.
    """
    _triple, _name, features = cpu_target.target_context.codegen().magic_tuple()
    return set(features.split(",")) == set(processor().features.split(","))


@contextlib.contextmanager
def _own_settings() -> Iterator[None]:
    """Give Numba its defaults for a while, whatever the environment or .numba_config.yaml says.

    The code is cached for other runs, so it must not depend on this one's settings.
    """
    with global_compiler_lock:
        config.reload_config()
        theirs = {name: value for name, value in vars(config).items() if name.isupper()}
        name, features = processor()
        ours = {"CPU_NAME": name, "CPU_FEATURES": features, "NUM_THREADS": config.NUMBA_NUM_THREADS}
        config._env_reloader.process_environ({f"NUMBA_{key}": ours[key] for key in ours})
        try:
            yield
        finally:
            vars(config).update(theirs)


@_own_settings()
def _compile(stage: type[Stage]) -> tuple[str, bytes]:
    """The entry's symbol, and an object file that needs nothing but the C library.

    With no wrapper, the entry keeps Numba's own convention: two addresses, for a result and an
    exception, come before the arguments. No routine has either.
    """
    while lanes.SUBROUTINES:
        register_jitable(**_OPTIONS)(lanes.SUBROUTINES.pop())
    path = start = end = numba.int64
    signature = numba.void(lowering.type_of(stage), path, start, end)
    (compiled,) = numba.njit(signature, **_OPTIONS)(stage.run).overloads.values()
    _, _, (code, _) = compiled.library.serialize_using_object_code()
    return compiled.fndesc.llvm_func_name, code
