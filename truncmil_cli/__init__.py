"""Convergence studies, paths and expectations for SDEs with super-linear coefficients.

The names in `__all__` are the whole public interface. They are imported on first use, so that the
command line starts without SymPy, Numba or Matplotlib.
"""

import importlib
import logging
from typing import TYPE_CHECKING

from .errors import InputError
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .api.checking import check
    from .api.convergence import run
    from .api.estimation import estimate
    from .api.loading import load
    from .api.sampling import simulate
    from .config.study import Study
    from .report.check import Check
    from .report.estimate import Estimate
    from .report.paths import Paths
    from .report.result import Result
    from .report.sweep import Sweep

__all__ = [
    "Check",
    "Estimate",
    "InputError",
    "Paths",
    "Result",
    "Study",
    "Sweep",
    "check",
    "estimate",
    "load",
    "run",
    "simulate",
]

_HOMES = {
    "Check": "report.check",
    "Estimate": "report.estimate",
    "Paths": "report.paths",
    "Result": "report.result",
    "Study": "config.study",
    "Sweep": "report.sweep",
    "check": "api.checking",
    "estimate": "api.estimation",
    "load": "api.loading",
    "run": "api.convergence",
    "simulate": "api.sampling",
}

logging.getLogger("truncmil").addHandler(logging.NullHandler())


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
