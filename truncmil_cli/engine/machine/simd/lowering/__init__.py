"""What tells Numba about vectors, views and records. Importing this registers it all.

To compile a call, Numba needs a *typing*, which gives the type of the result, and a *lowering*,
which emits the LLVM instructions. `numba_types` has the types and the means to register both,
`arithmetic` registers the operations on vectors, and `access` those on memory.
"""

from . import access, arithmetic
from .numba_types import type_of

__all__ = ["access", "arithmetic", "type_of"]
