"""An explicit SIMD type for Numba, and the mathematics on it. One lane of a vector is one path.

Numba's own vectoriser gives up at a branch, a libm call or one array too many, and says nothing.
Arithmetic on this type is vector code by construction.

| module | holds |
|---|---|
| `lanes` | the names that compiled code may call, with their types. Start here |
| `vector` | Python operators that emit LLVM's vector instructions |
| `elementary`, `inlined` | functions written with those operators. Each public one is a routine |
| `polylines` | the search in a table that `interp` needs |
| `lowering` | what tells Numba about all of these |
"""
